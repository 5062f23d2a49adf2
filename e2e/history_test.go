package e2e

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	enums "go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"google.golang.org/protobuf/proto"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

var silent = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

func temporalOf(t *testing.T, d *dockettest.Docket) client.Client {
	temporal, err := client.Dial(client.Options{HostPort: d.Env["TEMPORAL_LISTEN"], Logger: silent})
	require.NoError(t, err)
	t.Cleanup(temporal.Close)
	return temporal
}

func history(t *testing.T, d *dockettest.Docket, workflowID string) *historypb.History {
	return historyOfRun(t, temporalOf(t, d), workflowID, "")
}

func historyOfRun(t *testing.T, temporal client.Client, workflowID, runID string) *historypb.History {
	h := &historypb.History{}
	for events := temporal.GetWorkflowHistory(t.Context(), workflowID, runID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		require.NoError(t, err)
		h.Events = append(h.Events, event)
	}
	return h
}

func executions(t *testing.T, temporal client.Client, query string) []*workflowpb.WorkflowExecutionInfo {
	list, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query, PageSize: 1000})
	require.NoError(t, err)
	return list.Executions
}

// review announces one of Ada's record.
func review(url string) JSON {
	return JSON{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"}, "type": "coar-notify:ReviewAction",
		"actor": JSON{"id": "https://reviews.example.org/"}, "object": JSON{"id": "https://repository.example.org/records/r"}, "context": JSON{"id": url},
	}
}

// planted is in every secret, address and text that exercise uses.
const planted = "planted"

// exercise runs every workflow, and leaves some running.
func exercise(t *testing.T, d *dockettest.Docket, bucket *cloudtest.Bucket) {
	d.Seed()
	d.Put("/api/entities/user/2", JSON{"email": planted + "-curator@example.org", "profile": JSON{"full_name": planted}})
	host := dockettest.NewReceiver(t)
	host.Answer("/"+planted, http.StatusBadGateway, planted)
	d.As("3").Put("/api/user/preferences", JSON{"digest": "weekly"})
	d.As("4").Put("/api/user/preferences", JSON{"digest": "daily", "chat": JSON{"service": "slack", "url": host.URL + "/" + planted}})
	d.Put("/api/request-types/community-submission/hooks", JSON{"effect": host.URL + "/" + planted, "secret": planted})
	d.SMTP.RefuseWith(planted+"-curator@example.org", 451, "Try "+planted+"-curator@example.org later")

	accepted, expiring := d.Submit(JSON{"title": planted, "expires_at": "2999-01-01"}), d.Submit(JSON{"expires_at": "2999-01-01"})
	d.Submit(JSON{"description": planted, "expires_at": "2999-01-01"})
	d.As("2").Post(http.StatusOK, action(accepted, "accept"), comment(planted))
	d.Put("/api/requests/"+expiring, JSON{"expires_at": time.Now().Add(2 * time.Second)})
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/requests/"+d.Submit(JSON{"submit": false}), nil)
	d.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": planted + "@example.net"}, "topic": JSON{"submission": "s"}})
	d.Bearing(planted).Expect(http.StatusUnauthorized, http.MethodGet, "/api/requests?q="+planted, nil)
	d.Expect(http.StatusForbidden, http.MethodGet, "/api/requests/"+accepted+"?access_request_token="+planted, nil)

	s := subscriber{API: d.As("2"), Receiver: host}
	s.id = s.Expect(http.StatusCreated, http.MethodPut, subscriptions, JSON{"callback_url": host.URL + "/" + planted + "?key=" + planted, "hmac_secret_key": planted, "headers": JSON{"X-Key": planted}}).Text("uuid")
	versions := make([]int, 1100) // with mail and inbox, more than one workflow's task should send
	for i := range versions {
		versions[i] = i
	}
	publish(d.API, "CREATE", planted, JSON{"a.json": planted})
	d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "TOMBSTONE", "replica": "aws", "uuid": "t", "versions": versions[:8], "email": planted})
	d.Await(s.path(""), is("status", "parked"))
	host.Await("/"+planted, 20)

	// The manifest is broken, and then mended.
	manifest := "bundles/" + planted + ".1"
	bucket.Put(manifest, []byte("{"))
	change := "/api/events/storage/" + d.Post(http.StatusAccepted, "/api/events/storage", cloudtest.Change{Key: manifest}.GCS()).Text("changes.0.id")
	d.Await(change, is("status", "failed"))
	bucket.Denied.Store(true)
	bucket.Put(manifest, []byte("{}"))
	d.Post(http.StatusOK, change+"/retry", nil)
	d.Await(change, func(v dockettest.Value) bool { return v.Int("attempts") > 0 })
	bucket.Denied.Store(false)
	d.Await(change, is("status", "published"))

	actor := d.Post(http.StatusCreated, "/api/notify/actors", JSON{"name": "Reviews", "actor_ids": []string{"https://reviews.example.org/"}, "inbox_url": host.URL + "/inbox", "inbox_token": planted})
	tokenWith(d, JSON{"scopes": []string{"notify:inbox"}, "actor": actor.Text("id")}).Post(http.StatusAccepted, "/api/notify/inbox", review("https://reviews.example.org/"+planted))
	d.Await("/api/records/r/endorsements", is("hits.total", 1))

	host.Answer("/"+planted, http.StatusOK, "")
	d.SMTP.Refuse(planted+"-curator@example.org", 0)
	d.Await(s.path(""), is("stats.successful", 9))
	s.Post(http.StatusAccepted, s.path("/replay"), JSON{"since": "2020-01-01"})
	d.Put("/api/entities/record/many", JSON{"owners": versions})
	var users strings.Builder
	for _, id := range versions[7:] {
		fmt.Fprintf(&users, `{"kind":"user","id":%d,"email":"%[1]d@example.org"}`+"\n", id)
	}
	d.Post(http.StatusOK, "/api/entities", users.String())
	d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "repository-release.success", "context": JSON{"record": "many", "release_tag": planted}})
	d.As("4").Put("/api/user/preferences", JSON{"digest": "off"})
	d.Mail("greta@example.org", "digest")
	d.Await("/api/requests/"+expiring, is("effect.status", "done"))
	d.Await("/api/deliveries?status=retrying", is("hits.total", 0))
	notification(d, "type=repository-release.success&size=1")
}

