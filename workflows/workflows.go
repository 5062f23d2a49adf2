// Package workflows holds Docket's Temporal workflows. They carry ids only, and
// decide nothing: the database does, so a fresh run converges from it.
//
// A change to what a workflow does must be guarded with workflow.GetVersion. The
// tests replay the histories in testdata to enforce that.
package workflows

import (
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/models"
)

// The task queues. Events and retries come in floods, which must delay neither
// a request's timer nor its mail.
const (
	QueueMain    = "docket"
	QueueEvents  = "docket-events"
	QueueRetries = "docket-retries"
	// QueueHost has only the activities that call the host's resolvers and check hooks, which may hang.
	QueueHost = "docket-host"
	// QueueBuckets has only the activity that reads bundles from buckets, which may hang too.
	QueueBuckets = "docket-buckets"
)

const (
	// SignalChanged says that a workflow's row has changed. It carries a [Change].
	// A request's actions are signals of their own names.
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
		{models.WorkEndpoint, "Endpoint", QueueEvents, "Holds a destination's deliveries, probes it and drains them", Endpoint},
		{models.WorkReplay, "Replay", QueueEvents, "Matches stored events against subscriptions that missed them", Replay},
		{models.WorkStorage, "StorageChanges", QueueEvents, "Reads from a bucket what the changes to one bundle mean", StorageChanges},
		{models.WorkArrears, "Arrears", QueueEvents, "Starts the replays that an earlier version left", Arrears},
		{models.WorkMessage, "COARMessage", QueueMain, "Processes a received COAR Notify message", COARMessage},
		{models.WorkRetention, "Retention", QueueEvents, "Prunes what is past its retention", Retention},
		{models.WorkReindex, "Reindex", QueueEvents, "Indexes requests for search anew, after an upgrade or a rename", Reindex},
	}
}

// StartOptions returns how a workflow of this kind is started.
func (k Kind) StartOptions(ref string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{ID: k.Work.WorkflowID(ref), TaskQueue: k.Queue, StaticSummary: k.Summary, Memo: map[string]any{memoVersion: 2}}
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
