package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// story returns what an operator reads in a finished workflow's history, a line for each step.
func story(t *testing.T, temporal client.Client, id string) (lines []string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.NoError(c, temporal.GetWorkflow(t.Context(), id, "").Get(t.Context(), nil))
	}, dockettest.Patience, 50*time.Millisecond)
	for _, e := range historyOfRun(t, temporal, id, "").Events {
		if line := lineOf(e); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

func lineOf(e *historypb.HistoryEvent) string {
	summary := dockettest.Parse(e.GetUserMetadata().GetSummary().GetData()).Text("")
	switch e.EventType {
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_STARTED, enums.EVENT_TYPE_TIMER_STARTED:
		return summary
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED:
		signal := e.GetWorkflowExecutionSignaledEventAttributes()
		return signal.SignalName + stepIn(signal.Input.Payloads[0].Data)
	case enums.EVENT_TYPE_MARKER_RECORDED:
		return summary + " " + string(e.GetMarkerRecordedEventAttributes().Details["result"].Payloads[0].Data)
	case enums.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED:
		return e.GetActivityTaskScheduledEventAttributes().ActivityType.Name
	case enums.EVENT_TYPE_ACTIVITY_TASK_COMPLETED:
		return strings.TrimSpace(stepIn(e.GetActivityTaskCompletedEventAttributes().Result.Payloads[0].Data))
	case enums.EVENT_TYPE_ACTIVITY_TASK_FAILED:
		return e.GetActivityTaskFailedEventAttributes().Failure.Message
	}
	return ""
}

func stepIn(payload []byte) string {
	step := dockettest.Parse(payload)
	if step.Text("by") == "" {
		return ""
	}
	return fmt.Sprintf(" by %s %v", step.Text("by"), step.Each("started", "type"))
}

const withReminder = `
request_types:
  ownership-transfer: {remind_before: [2s]}
`

func TestHistoriesTellTheStory(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t, quickly, Env{"CONFIG": write(t, t.TempDir(), "docket.yaml", withReminder)})
	d.Seed()
	temporal, run := temporalOf(t, d), scenarios(t, d)
	run("of a request that is accepted", func(t *testing.T, d *dockettest.Docket) {
		d.Put("/api/request-types/community-submission/hooks", JSON{"effect": dockettest.NewReceiver(t).URL})
		id := d.Submit()
		d.As("2").Post(http.StatusCreated, "/api/requests/"+id+"/comments", comment("Nearly"))
		d.As("2").Put("/api/requests/"+id, JSON{"reviewers": []JSON{{"user": 5}}})
		d.As("3").Post(http.StatusOK, action(id, "accept"), nil)
		assert.Equal(t, []string{
			"`community-submission` #" + d.Get("/api/requests/"+id).Text("number"),
			"submit by user:1 [community-submission.submit]",
			"comment by user:2 [comment-request-event.create]",
			"reviewers by user:2 [request-reviewer.assign]",
			"accept by user:3 [request.effect community-submission.accept]",
			"effect by system [community-submission.accept]",
		}, story(t, temporal, "request/"+id))
	})
	run("of one that nobody answers", func(t *testing.T, d *dockettest.Docket) {
		id := d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": 6}, "expires_at": time.Now().Add(12 * time.Second)})
		lines := story(t, temporal, "request/"+id)
		assert.Equal(t, []string{"submit by user:1 [ownership-transfer.submit]", "remind", "RemindRequest"}, lines[1:4])
		assert.Contains(t, lines, "by system [ownership-transfer.expire]")
	})
	run("of a guest's", func(t *testing.T, d *dockettest.Docket) {
		id := d.Post(http.StatusCreated, "/api/requests", JSON{
			"type": "guest-access-request", "created_by": JSON{"email": "guest@example.net"}, "receiver": JSON{"user": 1}, "topic": JSON{"record": "r"},
		}).Text("id")
		token := tokenIn(t, d.Mail("guest@example.net", "guest-access-request-token.create").Plain, "access_request_token=")
		for _, name := range []string{"submit", "cancel"} {
			d.With("Authorization", "").Post(http.StatusOK, action(id, name)+"?access_request_token="+token, nil)
		}
		lines := story(t, temporal, "request/"+id)
		assert.Subset(t, lines, []string{"submit by guest [guest-access-request.submitted guest-access-request.submit]", "cancel by guest [guest-access-request.cancel]"})
	})
	run("of a mail that fails twice", func(t *testing.T, d *dockettest.Docket) {
		d.Await("/api/notifications?status=pending", is("hits.total", 0)) // or it could share a workflow with an earlier one
		d.SMTP.Refuse("rhea@example.org", 451)
		id := d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "repository-release.success", "context": JSON{"users": []int{5, 6, 99}}}).Text("id")
		mail := d.Await("/api/deliveries?status=retrying&notification="+id, func(v Value) bool { return v.Int("hits.hits.0.attempt_count") >= 2 }).Text("hits.hits.0.id")
		d.SMTP.Refuse("rhea@example.org", 0)

		lines := story(t, temporal, d.Get("/api/notifications/"+id).Text("workflow_id"))
		require.Len(t, lines, 5)
		assert.Equal(t, "`repository-release.success`", lines[0])
		assert.Contains(t, lines[1], `ResolveRecipients {"deliveries":{"email":{"skipped":1,"to send":2},"inbox":{"skipped":1,"to send":2}}`)
		assert.Equal(t, []string{
			`RenderAndSend {"email":{"failed: rejected":1,"sent":1},"inbox":{"sent":2}}`, "ReportFailures", "email: 1 failed: rejected, 1 sent; inbox: 2 sent",
		}, lines[2:])
		assert.Regexp(t, `(?s)ReadDelivery .*"attempts":1,"cause":"rejected","code":451.*`+
			`attempt 2 at .*, after rejected 451\nAttemptDelivery\nAttempt 2 failed: rejected \(451\). The next is due at .*AttemptDelivery$`,
			strings.Join(story(t, temporal, "delivery/"+mail), "\n"))
	})
}
