package subscription_test

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type world struct {
	*apptest.World
	*dockettest.Receiver
}

func onBoth(t *testing.T, test func(t *testing.T, w world)) {
	t.Parallel()
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		base.Import(`{"kind":"user","id":1,"email":"ada@example.org"}`)
		test(t, world{base, dockettest.NewReceiver(t)})
	}, "--secret-key", strings.Repeat("o", 32))
}

// subscribe has Ada subscribe a path of the receiver, with a filter unless that is "".
func (w world) subscribe(path, query string) subscription.Address {
	in := subscription.New{Definition: subscription.Definition{CallbackURL: w.URL + path}, Secret: "a secret"}
	if query != "" {
		in.Query = &query
	}
	sub, err := w.Subscriptions.Create(w.T.Context(), auth.User("1"), "aws", in)
	require.NoError(w.T, err)
	return subscription.Address{Caller: auth.User("1"), Replica: "aws", ID: sub.UUID}
}

// publish returns the ids of new events, whose bundles are numbered from 0.
func (w world) publish(n int) (ids []string) {
	for i := range n {
		stored, _, err := w.Subscriptions.PublishBundle(w.T.Context(), bundle.Event{Type: bundle.Create, Replica: "aws", UUID: input.ID(strconv.Itoa(i)), Version: "1"})
		require.NoError(w.T, err)
		ids = append(ids, stored...)
	}
	return ids
}

// got returns the bundles that a path has heard of.
func (w world) got(path string) (bundles []string) {
	for _, call := range w.Calls(path) {
		bundles = append(bundles, call.Value().Text("match.bundle_uuid"))
	}
	slices.Sort(bundles)
	return bundles
}

func (w world) pause(at subscription.Address, paused bool) {
	_, err := w.Subscriptions.Edit(w.T.Context(), at, subscription.Patch{"paused": json.RawMessage(strconv.FormatBool(paused))})
	require.NoError(w.T, err)
}

// replay runs a replay to its end.
func (w world) replay(id string) {
	for done := false; !done; {
		step, err := w.Subscriptions.StepReplay(w.T.Context(), id)
		require.NoError(w.T, err)
		done = step.Done
	}
}

func (w world) drain(at subscription.Address) {
	_, err := w.Sender.Drain(w.T.Context(), at.ID)
	require.NoError(w.T, err)
}
