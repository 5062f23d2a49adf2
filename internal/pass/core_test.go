package pass_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/testkit/passtest"
)

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/saml2/authenticate/pass")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestAnEventWaitsWithAReasonWhilePassCoreFails(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	for i, c := range []struct {
		reason  string
		trouble http.HandlerFunc
	}{
		{"answered 503", answering(503, "Petra Novak")},
		{"answered 500", answering(500, `{"errors": [{"detail": "Petra Novak"}]}`)},
		{"asks for fewer calls", answering(429, "")},
		{"DOCKET_PASS_CORE_PASSWORD", answering(401, "")},
		{"DOCKET_PASS_CORE_USER", passtest.Denied},
		{"sign-in page", answering(302, "")},
		{"leads to pass-core itself", answering(404, "<html>Not found</html>")},
		{"not the JSON:API document", answering(200, "<html>Petra Novak</html>")},
		{"not the JSON:API document", answering(200, `{"data": null}`)},
		{"not the JSON:API document", answering(200, `{"data": {"type": "submissionEvent", "id": "7", "attributes": {"eventType": "submitted"}}}`)},
		{"not the JSON:API document", answering(200, `{"data": {"type": "submissionEvent", "id": ["Petra Novak"]}}`)},
		{"larger than 4 MiB", answering(200, `{"data": "`+strings.Repeat("x", 5<<20)+`"}`)},
		{"cannot be reached", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }},
	} {
		w.event(100+i, "approval-requested", 17, 1)
		w.core.Fail(c.trouble)
		w.queue(message(100+i, ""))
		w.waits(100+i, c.reason)
		w.core.Fail(nil)
		w.DeliverEach()
		assert.Equal(t, []string{"email:petra@example.org sent"}, w.fates(w.notification(100+i).ID), c.reason)
	}
}

func TestASubmissionsIDCannotChangeThePath(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.core.Fail(answering(200, `{"data": {"type": "submissionEvent", "id": "41", "attributes": {"eventType": "submitted"},
		"relationships": {"submission": {"data": {"type": "submission", "id": "../user/1"}}}}}`))
	w.queue(message(41, ""))
	w.waits(41, "not the JSON:API document")
	assert.Len(t, w.core.Calls(), 1)
}

func TestRetryAfterHoldsEveryEventBack(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.core.Fail(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "900")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	for _, id := range []int{41, 42} {
		w.queue(message(id, ""))
		w.waits(id, "asks for fewer calls")
	}
	assert.Len(t, w.core.Calls(), 1)
}

func TestCheckTriesTheLoginAndOnlyReads(t *testing.T) {
	t.Parallel()
	server := passtest.New(t)
	core := pass.NewCore(server.URL, passtest.User, passtest.Password)
	require.NoError(t, core.Check(t.Context()))
	assert.Equal(t, []string{"GET /data/submissionEvent?page%5Blimit%5D=1"}, server.Calls())
	assert.ErrorContains(t, pass.NewCore(server.URL, passtest.User, "wrong").Check(t.Context()), "DOCKET_PASS_CORE_PASSWORD")
	assert.ErrorContains(t, pass.NewCore(server.URL+"/app", passtest.User, passtest.Password).Check(t.Context()), "DOCKET_PASS_CORE_URL")
	server.Fail(answering(200, `{"status": "UP"}`))
	assert.ErrorContains(t, core.Check(t.Context()), "DOCKET_PASS_CORE_URL")

	server.Fail(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.ErrorContains(t, core.Check(ctx), "did not answer in time")
}