// TestHistories checks the histories of every workflow and, with RECORD set to a new folder, keeps some there.
func TestHistories(t *testing.T) {
	t.Parallel()
	bucket := cloudtest.NewBucket(t, "bundles")
	d := dockettest.Up(t, quickly, Env{"LOG_LEVEL": "debug", "BUCKET_GCP": bucket.GCSURL})
	temporal := temporalOf(t, d)
	for _, kind := range workflows.Kinds() {
		if kind.Work == models.WorkReindex { // only an upgrade or a large rename would start it
			run, err := temporal.ExecuteWorkflow(t.Context(), kind.StartOptions(models.All), kind.Name, models.All)
			require.NoError(t, err)
			require.NoError(t, run.Get(t.Context(), nil))
		}
	}
	exercise(t, d, bucket)
	require.Eventually(t, func() bool {
		return len(executions(t, temporal, "ExecutionStatus = 'Running' AND WorkflowType IN ('Notification', 'Delivery', 'Endpoint', 'Replay', 'StorageChanges', 'COARMessage')")) == 0 &&
			len(executions(t, temporal, "WorkflowType = 'Replay'")) > 0
	}, dockettest.Patience, 200*time.Millisecond, "only what waits for a person or a time should run")
	assert.NotEmpty(t, executions(t, temporal, "DocketBackend = 'email' AND DocketStatus = 'sent'"))

	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer)
	kept, kinds := map[string]*historypb.History{}, map[string]bool{}
	for _, e := range executions(t, temporal, "") {
		h := historyOfRun(t, temporal, e.Execution.WorkflowId, e.Execution.RunId)
		raw, err := proto.Marshal(h)
		require.NoError(t, err)
		for _, private := range []string{planted, "example.org", "Glaciers"} {
			assert.NotContains(t, string(raw), private, e.Execution.WorkflowId)
		}
		// A replay writes into the history that it is given.
		assert.NoError(t, replayer.ReplayWorkflowHistory(silent, proto.CloneOf(h)), e.Execution.WorkflowId)
		assert.Contains(t, []enums.WorkflowExecutionStatus{enums.WORKFLOW_EXECUTION_STATUS_RUNNING, enums.WORKFLOW_EXECUTION_STATUS_COMPLETED}, e.Status)
		name := strings.ToLower(e.Type.Name + "-" + e.Status.String())
		if e.Type.Name == "Request" || e.Type.Name == "Notification" {
			name += fmt.Sprint("-", len(h.Events)) // each length is another path through them
		}
		if kinds[e.Type.Name] = true; len(h.Events) > len(kept[name].GetEvents()) {
			kept[name] = h
		}
	}
	for _, kind := range workflows.Kinds() {
		assert.True(t, kinds[kind.Name] || kind.Work == models.WorkArrears, "no %s ran", kind.Name)
	}
	for _, private := range []string{planted, "@example", dockettest.AdminToken, "dkt_"} {
		assert.NotContains(t, d.Log(), private)
	}
	if dir := os.Getenv("RECORD"); dir != "" && !t.Failed() {
		record(t, dir, kept)
	}
}

func record(t *testing.T, dir string, histories map[string]*historypb.History) {
	require.NoError(t, os.Mkdir(dir, 0o755), "recorded histories are never replaced")
	host, err := os.Hostname()
	require.NoError(t, err)
	for name, h := range histories {
		data, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(h)
		require.NoError(t, err)
		write(t, dir, name+".json", strings.NewReplacer("@"+host, "@host", `"`+host+":", `"host:`).Replace(string(data))+"\n")
	}
}
