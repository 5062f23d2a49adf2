package upkeep_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

func TestInvisibleCharactersLeaveNewAndStoredAddresses(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		const unseen = "\u200b"
		ctx, guest := t.Context(), notify.NewRef("email", "gäst@example.net")
		must(w.Directory.Put(ctx, notify.User("3"), notify.Object{"email": "otto" + unseen + "@example.org"}))
		r := must(w.Requests.Create(ctx, must(w.Requests.Identify(ctx, auth.System)), request.New{
			Type: "guest-access-request", Topic: notify.NewRef("record", "r"), Submit: true,
			Payload: notify.Object{"permission": "view", "email": guest.ID + unseen, "full_name": "Gast"},
		}))
		w.deliver()
		require.Empty(t, w.holding(unseen))

		// This is what an earlier version would have stored.
		for _, c := range [][2]string{
			{"entities", "body"}, {"aliases", "name"}, {"requests", "creator"}, {"requests", "payload"}, {"grants", "token"}, {"tallies", "token"},
			{"timeline_events", "creator"}, {"notifications", "actor"}, {"deliveries", "recipient"},
		} {
			must(w.db.Exec(fmt.Sprintf("UPDATE %[1]s SET %[2]s = replace(%[2]s, '@', '%[3]s@')", c[0], c[1], unseen)))
		}
		require.Empty(t, must(w.Directory.UsersByEmail(ctx, "otto@example.org")))

		require.NoError(t, w.Upkeep.TidyAddresses(ctx))
		assert.Empty(t, w.holding(unseen))
		assert.Equal(t, notify.User("3"), must(w.Directory.UserByEmail(ctx, "otto@example.org")))
		asGuest := must(w.Requests.Identify(ctx, auth.Guest(guest, r.ID)))
		assert.Equal(t, guest, must(w.Requests.Get(ctx, asGuest, r.ID)).Creator)
		require.NoError(t, w.Directory.Delete(ctx, guest))
		assert.Empty(t, w.holding("gäst"))
	})
}
