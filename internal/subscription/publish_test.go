package subscription_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/models"
)

func TestTombstoneWithoutAKnownVersionIsSentToNobody(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.subscribe("/json", "")
		w.mustPatch(w.subscribe("/form", ""), `{"encoding": "multipart/form-data"}`)
		bury := func() (warning string) {
			ids, warning, err := w.Subscriptions.PublishBundle(t.Context(), bundle.Event{Type: bundle.Tombstone, Replica: "aws", UUID: "0"})
			require.NoError(t, err)
			require.Len(t, ids, 1)
			apptest.Deliver(t, w.App, ids...)
			return warning
		}
		require.Contains(t, bury(), "Publish it again with its versions")

		// The first release kept an event in its notification.
		old := &models.Notification{Type: "TOMBSTONE", Source: models.WorkEvent, ResourceID: "0", Context: `{}`, Resolved: `{"replica": "aws", "at": "2026-01-02T03:04:05Z"}`}
		require.NoError(t, w.Store.AddNotifications(t.Context(), old))
		apptest.Deliver(t, w.App, old.ID)

		late := w.subscribe("/late", "")
		_, err := w.Subscriptions.Replay(t.Context(), late, time.Unix(1, 0))
		require.NoError(t, err)
		w.replay("1")
		w.drain(late)
		require.Equal(t, []string{"skipped event: " + bundle.ErrNoVersion.Error() + " 6"}, w.Query("SELECT status, reason, count(*) FROM deliveries GROUP BY 1, 2"))
		require.Empty(t, append(append(w.Calls("/json"), w.Calls("/form")...), w.Calls("/late")...))

		apptest.Deliver(t, w.App, w.publish(1)...)
		require.Empty(t, bury())
		require.NotEmpty(t, bury(), "its only version is tombstoned now")
		calls := w.Calls("/json")
		require.Len(t, calls, 2)
		require.Equal(t, "TOMBSTONE 1", calls[1].Value().Text("event_type")+" "+calls[1].Value().Text("match.bundle_version"))
	})
}
