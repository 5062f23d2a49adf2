package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/command/v1"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/workflows"
)

var watchful = Env{"WATCHDOG": "1s"}

// repairs waits until a process has counted some repairs.
func repairs(t *testing.T, d *dockettest.Docket, kind, cause string) {
	t.Helper()
	name := fmt.Sprintf(`docket_repairs_total{cause=%q,kind=%q}`, cause, kind)
	require.Eventually(t, func() bool {
		samples, err := d.Metrics()
		return err == nil && samples[name] != "" && samples[name] != "0"
	}, dockettest.Patience, 100*time.Millisecond, name)
}

// running waits until a workflow runs, and is idle, in another run than some. It returns that run.
func running(t *testing.T, temporal client.Client, id, other string) (run string) {
	t.Helper()
	require.Eventually(t, func() bool {
		answer, err := temporal.DescribeWorkflowExecution(t.Context(), id, "")
		info := answer.GetWorkflowExecutionInfo()
		run = info.GetExecution().GetRunId()
		return err == nil && info.Status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING && answer.PendingWorkflowTask == nil && run != other
	}, dockettest.Patience, 50*time.Millisecond, id)
	return run
}

func retryingMail(d *dockettest.Docket, request string) string {
	return d.Await("/api/deliveries?status=retrying&request="+request, is("hits.total", 1)).Text("hits.hits.0.id")
}

func TestWhatIsEndedInTemporalHealsByItself(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database, watchful)
		d.Seed()
		d.SMTP.Refuse("cleo@example.org", 451)
		temporal, run := temporalOf(t, d), scenarios(t, d)
		submit := func(d *dockettest.Docket) string {
			record := secret.Random()
			d.Put("/api/entities/record/"+record, JSON{"owners": []int{1}})
			return d.Submit(JSON{"topic": JSON{"record": record}, "expires_at": "2999-01-01"})
		}
		run("a terminated or cancelled request runs again, long before it is due", func(t *testing.T, d *dockettest.Docket) {
			id := "request/" + submit(d)
			first := running(t, temporal, id, "")
			require.NoError(t, temporal.TerminateWorkflow(t.Context(), id, "", "by hand"))
			second := running(t, temporal, id, first)
			require.NoError(t, temporal.CancelWorkflow(t.Context(), id, ""))
			running(t, temporal, id, second)
			repairs(t, d, "request", "ended")
		})
		run("a request of which another version's worker took a step runs again", func(t *testing.T, d *dockettest.Docket) {
			request := submit(d)
			id := "request/" + request
			running(t, temporal, id, "")
			input, err := converter.GetDefaultDataConverter().ToPayloads(request)
			require.NoError(t, err)
			// An eager start hands the first task to the caller, which here plays that worker.
			started, err := temporal.WorkflowService().StartWorkflowExecution(t.Context(), &workflowservice.StartWorkflowExecutionRequest{
				Namespace: "default", WorkflowId: id, RequestId: secret.Random(), Input: input, RequestEagerExecution: true,
				WorkflowType: &common.WorkflowType{Name: "Request"}, TaskQueue: &taskqueue.TaskQueue{Name: workflows.QueueMain},
				WorkflowIdConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING, WorkflowTaskTimeout: durationpb.New(time.Minute),
			})
			require.NoError(t, err)
			timer := &command.StartTimerCommandAttributes{TimerId: "of other code", StartToFireTimeout: durationpb.New(time.Millisecond)}
			_, err = temporal.WorkflowService().RespondWorkflowTaskCompleted(t.Context(), &workflowservice.RespondWorkflowTaskCompletedRequest{
				Namespace: "default", TaskToken: started.GetEagerWorkflowTask().GetTaskToken(),
				Commands: []*command.Command{{CommandType: enums.COMMAND_TYPE_START_TIMER, Attributes: &command.Command_StartTimerCommandAttributes{StartTimerCommandAttributes: timer}}},
			})
			require.NoError(t, err)
			running(t, temporal, id, started.RunId)
		})
		run("a request whose workflow was deleted still expires", func(t *testing.T, d *dockettest.Docket) {
			id := submit(d)
			running(t, temporal, "request/"+id, "")
			d.Put("/api/requests/"+id, JSON{"expires_at": time.Now().Add(5 * time.Second)})
			_, err := temporal.WorkflowService().DeleteWorkflowExecution(t.Context(), &workflowservice.DeleteWorkflowExecutionRequest{
				Namespace: "default", WorkflowExecution: &common.WorkflowExecution{WorkflowId: "request/" + id},
			})
			require.NoError(t, err)
			d.Await("/api/requests/"+id, is("status", "expired"))
		})
		run("a terminated delivery goes on, and a cancelled one is cancelled", func(t *testing.T, d *dockettest.Docket) {
			id := retryingMail(d, submit(d))
			first := running(t, temporal, "delivery/"+id, "")
			require.NoError(t, temporal.TerminateWorkflow(t.Context(), "delivery/"+id, "", "by hand"))
			second := running(t, temporal, "delivery/"+id, first)
			assert.Equal(t, "retrying", d.Get("/api/deliveries/"+id).Text("status"))

			require.NoError(t, temporal.CancelWorkflow(t.Context(), "delivery/"+id, ""))
			cancelled := d.Await("/api/deliveries/"+id, is("status", "skipped"))
			assert.Equal(t, "operator: its workflow was cancelled in Temporal", cancelled.Text("reason"))
			assert.ErrorContains(t, temporal.GetWorkflow(t.Context(), "delivery/"+id, second).Get(t.Context(), nil), "canceled")

			d.SMTP.Refuse("cleo@example.org", 0)
			d.Post(http.StatusOK, "/api/deliveries/"+id+"/retry", nil)
			d.Await("/api/deliveries/"+id, is("status", "sent"))
		})
		run("retention runs again", func(t *testing.T, _ *dockettest.Docket) {
			first := running(t, temporal, "retention/all", "")
			require.NoError(t, temporal.TerminateWorkflow(t.Context(), "retention/all", "", "by hand"))
			running(t, temporal, "retention/all", first)
		})
	})
}

