// Package workflows holds Docket's Temporal workflows. They carry ids only, and
// decide nothing: the database does, so a fresh run converges from it.
//
// A change to what a workflow does must be guarded with workflow.GetVersion. The
// tests replay the histories in testdata to enforce that.
package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/models"
)

// The task queues. Events and retries come in floods, which must delay neither
// a request's timer nor its mail.
const (
	QueueMain    = "docket"
	QueueEvents  = "docket-events"
	QueueRetries = "docket-retries"
)

const (
	// SignalChanged says that a workflow's row has changed. It carries a [Change].
	SignalChanged = "changed"
	// QueryState asks a workflow what it last read.
	QueryState = "state"
)

// Change is the signal's argument. Only a request has revisions.
type Change struct {
	Revision int `json:"revision,omitempty"`
}

// The search attributes.
var (
	AttributeRequest = temporal.NewSearchAttributeKeyKeyword("DocketRequest")
	AttributeType    = temporal.NewSearchAttributeKeyKeyword("DocketType")
	AttributeStatus  = temporal.NewSearchAttributeKeyKeyword("DocketStatus")
	AttributeBackend = temporal.NewSearchAttributeKeyKeyword("DocketBackend")
)

// Attributes lists the names of the search attributes, which are all keywords.
func Attributes() []string {
	return []string{AttributeRequest.GetName(), AttributeType.GetName(), AttributeStatus.GetName(), AttributeBackend.GetName()}
}

// Kind says how one kind of outbox row is run.
type Kind struct {
	Work        models.Work
	Name, Queue string
	// Summary is what Temporal Web shows above the workflow.
	Summary  string
	Workflow any
}

// Kinds lists every kind of work.
func Kinds() []Kind {
	return []Kind{
		{models.WorkRequest, "Request", QueueMain, "A request, from its creation until its outcome has taken effect", Request},
		{models.WorkNotification, "Notification", QueueMain, "Finds who should hear of something, and makes the first attempts", Notification},
		{models.WorkEvent, "Notification", QueueEvents, "Matches events against subscriptions, and makes the first attempts", Notification},
		{models.WorkDelivery, "Delivery", QueueRetries, "Retries a delivery on the schedule", Delivery},
		{models.WorkDigest, "Digest", QueueRetries, "Gathers a user's mail until their digest is due", Digest},
		{models.WorkEndpoint, "Endpoint", QueueEvents, "Holds a subscription's deliveries, probes its endpoint and drains them", Endpoint},
		{models.WorkArrears, "Arrears", QueueEvents, "Matches stored events for parked endpoints and replays", Arrears},
		{models.WorkMessage, "COARMessage", QueueMain, "Processes a received COAR Notify message", COARMessage},
		{models.WorkRetention, "Retention", QueueEvents, "Prunes what is past its retention", Retention},
	}
}

// Registry is a worker, a replayer or a test environment.
type Registry interface {
	RegisterWorkflowWithOptions(w any, options workflow.RegisterOptions)
}

// Register adds every workflow.
func Register(r Registry) {
	for _, kind := range Kinds() {
		if kind.Work != models.WorkEvent {
			r.RegisterWorkflowWithOptions(kind.Workflow, workflow.RegisterOptions{Name: kind.Name})
		}
	}
}

// An activity fails only when Docket itself cannot work, say without its
// database. A failed send is a result, and follows the retry schedule.
func untilItWorks(longestPause time.Duration) *temporal.RetryPolicy {
	return &temporal.RetryPolicy{InitialInterval: time.Second, BackoffCoefficient: 1.5, MaximumInterval: longestPause}
}

// quick runs an activity inside the workflow's own task, which spares Temporal
// the transitions that cost most.
func quick(ctx workflow.Context, activity string, args ...any) workflow.Future {
	longestPause := time.Minute
	if activity == activities.PlanDeliveries {
		longestPause = 15 * time.Minute // a host's resolver may be down for days, and each try adds to the history
	}
	options := workflow.LocalActivityOptions{
		StartToCloseTimeout: 10 * time.Minute, ScheduleToCloseTimeout: 365 * 24 * time.Hour, RetryPolicy: untilItWorks(longestPause), Summary: activity,
	}
	return workflow.ExecuteLocalActivity(workflow.WithLocalActivityOptions(ctx, options), activity, args...)
}

// long runs an activity that may take a while, and shows that it lives by heartbeats.
func long(ctx workflow.Context, activity string, args ...any) workflow.Future {
	options := workflow.ActivityOptions{StartToCloseTimeout: 24 * time.Hour, HeartbeatTimeout: 10 * time.Second, RetryPolicy: untilItWorks(30 * time.Second)}
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), activity, args...)
}

// attribute pairs a search attribute with its value.
type attribute struct {
	key   temporal.SearchAttributeKeyKeyword
	value string
}

// show sets the search attributes that have changed.
func show(ctx workflow.Context, attributes ...attribute) error {
	shown := workflow.GetTypedSearchAttributes(ctx)
	var updates []temporal.SearchAttributeUpdate
	for _, a := range attributes {
		if old, _ := shown.GetKeyword(a.key); a.value != "" && a.value != old {
			updates = append(updates, a.key.ValueSet(a.value))
		}
	}
	if len(updates) == 0 {
		return nil
	}
	return workflow.UpsertTypedSearchAttributes(ctx, updates...)
}
