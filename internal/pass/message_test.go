package pass_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestEachEventReachesWhomPASSWouldTell(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	// The directory's users and submission have PASS's ids, and are other people.
	w.Import(`{"kind": "user", "id": "1", "email": "other1@example.com"}`, `{"kind": "user", "id": "3", "email": "other3@example.com"}`,
		`{"kind": "submission", "id": "17", "preparers": ["3"], "metadata": {"title": "Another"}}`)
	w.core.Put("submission", 19, fields{"submitter": 3, "preparers": []int{4, 2}})
	w.core.Put("submission", 20, fields{"submitter": 3})
	w.core.Put("submission", 21, fields{"submitter": 4, "preparers": []int{1}})
	w.core.Put("submission", 22, fields{"submitter": 4, "submitterEmail": "mailto:Some%20One%3Cone%40example.net%3E?subject=x", "preparers": []int{1}})
	w.core.Put("submission", 23, fields{"preparers": []int{2}, "metadata": "not JSON"})
	const noAddress = "pass_user:4 skipped address: PASS has no valid mail address for this user"
	preparers, submitter := []string{"email:ines@example.org sent", "email:omar@example.org sent"}, []string{"email:petra@example.org sent"}
	for i, c := range []struct {
		eventType      string
		submission, by int
		typ            string
		want           []string
	}{
		{"approval-requested", 17, 1, pass.ApprovalRequested, submitter},
		{"approval-requested-newuser", 17, 1, pass.ApprovalInvite, submitter},
		{"changes-requested", 17, 3, pass.ChangesRequested, preparers},
		{"submitted", 17, 3, pass.Success, preparers},
		{"cancelled", 17, 3, pass.Cancelled, preparers},
		{"cancelled", 17, 2, pass.Cancelled, submitter},
		{"cancelled", 18, 1, pass.Cancelled, []string{"email:new+pi@example.net sent"}},
		{"submitted", 19, 3, pass.Success, []string{"email:omar@example.org sent", noAddress}},
		{"approval-requested", 19, 4, pass.ApprovalRequested, submitter},
		{"submitted", 20, 3, pass.Success, nil},
		{"approval-requested", 20, 1, pass.ApprovalRequested, []string{"email:petra@example.org skipped self-prepared: the submitter prepared this submission alone"}},
		{"approval-requested", 21, 1, pass.ApprovalRequested, []string{noAddress}},
		{"cancelled", 21, 4, pass.Cancelled, []string{"email:ines@example.org sent"}},
		{"approval-requested", 22, 1, pass.ApprovalRequested, []string{"email:one@example.net sent"}},
		{"submitted", 23, 1, pass.Success, []string{"email:omar@example.org sent"}},
	} {
		w.event(100+i, c.eventType, c.submission, c.by)
		n := w.announce(100+i, "")
		assert.Equal(t, []string{c.typ, models.NotificationPlanned, fmt.Sprint(c.submission)}, []string{n.Type, n.Status, n.ResourceID}, c)
		assert.Equal(t, c.want, w.fates(n.ID), c)
	}
	first := w.SMTP.Messages()[0]
	for _, part := range []string{"Ines Duarte", "Ice loss", "P. Novak", page} {
		assert.Contains(t, first.Plain, part)
	}
	assert.Equal(t, []string{"GET /data/submissionEvent/100?include=submission,performedBy", "GET /data/submission/17?include=submitter,preparers"}, w.core.Calls()[:2])
}

func TestATemplateUnderPASSsNameGetsPASSsVariables(t *testing.T) {
	t.Parallel()
	const body = `{% block subject %}Done{% endblock %}{% block plain_body %}{% set e = event_metadata %}` +
		`{{ app_domain }}|{{ e.eventType }}|{{ e.id }}|{{ e.performedDate }}|{{ e.performedBy }}|{{ e.comment }}|{{ link_metadata[0].rel }}{% endblock %}`
	dir := folder(t, map[string]string{pass.Submitted + ".jinja": body, "docket.txt": "builders: {" + pass.Submitted + ": {more_recipients: [{email: desk@example.org}]}}"})
	w := open(t, "", "--templates-dir", dir, "--config", dir+"/docket.txt")
	assert.Empty(t, w.Notifications.UnusedTemplates())
	w.event(41, "submitted", 17, 3, fields{"comment": "1 < 2"})
	w.announce(41, "")
	mail := w.mailTo("desk@example.org")
	assert.Equal(t, "pass.example.org|SUBMITTED|41|2027-01-02T08:04:05Z|mailto:petra@example.org|1 < 2|submission-view", strings.TrimSpace(mail.Plain))
	assert.Equal(t, []string{pass.Submitted, "17"}, []string{mail.Header.Get("X-PASS-Notification-Type"), mail.Header.Get("X-PASS-Submission-ID")})

	dir = folder(t, map[string]string{pass.Submitted + ".de.jinja": body, pass.Success + ".jinja": body, "submission-submitted-body.hbr": "", "footer.hbr": ""})
	unused := fmt.Sprint(apptest.New(t, w.Store, "", "--templates-dir", dir).Notifications.UnusedTemplates())
	assert.Contains(t, unused, pass.Submitted+".de.jinja: no type will ever use this file: "+pass.Success+".jinja outranks it")
	assert.Contains(t, unused, "submission-submitted-body.hbr: no type will ever use this file: Docket reads no Handlebars; rewrite it in Jinja, as a block of "+pass.Submitted+".jinja")
	assert.Contains(t, unused, "footer.hbr")
}