// temporalFiles lists the embedded Temporal's part of a data folder.
func temporalFiles(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "temporal*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return files
}

func TestAWipedTemporalHealsAtTheStart(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t)
	d.Seed()
	d.SMTP.Refuse("cleo@example.org", 451)
	id := d.Submit(JSON{"expires_at": "2999-01-01"})
	mail := retryingMail(d, id)
	running(t, temporalOf(t, d), "delivery/"+mail, "")
	awaitEmptyOutbox(t, d)
	require.NoError(t, d.Stop())
	for _, file := range temporalFiles(t, d.Env["DATA"]) {
		require.NoError(t, os.RemoveAll(file))
	}

	require.NoError(t, d.Start())
	temporal := temporalOf(t, d)
	running(t, temporal, "request/"+id, "")
	running(t, temporal, "delivery/"+mail, "")
	repairs(t, d, "request", "lost")
}

func awaitEmptyOutbox(t *testing.T, d *dockettest.Docket) {
	require.Eventually(t, func() bool {
		samples, _ := d.Metrics()
		return samples["docket_outbox_rows"] == "0"
	}, dockettest.Patience, 50*time.Millisecond)
}

// A power cut keeps Docket's file, which is synced, and takes the latest writes from Temporal's.
func TestWorkThatTemporalForgotInAPowerCutIsRestarted(t *testing.T) {
	t.Parallel()
	d, before := dockettest.Up(t, watchful), t.TempDir()
	d.Seed()
	moved := d.Submit(JSON{"expires_at": "2999-01-01"})
	d.Mail("cleo@example.org", "community-submission.submit", moved)
	running(t, temporalOf(t, d), "request/"+moved, "")
	running(t, temporalOf(t, d), "retention/all", "")
	require.NoError(t, d.Stop())
	require.NoError(t, os.CopyFS(before, os.DirFS(d.Env["DATA"])))

	require.NoError(t, d.Start())
	d.SMTP.Hang(true)
	stranded := d.Submit(JSON{"type": "community-inclusion"})
	d.Await("/api/deliveries?status=pending&backend=email&request="+stranded, is("hits.total", 3))
	d.Put("/api/requests/"+moved, JSON{"expires_at": time.Now().Add(8 * time.Second)})
	awaitEmptyOutbox(t, d)
	d.Kill()
	for _, file := range temporalFiles(t, d.Env["DATA"]) {
		require.NoError(t, os.RemoveAll(file))
	}
	for _, file := range temporalFiles(t, before) {
		require.NoError(t, os.Rename(file, filepath.Join(d.Env["DATA"], filepath.Base(file))))
	}

	d.SMTP.Hang(false)
	require.NoError(t, d.Start())
	d.Mail("cleo@example.org", "community-inclusion.submit", stranded)
	running(t, temporalOf(t, d), "request/"+stranded, "")
	d.Await("/api/requests/"+moved, is("status", "expired"))
	repairs(t, d, "notification", "missing")
}
