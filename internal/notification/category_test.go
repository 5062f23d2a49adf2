package notification_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

type choices = map[string]map[string]bool

func (w world) prefer(patch notification.PreferencesPatch) notification.Preferences {
	p, err := w.Notifications.SetPreferences(w.T.Context(), notify.User("1"), patch)
	require.NoError(w.T, err)
	return p
}

func TestBuiltInTypesHaveTheirCategory(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for typ, want := range map[string]string{
			"community-submission.submit": "requests", "community-submission.submitted": "requests", "subcommunity-request.create": "requests",
			"community-inclusion.resubmit": "requests", "SUBMISSION_APPROVAL_INVITE": "requests", "community-submission.request-changes": "changes",
			"community-submission.approve": "decisions", "record-claim.decline": "decisions", "record-claim.remind": "reminders", "record-claim.expire": "closed",
			request.AssigneeNotification: "assigned", request.ReviewerNotification: "assigned", request.MentionNotification: "mentions",
			request.NoteNotification: "comments", request.ReplyNotification: "comments", "grant-user-access.create": "records", "new-endorsement": "records",
		} {
			assert.Equal(t, want, w.Notifications.CategoryOf(typ), typ)
		}
		assert.Empty(t, w.Notifications.TypesByCategory()[notification.CategoryOther], "give these a category")
	})
}

func TestACategoryRanksBetweenItsTypesAndAllTypes(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		off, on := map[string]bool{"email": false}, map[string]bool{"email": true}
		for i, c := range []struct {
			types, categories choices
			sent              bool
		}{
			{nil, choices{"records": off}, false},
			{nil, choices{"records": {"*": false}}, false},
			{nil, choices{"comments": off, "records": {"inbox": false}}, true},
			{choices{"*": off}, choices{"records": on}, true},
			{choices{"*": on}, choices{"records": off}, false},
			{choices{release: on}, choices{"records": off}, true},
			{choices{release: {"*": false}}, choices{"records": on}, false},
			{choices{release: {"inbox": true}}, choices{"records": off}, false},
		} {
			w.prefer(notification.PreferencesPatch{Types: input.Given(c.types), Categories: input.Given(c.categories)})
			before := len(w.SMTP.Messages())
			w.send(toUsers("1"))
			w.DeliverEach()
			assert.Equal(t, c.sent, len(w.SMTP.Messages()) > before, "case %d", i)
		}
		for _, wrong := range []choices{{"record": off}, {"records": {"mail": false}}} {
			_, err := w.Notifications.SetPreferences(t.Context(), notify.User("1"), notification.PreferencesPatch{Categories: input.Given(wrong)})
			assert.ErrorContains(t, err, "categories: ")
		}
	})
}

func TestADigestsUnsubscribeLinkOutranksEveryCategory(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.prefer(notification.PreferencesPatch{Categories: input.Given(choices{"records": {"*": true}, "comments": nil})})
		link := w.Links.Unsubscribe(notify.User("1"), notification.DigestType)
		require.NoError(t, w.Notifications.Unsubscribe(t.Context(), link[len(w.Links.Public+"/unsubscribe?token="):]))
		w.send(toUsers("1"))
		w.DeliverEach()
		assert.Equal(t, []string{"user:1 skipped"}, w.mail())
	})
}

// From any stored choices, a flipped switch shows as flipped, and no other moves. A type loses
// a choice of its own only if the switch would otherwise have done nothing.
func TestFlippingASwitchChangesThatSwitchAlone(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		random, byCategory := rand.New(rand.NewPCG(18, 1)), w.Notifications.TypesByCategory()
		backends := []string{"email", "inbox", "chat"}
		shown := func(p notification.Preferences) (all []notification.Switch) {
			for _, backend := range backends {
				all = append(all, w.Notifications.Switches(p, backend)...)
			}
			return all
		}
		some := func(keys ...string) choices {
			made := choices{}
			for _, key := range keys {
				made[key] = map[string]bool{}
				for range random.IntN(4) {
					made[key][[]string{"email", "inbox", "chat", "slack", "*"}[random.IntN(5)]] = random.IntN(2) == 0
				}
			}
			return made
		}
		w.prefer(notification.PreferencesPatch{Chat: input.Given(&notification.Chat{Service: "slack", URL: "https://chat.example.org/never-called"})})
		for range 150 {
			category := []string{"mentions", "assigned", "comments"}[random.IntN(3)]
			before := w.prefer(notification.PreferencesPatch{
				Types:      input.Given(some(slices.Concat(byCategory[category], []string{"*", release})...)),
				Categories: input.Given(some(category, "records")),
			})
			was := shown(before)
			backend := backends[random.IntN(3)]
			at := slices.IndexFunc(was, func(s notification.Switch) bool { return s.Category == category && s.Backend == backend })
			to := notification.Switch{Category: category, Backend: backend, On: !was[at].On}
			require.NoError(t, w.Notifications.ChangePreferences(t.Context(), notify.User("1"), notification.Changes{Switches: []notification.Switch{to}}))

			after := w.prefer(notification.PreferencesPatch{})
			now := shown(after)
			require.Equal(t, to.On, now[at].On, "%+v", before)
			if was[at].Exceptions > 0 && now[at].Exceptions > 0 {
				require.Equal(t, before.Types, after.Types)
			}
			require.Equal(t, slices.Delete(was, at, at+1), slices.Delete(now, at, at+1), "%+v", before)
			require.Equal(t, before.Types[release], after.Types[release])
		}
	})
}
