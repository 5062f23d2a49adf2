package backendtest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

var scenarios = []struct {
	name string
	run  func(*testing.T, Harness)
}{
	{"delivers the content", delivers},
	{"a repeat keeps its id", repeats},
	{"concurrent sends each arrive once", concurrent},
	{"an outage is retryable, shows no secret, and ends", outage},
	{"a cancelled context returns an error", cancelled},
	{"a render error comes back as it is", renderError},
	{"the message is not changed", unchanged},
	{"hostile text arrives as text", hostile},
	{"non-ASCII text arrives intact", nonASCII},
}

func delivers(t *testing.T, h Harness) {
	require.NotEmpty(t, h.Backend.ID())
	require.NoError(t, h.send(t.Context(), t, h.message("Your dataset was accepted")))
	require.Contains(t, h.only(t).Text, "Your dataset was accepted")
}

func repeats(t *testing.T, h Harness) {
	m := h.message("Sent twice")
	require.NoError(t, h.send(t.Context(), t, m))
	first := h.only(t)
	require.NoError(t, h.send(t.Context(), t, m))
	arrived := h.Arrived()
	require.Contains(t, []int{1, 2}, len(arrived), "a repeat is dropped, or arrives once more")
	for _, again := range arrived {
		require.Equal(t, first.Text, again.Text)
		if h.HasIDs {
			require.Contains(t, again.ID, m.ID)
			require.Equal(t, first.ID, again.ID)
		}
	}
}

func concurrent(t *testing.T, h Harness) {
	messages := make([]*notify.Message, 40)
	for i := range messages {
		messages[i] = h.message(fmt.Sprintf("Number %03d of many", i))
	}
	errs := make([]error, len(messages))
	var group sync.WaitGroup
	for i, m := range messages {
		group.Go(func() { _, errs[i] = h.Backend.Send(t.Context(), m) })
	}
	group.Wait()
	require.NoError(t, errors.Join(errs...))
	arrived := h.Arrived()
	require.Len(t, arrived, len(messages))
	for i, m := range messages {
		found := 0
		for _, a := range arrived {
			if strings.Contains(a.Text, fmt.Sprintf("Number %03d of many", i)) && (!h.HasIDs || strings.Contains(a.ID, m.ID)) {
				found++
			}
		}
		require.Equal(t, 1, found, "arrivals of message %d", i)
	}
}

func outage(t *testing.T, h Harness) {
	require.NoError(t, h.send(t.Context(), t, h.message("Before the outage")))
	m := h.message("During the outage")
	restore := h.Outage()
	err := h.send(t.Context(), t, m)
	restore()
	requireRetried(t, err)
	require.Len(t, h.Arrived(), 1)
	require.NoError(t, h.send(t.Context(), t, m))
	require.Len(t, h.Arrived(), 2)
}

func cancelled(t *testing.T, h Harness) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := h.message("Too late")
	requireRetried(t, h.send(ctx, t, m))
	require.Empty(t, h.Arrived())
	require.NoError(t, h.send(t.Context(), t, m), "the next attempt works")
}

func requireRetried(t *testing.T, err error) {
	t.Helper()
	require.Error(t, err)
	require.NotErrorAs(t, err, new(*notify.Skip), "a skipped message is never retried")
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		require.False(t, failure.Permanent, "%v must be retried", err)
		require.NotEmpty(t, failure.Cause)
	}
}

func renderError(t *testing.T, h Harness) {
	broken := &notify.Failure{Cause: notify.CauseTemplate, Detail: "Line 3 has an unknown filter."}
	m := h.message("Never rendered")
	m.Render = func() (notify.Content, error) { return notify.Content{}, broken }
	require.Same(t, broken, h.send(t.Context(), t, m))
	require.Empty(t, h.Arrived())
}

func unchanged(t *testing.T, h Harness) {
	m := h.message("Shared with other sends")
	snapshot := func() string {
		data, err := json.Marshal([]any{m.ID, m.Notification, m.Recipient, m.Headers, m.UnsubscribeURL, m.Private})
		require.NoError(t, err)
		return string(data)
	}
	before := snapshot()
	require.NoError(t, h.send(t.Context(), t, m))
	require.JSONEq(t, before, snapshot())
}

func hostile(t *testing.T, h Harness) {
	lines := []string{
		`R&D &amp; <b>bold</b> <script>hostile()</script> "quoted" back\slash`,
		"@channel @here @all @hostile <!channel> <@UHOSTILE>",
		"*stars* _lines_ ~waves~ `ticks` [click](hostile:link) <hostile:link|click>",
		"'; DROP TABLE deliveries; -- {{ 7 }} %s",
		".",
		"X-Hostile: yes",
	}
	require.NoError(t, h.send(t.Context(), t, h.message(strings.Join(lines, "\r\n"))))
	got := h.only(t)
	// A zero-width space is a fair way to stop a mention.
	shown := strings.ReplaceAll(got.Text, "\u200b", "")
	for _, line := range lines {
		require.Contains(t, shown, line)
	}
	for _, active := range got.Active {
		require.NotRegexp(t, `(?i)hostile|^\W*(channel|here|all|script|b)\W*$`, active, "a user's text became active")
	}
}

func nonASCII(t *testing.T, h Harness) {
	const text = "Grüße aus Łódź, 数据集, مرحبا, 🧬"
	require.NoError(t, h.send(t.Context(), t, h.message(text)))
	require.Contains(t, h.only(t).Text, text)
}
