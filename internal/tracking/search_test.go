package tracking_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

func TestAnAddressFindsWhatWentToIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.share("1")
		must(w.Notifications.SetPreferences(t.Context(), notify.User("1"), notification.PreferencesPatch{Enabled: input.Given(false)}))
		w.share("1")
		must(w.Notifications.SetPreferences(t.Context(), notify.User("1"), notification.PreferencesPatch{Enabled: input.Given(true)}))
		before := []string{"1 email sent ada@example.org", "1 inbox sent", "1 email skipped ada@example.org", "1 inbox skipped"}
		assert.ElementsMatch(t, before, w.lines(filter{Recipient: "ada@example.org"}))

		w.setAddress("1", "ADA@example.org")
		assert.Empty(t, w.Query("SELECT id FROM deliveries WHERE former_address <> ''"), "another case is no change")
		w.setAddress("1", "second@example.org")
		assert.Empty(t, w.lines(filter{Recipient: "second@example.org"}))
		w.share("1")
		w.setAddress("1", "")
		w.setAddress("4", "ada@example.org") // the address is given to someone else
		w.share("4")
		assert.ElementsMatch(t, []string{"1 email sent second@example.org", "1 inbox sent"}, w.lines(filter{Recipient: "second@example.org"}))
		for _, typed := range []string{" ADA@Example.org ", "mailto:ada@example.org", "email:Ada@example.org", `"Müller, Ada" <ada@example.org>;`, "ada@example.org,"} {
			assert.ElementsMatch(t, slices.Concat(before, []string{"4 email sent ada@example.org", "4 inbox sent"}), w.lines(filter{Recipient: typed}), typed)
		}
		assert.Len(t, w.find(filter{Recipient: "1"}), 6)
		assert.Contains(t, w.find(filter{Recipient: "4", Backend: "email"})[0].Subject, "Glaciers")
	})
}

func TestARetriedMailIsUnderBothAddresses(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.SMTP.Refuse("cleo@example.org", 451)
		w.share("2")
		w.setAddress("2", "new@example.org")
		old, present := filter{Recipient: "cleo@example.org", Backend: "email"}, filter{Recipient: "new@example.org", Backend: "email"}
		for _, f := range []filter{old, present} {
			assert.Equal(t, []string{"2 email retrying cleo@example.org"}, w.lines(f), "it went to one, and will go to the other")
		}
		require.NoError(t, w.Sender.Retry(t.Context(), w.find(old)[0].ID, false))
		w.attempt()
		for _, f := range []filter{old, present} {
			assert.Equal(t, []string{"2 email sent new@example.org"}, w.lines(f))
		}
		assert.Equal(t, "cleo@example.org", w.find(old)[0].Attempts[0].Address)
	})
}

func TestMailOfTheReleaseKeepsTheAddressThatItsUserHadAtTheUpgrade(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.share("2")
		w.Exec("UPDATE attempts SET address = '', subject = ''")
		want := []string{"2 email sent", "2 inbox sent"}
		assert.ElementsMatch(t, want, w.lines(filter{Recipient: "cleo@example.org"}), "no address is claimed")
		w.setAddress("2", "new@example.org")
		assert.ElementsMatch(t, want, w.lines(filter{Recipient: "cleo@example.org"}))
		assert.Empty(t, w.lines(filter{Recipient: "new@example.org"}))
	})
}

func TestADigestsItemsFollowTheDigest(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		digest := func(period string) {
			must(w.Notifications.SetPreferences(t.Context(), notify.User("2"), notification.PreferencesPatch{Digest: input.Given(period)}))
		}
		digest("daily")
		w.share("2")
		w.setAddress("2", "new@example.org")
		assert.Empty(t, w.lines(filter{Recipient: "cleo@example.org", Backend: "email"}))
		assert.Equal(t, []string{"2 email pending new@example.org"}, w.lines(filter{Recipient: "new@example.org", Backend: "email"}))
		digest("off")
		must(w.Notifications.MakeDigest(t.Context(), "2"))
		w.DeliverEach()
		w.setAddress("2", "third@example.org")
		assert.Equal(t, []string{"2 email sent new@example.org", "2 email sent new@example.org"}, w.lines(filter{Recipient: "new@example.org", Backend: "email"}))
		assert.Empty(t, w.lines(filter{Recipient: "third@example.org"}))
	})
}

func TestRecipientsAreFoundByIdAndName(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		ids := []string{"1", "2", "3", "4", "Eve@Uni.example", "urn:x:9", "oidc|a@b"}
		for i, id := range ids[4:] {
			w.Import(fmt.Sprintf(`{"kind": "user", "id": %q, "email": "other%d@example.org"}`, id, i))
		}
		for _, id := range ids {
			w.share(id)
		}
		found := func(f filter) (ids []string) {
			f.Backend = "email"
			for _, d := range w.find(f) {
				ids = append(ids, d.Recipient.ID)
			}
			return ids
		}
		for _, id := range ids {
			assert.Equal(t, []string{id}, found(filter{Recipient: id}))
			assert.Equal(t, []string{id}, found(filter{Recipient: "user:" + id}))
		}
		for name, want := range map[string][]string{
			"muller": {"1", "3"}, "MÜLLER, ada": {"1"}, "Mu\u0308ller Otto": {"3"}, "ørsted": {"1"}, "o’neill": {"2"}, "Cleo": {"2"}, "sam2": {"4"},
			"institute": nil, "example": nil, "%": nil, "_": nil, `"`: nil, "full_name": nil,
		} {
			assert.ElementsMatch(t, want, found(filter{Recipient: name}), name)
			assert.ElementsMatch(t, want, found(filter{Name: name}), name)
		}
		assert.Equal(t, []string{"3"}, found(filter{Recipient: "@Otto"}))
		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("2")))
		assert.Equal(t, []string{"2"}, found(filter{Recipient: "2"}), "not sam2")
	})
}

