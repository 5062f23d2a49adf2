package engine

import (
	"net/netip"
	"time"

	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	dc "go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/temporal"

	"github.com/docket-project/docket/internal/engine/address"
)

const clusterName = "active"

func serverOptions(frontend netip.AddrPort, db databases, logger *logger) []temporal.ServerOption {
	self := address.Dialable(frontend).String()
	services := map[string]config.Service{}
	// Static hosts replace gossip: there are no membership ports, and no rows
	// left by a killed process for its successor to wait on.
	hosts := map[primitives.ServiceName]static.Hosts{
		// The worker service (scanners, schedules, batch jobs) is not run, but
		// must have an entry. Retention is the history service's own work.
		primitives.WorkerService: static.SingleLocalHost(self),
	}
	var names []string
	for name, at := range map[primitives.ServiceName]netip.AddrPort{
		primitives.FrontendService: frontend,
		primitives.HistoryService:  internalAddress(),
		primitives.MatchingService: internalAddress(),
	} {
		names = append(names, string(name))
		services[string(name)] = config.Service{RPC: config.RPC{BindOnIP: at.Addr().String(), GRPCPort: int(at.Port())}}
		hosts[name] = static.SingleLocalHost(address.Dialable(at).String())
	}
	return []temporal.ServerOption{
		temporal.ForServices(names),
		temporal.WithStaticHosts(hosts),
		temporal.WithLogger(logger),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithDynamicConfigClient(tuning()),
		temporal.WithConfig(&config.Config{
			Services:            services,
			PublicClient:        config.PublicClient{HostPort: self},
			DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
			Persistence: config.Persistence{
				DefaultStore:     "main",
				VisibilityStore:  "visibility",
				NumHistoryShards: db.shards,
				DataStores:       map[string]config.DataStore{"main": {SQL: db.main}, "visibility": {SQL: db.visibility}},
			},
			ClusterMetadata: &cluster.Config{
				FailoverVersionIncrement: 10,
				MasterClusterName:        clusterName,
				CurrentClusterName:       clusterName,
				ClusterInformation: map[string]cluster.ClusterInformation{
					// The server replaces the stored address when this one differs.
					clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: self},
				},
			},
		}),
	}
}

// internalAddress picks a loopback port. freeport leaves it in TIME_WAIT, so
// that the kernel gives it to nobody else before the server binds it.
func internalAddress() netip.AddrPort {
	return netip.AddrPortFrom(address.Loopback, uint16(freeport.MustGetFreePort()))
}

// tuning fits a server made for clusters to one tenant on a small machine.
func tuning() dc.StaticClient {
	const unthrottled = 100_000
	return dc.StaticClient{
		dc.EnableServerVersionCheck.Key(): false, // It would call temporal.io.
		// Each service polls for changes to the namespace, which is written before they start.
		dc.NamespaceCacheRefreshInterval.Key(): 10 * time.Second,

		dc.EnableEagerWorkflowStart.Key():       true,
		dc.EnableActivityEagerExecution.Key():   true,
		dc.WorkflowIdReuseMinimalInterval.Key(): time.Duration(0),
		dc.TimerProcessorMaxTimeShift.Key():     250 * time.Millisecond,

		dc.MatchingNumTaskqueueReadPartitions.Key():  1,
		dc.MatchingNumTaskqueueWritePartitions.Key(): 1,

		// Temporal Web's lists are updated once a second, not in competition with each workflow's start.
		dc.VisibilityProcessorMaxPollRPS.Key(): 1,
		dc.VisibilityTaskBatchSize.Key():       1000,

		// These walk every event's payloads, and keep statistics for a cluster's health checks.
		dc.ExternalPayloadsEnabled.Key():                   false,
		dc.HistoryHealthSignalMetricsEnabled.Key():         false,
		dc.PersistenceHealthSignalMetricsEnabled.Key():     false,
		dc.PersistenceHealthSignalAggregationEnabled.Key(): false,

		dc.HistoryCacheHostLevelMaxSize.Key():             1024,
		dc.TransferProcessorSchedulerWorkerCount.Key():    32,
		dc.TimerProcessorSchedulerWorkerCount.Key():       16,
		dc.VisibilityProcessorSchedulerWorkerCount.Key():  4,
		dc.MemoryTimerProcessorSchedulerWorkerCount.Key(): 4,
		// There is no other cluster to replicate from.
		dc.ReplicationProcessorSchedulerWorkerCount.Key():            1,
		dc.ReplicationLowPriorityProcessorSchedulerWorkerCount.Key(): 1,

		dc.FrontendRPS.Key():                                  unthrottled,
		dc.FrontendMaxNamespaceRPSPerInstance.Key():           unthrottled,
		dc.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(): unthrottled,
		dc.HistoryRPS.Key():                                   unthrottled,
		dc.MatchingRPS.Key():                                  unthrottled,
		// Here 0 takes the limiters out of each query's way.
		dc.FrontendPersistenceMaxQPS.Key(): 0,
		dc.HistoryPersistenceMaxQPS.Key():  0,
		dc.MatchingPersistenceMaxQPS.Key(): 0,
	}
}