func TestAnEventNotifiesOnceHoweverItComes(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		whole := func(id int) string {
			return fmt.Sprintf(`{"id": %d, "eventType": "approval-requested", "performedBy": "ines@example.org",
				"submission": {"id": 17, "submitter": "petra@example.org", "preparers": ["ines@example.org"]}}`, id)
		}
		w.event(41, "approval-requested", 17, 1)
		var racing sync.WaitGroup
		for _, body := range []string{message(41, ""), `{"submission-event": 41}`, "\ufeff" + `{"submission-event": " 041"}`, `{"submission-event": 41.0, "type": " submissionEvent"}`} {
			racing.Go(func() { assert.NoError(t, w.Submissions.TakeQueued(t.Context(), []byte(body))) })
		}
		racing.Wait()
		id := w.announce(41, "").ID
		for _, body := range []string{message(41, ""), whole(41)} {
			again, err := w.post(body)
			require.NoError(t, err)
			assert.Equal(t, id, again)
		}
		w.DeliverEach()
		assert.Equal(t, 1, w.SMTP.Count())

		w.event(42, "approval-requested", 17, 1)
		posted, err := w.post(whole(42))
		require.NoError(t, err)
		w.queue(message(42, ""))
		w.DeliverEach()
		assert.Equal(t, 2, w.SMTP.Count())
		assert.Equal(t, []string{"this event was also posted whole, and is the notification " + posted}, w.Query("SELECT reason FROM notifications WHERE type = $1", pass.Unread))
	})
}

func TestAnEventThatIsNotThereYetIsWaitedFor(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.queue(message(41, ""))
		id := w.notification(41).ID
		planned, err := w.Planner.Plan(t.Context(), planning.Job{WorkflowID: models.WorkNotification.WorkflowID(id), IDs: []string{id}})
		require.NoError(t, err)
		assert.True(t, planned.Outside)
		assert.Empty(t, w.core.Calls(), "only the host's task queue may wait for pass-core")
		w.waits(41, "PASS's submissionEvent 41 cannot be read: pass-core does not have it")
		assert.Equal(t, map[string]int{"unplanned": 1}, w.Waiting())
		w.event(41, "approval-requested", 17, 1)
		w.DeliverEach()
		assert.Equal(t, []string{"email:petra@example.org sent"}, w.fates(id))
		assert.Empty(t, w.notification(41).Reason)

		// A message that came far too early does not make the real one a repeat.
		w.queue(message(42, ""))
		w.Store.Clock = func() time.Time { return time.Now().Add(61 * time.Minute) }
		w.DeliverEach()
		assert.Equal(t, models.NotificationFailed, w.notification(42).Status)
		w.queue(message(42, ""))
		w.waits(42, "does not have it")
		w.event(42, "approval-requested", 17, 1)
		w.DeliverEach()
		assert.Equal(t, 2, w.SMTP.Count())
	})
}

