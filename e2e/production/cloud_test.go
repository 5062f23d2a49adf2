package production

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/proxytest"
)

const apiKey = "a-key-for-temporal"

// cloudCalls are the methods of the workflow service that Temporal Cloud's documentation grants a namespace's
// key, of those that an SDK makes; and GetSystemInfo, with which every SDK connects.
var cloudCalls = strings.Fields(`GetSystemInfo DescribeNamespace DescribeTaskQueue DescribeWorkflowExecution CountWorkflowExecutions
	ListWorkflowExecutions GetWorkflowExecutionHistory QueryWorkflow StartWorkflowExecution SignalWorkflowExecution
	SignalWithStartWorkflowExecution ExecuteMultiOperation RequestCancelWorkflowExecution TerminateWorkflowExecution
	PollWorkflowTaskQueue PollActivityTaskQueue PollNexusTaskQueue RespondWorkflowTaskCompleted RespondWorkflowTaskFailed
	RespondActivityTaskCompleted RespondActivityTaskFailed RespondActivityTaskCanceled RespondQueryTaskCompleted
	RecordActivityTaskHeartbeat RecordWorkerHeartbeat ResetStickyTaskQueue ShutdownWorker`)

// cloud fronts Temporal as Temporal Cloud does: with TLS, only for those who have the
// key and name their namespace, and without the health check or the operator service.
type cloud struct {
	address string
	// bare makes it a namespace that has no search attributes yet.
	bare atomic.Bool
	// refused holds the paths that were refused although the key was right.
	refused sync.Map
	pings   atomic.Int64
}

func newCloud(t *testing.T, ca *proxytest.Authority, temporal string) *cloud {
	c := &cloud{}
	quiet, protocols := log.New(io.Discard, "", 0), &http.Protocols{}
	protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: temporal})
	proxy.Transport, proxy.ErrorLog = &http.Transport{Protocols: protocols}, quiet
	proxy.ModifyResponse = func(r *http.Response) error {
		// gRPC may put a status among the headers, which a proxy must pass on as trailers.
		for _, name := range []string{"Grpc-Status", "Grpc-Message", "Grpc-Status-Details-Bin"} {
			if value := r.Header.Get(name); value != "" {
				if r.Header.Del(name); r.Trailer == nil {
					r.Trailer = http.Header{}
				}
				r.Trailer.Set(name, value)
			}
		}
		return nil
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		method := strings.TrimPrefix(r.URL.Path, "/temporal.api.workflowservice.v1.WorkflowService/")
		code := codes.PermissionDenied
		switch {
		case r.Header.Get("Authorization") != "Bearer "+apiKey:
			code = codes.Unauthenticated
		case !slices.Contains(cloudCalls, method) || method != "GetSystemInfo" && r.Header.Get("Temporal-Namespace") != "default":
			c.refused.Store(r.URL.Path, true)
		case method == "CountWorkflowExecutions" && c.bare.Load():
			code = codes.InvalidArgument
		default:
			if method == "DescribeNamespace" {
				c.pings.Add(1)
			}
			proxy.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/grpc")
		w.Header().Set("Grpc-Status", strconv.Itoa(int(code)))
	}))
	server.TLS, server.EnableHTTP2, server.Config.ErrorLog = ca.TLS.Clone(), true, quiet
	server.StartTLS()
	t.Cleanup(server.Close)
	c.address = server.Listener.Addr().String()
	return c
}

func onTemporalCloud(t *testing.T, s site) {
	ca := proxytest.NewAuthority(t)
	c := newCloud(t, ca, s.Engine.Env["TEMPORAL_LISTEN"])
	env := Env{"TEMPORAL_ADDRESS": c.address, "TEMPORAL_TLS_CA": ca.File, "TEMPORAL_API_KEY": apiKey}
	for _, p := range s.All()[1:] {
		p.Kill()
	}
	assert.ErrorContains(t, like(t, s.Workers[0], env.With(Env{"TEMPORAL_API_KEY": "wrong"})).Start(), "check DOCKET_TEMPORAL_API_KEY")
	distrustful := like(t, s.Workers[0], env.With(Env{"TEMPORAL_TLS_CA": ""}))
	require.NoError(t, distrustful.Launch())
	assert.Eventually(t, func() bool { return strings.Contains(distrustful.Log(), "certificate") }, dockettest.Patience, 50*time.Millisecond)

	// The worker goes through a proxy, which alone knows the name.
	api := like(t, s.APIs[0], env)
	worker := like(t, s.Workers[0], env.With(Env{"TEMPORAL_ADDRESS": "temporal.docket.test:" + proxytest.Port(c.address), "TEMPORAL_TLS_CA": "", "CA_FILE": ca.File}))
	worker.Extra = []string{"HTTPS_PROXY=" + proxytest.StartSquid(t, c.address).URL}
	require.NoError(t, api.Start())
	require.NoError(t, worker.Start())
	admin := dockettest.NewAPI(t, api.URL())
	id := admin.Submit()
	(&dockettest.Docket{API: admin, SMTP: s.smtp}).Mail("cleo@example.org", "community-submission.submit", id)

	before, began := c.pings.Load(), time.Now()
	for range 100 {
		admin.Do(http.MethodGet, "/readyz", nil)
	}
	assert.LessOrEqual(t, float64(c.pings.Load()-before), 25+5*time.Since(began).Seconds(), "strangers may not use up the namespace's calls")
	require.NoError(t, worker.Stop())
	assert.NotContains(t, api.Log()+worker.Log(), apiKey)
	c.refused.Range(func(path, _ any) bool { return assert.Fail(t, "Temporal Cloud would refuse this call", path) })

	c.bare.Store(true)
	output, err := worker.Command("worker").CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(output), "add these to the namespace, of the type Keyword: DocketRequest, ")
}
