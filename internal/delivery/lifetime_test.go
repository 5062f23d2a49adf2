package delivery_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/apptest"
)

func TestAMailWhoseLinkExpiresIsDropped(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		w.Import(`{"kind": "user", "id": "1", "email": "ada@example.org"}`)
		w.SMTP.Refuse("ada@example.org", 451)
		require.NoError(t, w.SignIn().Mail(t.Context(), "ada@example.org", ""))
		w.DeliverEach()
		id := w.Query("SELECT id FROM deliveries")[0]

		w.Exec("UPDATE deliveries SET next_attempt_at = NULL, retry_until = $1", time.Now().UTC().Add(10*time.Second))
		_, _, err := w.Sender.Attempt(t.Context(), id)
		require.NoError(t, err)
		assert.Regexp(t, `^failed rejected: .* Given up after 2 attempts, since the link in it expires\.$`, w.Query("SELECT status, reason FROM deliveries")[0])

		// So it is for one that the first release left on its 7-day schedule, or that an operator retries.
		w.SMTP.Refuse("ada@example.org", 0)
		w.Exec("UPDATE notifications SET created_at = $1", time.Now().UTC().Add(-15*time.Minute))
		require.NoError(t, w.Sender.Retry(t.Context(), id, false))
		_, err = w.Sender.Drain(t.Context(), "email")
		require.NoError(t, err)
		assert.Equal(t, []string{"skipped expired: the link in it no longer works"}, w.Query("SELECT status, reason FROM deliveries"))
		assert.Zero(t, w.SMTP.Count())
	})
}