func TestAPeriodFindsWhatWasUnderWayInIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		now := time.Date(2026, 3, 2, 23, 30, 0, 0, time.UTC)
		w.Store.Clock = func() time.Time { return now }
		w.SMTP.Refuse("cleo@example.org", 451)
		w.share("1")
		w.share("2")
		now = now.Add(48 * time.Hour)
		w.attempt()
		for f, want := range map[filter]int{
			{Since: "2026-03-02", Until: "2026-03-02"}: 2, {Since: "2026-03-03", Until: "2026-03-03"}: 1, {Since: "2026-03-05"}: 0,
			{Until: "2026-03-01"}: 0, {Until: "2026-03-03T00:15:00+01:00"}: 0, {Until: "2026-03-02 23:31"}: 2,
		} {
			f.Backend = "email"
			assert.Len(t, w.find(f), want, "%+v", f)
		}
		for f, field := range map[filter]string{
			{Since: "03/04/2026"}: "since", {Until: "soon"}: "until", {Since: "2026-03-02", Until: "2026-03-01"}: "until", {Status: "lost"}: "status", {Recipient: "1", Name: "Ada"}: "name",
		} {
			_, err := w.Tracking.Search(t.Context(), auth.System, f)
			assert.ErrorContains(t, err, field)
			assert.Equal(t, http.StatusBadRequest, fault.Status(err))
		}
	})
}

func TestSubjectsAndAddressesAreShownToThoseWhoMaySeeThem(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.SMTP.RefuseWith("cleo@example.org", 451, "<cleo@example.org> is busy")
		w.submit()
		must(w.Requests.Create(t.Context(), request.NewIdentity(auth.System, nil), request.New{
			Type: "guest-access-request", Topic: notify.NewRef("record", "r"), Payload: notify.Object{"email": "guest@example.org"},
		}))
		w.DeliverEach()
		caller := func(ref notify.Ref, scopes ...string) auth.Caller {
			return auth.Caller{Ref: ref, Scopes: append(scopes, auth.ScopeNotifications)}
		}
		sam := caller(notify.User("4"), auth.ScopeRequests)
		for _, c := range []struct {
			caller             auth.Caller
			subject, addresses bool
		}{
			{caller(notify.System, auth.ScopeRequests), true, true}, {caller(notify.User("4"), auth.ScopeAdmin), true, true}, {caller(notify.System), false, true}, {sam, false, false},
		} {
			list := must(must(w.Tracking.Search(t.Context(), c.caller, filter{})).Deliveries(t.Context(), firstPage)).Rows
			for _, d := range slices.Clone(list) {
				list = append(list, must(w.Tracking.Delivery(t.Context(), c.caller, d.ID)))
			}
			check := map[bool]func(assert.TestingT, any, any, ...any) bool{true: assert.Contains, false: assert.NotContains}
			check[c.subject](t, input.Encode(list), "Glaciers", c.caller)
			for _, address := range []string{"cleo@example.org", "otto@example.org", "guest@example.org"} {
				check[c.addresses](t, input.Encode(list), address, c.caller)
			}
		}
		for address, status := range map[string]int{"cleo@example.org": http.StatusForbidden, "nobody@example.org": http.StatusForbidden, "sam@example.org": 0} {
			_, err := w.Tracking.Search(t.Context(), sam, filter{Recipient: address})
			assert.Equal(t, status, fault.Status(err), address)
		}
	})
}

func TestErasureTakesAddressesAndSubjects(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		stored := func() string {
			return fmt.Sprint(w.Query("SELECT address, subject, detail, response FROM attempts"), w.Query("SELECT former_address, reason FROM deliveries"))
		}
		w.SMTP.RefuseWith("cleo@example.org", 550, "5.1.1 <cleo@example.org> is unknown")
		w.share("2")
		w.setAddress("2", "new@example.org")
		require.NoError(t, w.Directory.Delete(t.Context(), notify.NewRef("email", "cleo@example.org")))
		assert.NotContains(t, stored(), "cleo@")
		assert.Empty(t, w.lines(filter{Recipient: "new@example.org"}))

		// Sam's one-word name is in the subject of Ada's mail.
		w.share("4")
		w.setAddress("4", "sam.new@example.org")
		must(w.Requests.Create(t.Context(), w.as("4"), request.New{
			Type: "user-access-request", Topic: notify.NewRef("record", "r"), Payload: notify.Object{"permission": "view"}, Submit: true,
		}))
		w.DeliverEach()
		require.Contains(t, stored(), "Sam")
		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("4")))
		assert.NotRegexp(t, "(?i)sam", stored())
		assert.Equal(t, "Deleted user asks for Glaciers", w.find(filter{Recipient: "ada@example.org", Backend: "email"})[0].Subject)
	}, "--templates-dir", templates(t, "user-access-request.submit", "{{ creator }} asks for {{ topic }}", "Please answer."))
}

func TestATokenInASubjectIsNotStored(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.share("2")
		assert.Regexp(t, `token=hidden$`, w.find(filter{Backend: "email"})[0].Subject)
	}, "--templates-dir", templates(t, "grant-user-access.create", "{{ links.unsubscribe }}", "Hello"))
}
