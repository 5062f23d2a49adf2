package request_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

func guestAccess() request.New {
	return with(ask("guest-access-request", "user:creator", "record:paper"), notify.Object{"email": " Guest@Example.org"})
}

func tokenIn(url string) string {
	_, token, _ := strings.Cut(url, "token=")
	return token
}

func (w *world) guest(token string) request.Identity {
	w.t.Helper()
	caller, err := w.Guest(w.ctx, token)
	require.NoError(w.t, err)
	return request.NewIdentity(caller, nil)
}

func TestAGuestsLinkReachesOneRequestForAWhile(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, unverified := w.create("system", draft(guestAccess())), w.create("system", draft(guestAccess()))
		assert.Equal(t, []string{"guest-access-request-token.create"}, w.notified(id, ""))
		token := tokenIn(w.Links.Guest(link.Pass{RequestID: id, Address: ref("email:guest@example.org")}, link.VerifyTerm))
		guest := w.guest(token)
		_, err := w.Act(w.ctx, guest, request.Target{ID: id}, "submit", nil)
		require.NoError(t, err)
		refused(t, w.try("system", "submit", unverified), 400, "duplicate")

		_, err = w.Get(w.ctx, guest, unverified)
		refused(t, err, 403, "may not read")
		_, err = w.Create(w.ctx, guest, guestAccess())
		refused(t, err, 403, "one request only")
		found, err := w.Find(w.ctx, guest, request.Search{Page: everything})
		require.NoError(t, err)
		assert.Equal(t, 1, found.Total)

		w.tickAt(w.now.Add(6*time.Hour), unverified)
		w.tickAt(w.now, id)
		assert.Equal(t, "deleted", w.state(unverified).Status)
		assert.Equal(t, "submitted", w.state(id).Status)
		_, err = w.Guest(w.ctx, token)
		refused(t, err, 403, "expired")
	})
}

func TestTheHostsGuestTokenWorksButIsNeverShown(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		const token = "a-token-from-the-host"
		in := guestAccess()
		in.Payload["token"] = "short"
		refused(t, w.tryCreate("system", in), 400, "payload.token")
		in.Payload["token"] = token
		id := w.create("system", in)
		assert.NotContains(t, string(w.show("creator", id).Payload), token)
		_, err := w.Act(w.ctx, w.guest(token), request.Target{ID: id}, "cancel", nil)
		require.NoError(t, err)
		w.now = w.now.Add(31 * day)
		_, err = w.Guest(w.ctx, token)
		refused(t, err, 403, "not valid")
	})
}

func TestAGuestKeepsTheAddressThatWasVerified(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("system", draft(guestAccess()))
		guest := request.NewIdentity(auth.Guest(ref("email:guest@example.org"), id), nil)
		edit := func(payload notify.Object) error {
			_, err := w.Update(w.ctx, guest, request.Target{ID: id}, request.Patch{Payload: input.Given(payload)})
			return err
		}
		for _, address := range []string{"dean@example.org", "guest@example.org.example.net", "guest@example.org, dean@example.org", ""} {
			refused(t, edit(notify.Object{"email": address}), 400, "payload.email")
		}
		refused(t, edit(notify.Object{"email": "guest@example.org", "token": "one-that-never-expires"}), 400, "payload.token")
		require.NoError(t, edit(notify.Object{"email": " Guest@Example.org", "message": "For my thesis"}))
		require.NoError(t, w.patch("system", id, `{"payload": {"email": "guest@example.org", "token": "a-token-from-the-host"}}`))
		assert.Equal(t, guest.Ref, w.guest("a-token-from-the-host").Ref)
	})
}

func TestOnlyTheFirstUserRedeemsAnInvitation(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", ask("submission-approval", "email:pi@example.org", "submission:manuscript"))
		assert.Equal(t, []string{"SUBMISSION_APPROVAL_INVITE"}, w.notified(id, ""))
		token := tokenIn(w.Links.Invitation(link.Pass{RequestID: id, Address: ref("email:pi@example.org")}))
		redeem := func(caller auth.Caller) error {
			_, err := w.Redeem(w.ctx, caller, token)
			return err
		}
		_, err := w.Guest(w.ctx, token)
		refused(t, err, 403, "not valid")
		refused(t, redeem(auth.System), 403, "by a user")
		refused(t, redeem(auth.User("nobody")), 400, "no user")

		rivals := []string{"owner", "manager", "curator"}
		winners := race(t, 3, func(i int) error { return redeem(auth.User(rivals[i])) })
		require.Len(t, winners, 1)
		require.NoError(t, redeem(auth.User(rivals[winners[0]])))
		assert.Len(t, w.timeline(id), 1)
		w.act(rivals[winners[0]], "accept", id)
	})
}