func TestWhatNoRetryMendsFailsWithItsReason(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.core.Put("submission", 19, fields{"preparers": []int{1}, "submitterEmail": "mailto:"})
	w.event(1, "deposited", 17, 1)
	w.core.Put("submissionEvent", 2, fields{"eventType": "submitted"})
	w.event(3, "approval-requested", 19, 1)
	w.event(4, "approval-requested-newuser", 18, 1)
	w.event(5, "approval-requested-newuser", 18, 1)
	for i, c := range [][2]string{
		{"", `"deposited" is not one of`}, {"", "belongs to no submission"}, {"", "neither a submitter nor"}, {"", "without its approval-link"},
		{"https://pass.example.org.example.net/?userToken=" + token, "DOCKET_LINK_BASES"},
	} {
		n := w.announce(i+1, c[0])
		assert.Equal(t, models.NotificationFailed, n.Status)
		assert.Contains(t, n.Reason, c[1])
	}
	assert.Zero(t, w.SMTP.Count())
	assert.NotContains(t, w.stored(), token)
	for _, id := range []int{4, 5} {
		assert.Equal(t, []string{"email:new+pi@example.net sent"}, w.fates(w.announce(id, invitation).ID))
		assert.Contains(t, w.mailTo("new+pi@example.net").Plain, invitation)
	}
}

func TestALinkThatLeadsElsewhereIsLeftOut(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.event(41, "approval-requested", 17, 1, fields{"link": "https://pass.example.org.example.net/app"})
	assert.Contains(t, w.announce(41, "").Reason, "the event's link was left out")
	assert.NotContains(t, w.mailTo("petra@example.org").Plain, "example.net")
}

var senseless = []string{
	``, `garbage`, `[]`, `null`, `{}`, "\xff\x00", `{"type": "Other", "submission-event": "41"}`, `{"submission-event": {"id": 41}}`, `{"submission-event": -1}`,
	`{"submission-event": "../user/1"}`, `{"submission-event": "41?include=x"}`, `{"submission-event": "41/submission"}`, `{"submission-event": "%2e%2e"}`,
	`{"submission-event": "99999999999999999999"}`, `{"submission-event": "41", "approval-link": "` + strings.Repeat("x", 9000) + `"}`,
	`{"approval-link": "` + invitation + `"}`, `{"approval-link": "` + page + `?userToken\u003d` + token,
}

func TestAMessageThatMakesNoSenseLeavesOneTrace(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for _, body := range senseless {
			w.queue(body)
			w.queue(body)
			_, err := w.post(body)
			assert.Contains(t, []int{http.StatusBadRequest, http.StatusUnprocessableEntity}, fault.Status(err), body)
		}
		w.DeliverEach()
		assert.Len(t, w.Query("SELECT id FROM notifications WHERE status = 'failed' AND reason LIKE '%cannot be understood%'"), len(senseless))
		assert.Contains(t, w.stored(), "It began: garbage")
		assert.NotContains(t, w.stored(), token)
		assert.Empty(t, w.core.Calls())

		for _, body := range []string{`{"deposit": "1", "type": "DepositStatus"}`, `{"deposit": "2", "type": "DepositStatus"}`} {
			assert.ErrorContains(t, w.Submissions.TakeQueued(t.Context(), []byte(body)), "left on it", "it is the deposit service's")
		}
		assert.Len(t, w.Pending(), 1)
	})
}

func TestOnlyTheHostHasAnEventRead(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	e := pass.Event{Message: pass.Message{EventID: "41"}}
	_, err := w.Submissions.Publish(t.Context(), auth.Caller{Ref: notify.User("1")}, e)
	assert.Equal(t, http.StatusForbidden, fault.Status(err))
	_, err = w.post(message(41, "https://elsewhere.example.net/?userToken="+token))
	assert.ErrorContains(t, err, "DOCKET_LINK_BASES")
	_, err = apptest.New(t, w.Store, "").Submissions.Publish(t.Context(), auth.Caller{Ref: notify.System}, e)
	assert.ErrorContains(t, err, "DOCKET_PASS_CORE_URL")
	assert.Empty(t, w.Pending())
}

func TestAnUnknownPreparerIsSkippedAlone(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	w.Import(`{"kind": "user", "id": "1", "email": "one@example.org"}`, `{"kind": "user", "id": "2", "email": "two@example.org"}`)
	const submission = `"submission": {"id": 17, "submitter": 2, "preparers": [404, 1, {"id": 405, "email": "nobody"}]}`
	told, err := w.post(`{"eventType": "changes-requested", "performedBy": 2, ` + submission + `}`)
	require.NoError(t, err)
	asked, err := w.post(`{"eventType": "approval-requested", "performedBy": 404, ` + submission + `}`)
	require.NoError(t, err)
	w.DeliverEach()
	assert.Equal(t, []string{
		"email:nobody skipped address: this is not a mail address", "user:1 sent", "user:404 skipped directory: there is no such recipient",
	}, w.fates(told))
	assert.Equal(t, []string{"user:2 sent"}, w.fates(asked))
	assert.Contains(t, w.mailTo("two@example.org").Plain, "Someone has prepared")
}
