package pass_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/notify"
)

const invitee = "new+pi@example.net"

func TestAnApprovalLinkIsOnlyInTheInviteesMail(t *testing.T) {
	config := folder(t, map[string]string{"c": "builders: {" + pass.ApprovalInvite + ": {more_recipients: [{email: desk@example.org}]}}"}) + "/c"
	onBoth(t, func(t *testing.T, w world) {
		w.event(41, "approval-requested-newuser", 18, 1)
		w.announce(41, invitation)
		_, err := w.post(`{"eventType": "approval-requested-newuser", "performedBy": "ines@example.org", "link": "` + invitation + `",
			"submission": {"id": 19, "submitterEmail": "mailto:` + invitee + `", "preparers": ["ines@example.org"]}}`)
		require.NoError(t, err)
		w.event(42, "submitted", 17, 3)
		w.announce(42, invitation)

		invited := 0
		for _, m := range w.SMTP.Messages() {
			if m.For(invitee) {
				invited++
				assert.Contains(t, m.Plain, invitation)
				assert.Len(t, m.To, 1)
			} else {
				assert.NotContains(t, m.Plain+m.HTML, token)
			}
		}
		assert.Equal(t, 2, invited)
		assert.Contains(t, w.mailTo("desk@example.org").Plain, page)
		assert.NotContains(t, w.stored(), token)
		assert.Len(t, w.Query("SELECT sealed FROM private_links"), 2)
		for _, id := range w.Query("SELECT id FROM deliveries WHERE recipient = $1", "email:"+invitee) {
			preview, err := w.Notifications.Preview(t.Context(), id)
			require.NoError(t, err)
			assert.Contains(t, preview.Plain, "userToken=hidden")
			assert.NotContains(t, preview.HTML, token)
		}

		w.Store.Clock = func() time.Time { return time.Now().Add(91 * 24 * time.Hour) }
		_, err = w.Upkeep.Prune(t.Context())
		require.NoError(t, err)
		assert.Empty(t, w.Query("SELECT sealed FROM private_links"))
	}, "--config", config, "--mail-cc", "office@example.org")
}

func TestAWaitingInvitationOutlastsAKeyRotation(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.event(41, "approval-requested-newuser", 18, 1)
	w.queue(message(41, invitation))
	old, fresh := strings.Repeat("a", 64), strings.Repeat("b", 64)
	changed, err := apptest.New(t, w.Store, "", "--secret-key", fresh+","+old).Upkeep.RotateKey(t.Context())
	require.NoError(t, err)
	assert.Equal(t, 1, changed)
	after := apptest.New(t, w.Store, w.SMTP.URL(), "--secret-key", fresh, "--site-url", site)
	after.Submissions.Core = w.Submissions.Core
	apptest.Deliver(t, after, w.Pending()...)
	assert.Contains(t, w.mailTo(invitee).Plain, invitation)
}

func TestErasureByAddressForgetsPASSsPeople(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.event(41, "approval-requested-newuser", 18, 1, fields{"comment": "Greetings from Lisbon"})
		w.announce(41, invitation)
		require.Contains(t, w.stored(), "Ines Duarte")

		require.NoError(t, w.Directory.Delete(t.Context(), notify.NewRef(notify.KindEmail, "ines@example.org")))
		for _, trace := range []string{"Duarte", "ines@", "Lisbon"} {
			assert.NotContains(t, w.stored(), trace)
		}
		assert.Len(t, w.Query("SELECT sealed FROM private_links"), 1, "the invitation is someone else's")

		require.NoError(t, w.Directory.Delete(t.Context(), notify.NewRef(notify.KindEmail, invitee)))
		assert.NotContains(t, w.stored(), "pi@example.net")
		assert.Empty(t, w.Query("SELECT sealed FROM private_links"))
	})
}
