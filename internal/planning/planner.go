// Package planning turns stored notifications into deliveries. It is the same
// for every source of notifications, and lets none of them hold up another.
package planning

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/memory"
	"github.com/docket-project/docket/models"
)

const (
	// inline is the largest context that is read with its neighbours'.
	inline = 16 << 10
	// One process plans at once at most this many bytes of such contexts, and of larger ones.
	smallBudget, largeBudget = 64 << 20, 16 << 20
	// patience is how long a source may keep failing on a notification.
	patience = 7 * 24 * time.Hour
)

// Source finds the recipients of one kind of notification.
type Source interface {
	// Prepare reads once what some notifications share. Their Context may be unread.
	Prepare(ctx context.Context, job Job, rows []*models.Notification) (Expand, error)
}

// Expand emits a notification's deliveries, and fills in its Resolved and
// Reason. What it emits before an error is still sent. Running it twice must give the same ids.
type Expand func(ctx context.Context, n *models.Notification, emit func(models.Delivery) error) error

// Job is one workflow's planning.
type Job struct {
	// WorkflowID plans the deliveries and, unless this is a replay, sends them.
	WorkflowID string
	IDs        []string
	// Outside allows calls to the host and to extensions, which may hang.
	Outside bool
	// Replay, if set, plans in place of the notifications' own source, whatever their status.
	Replay Source
}

// Sender returns the workflow that sends the deliveries, or "" to leave them to their destinations'.
func (j Job) Sender() string {
	if j.Replay != nil {
		return ""
	}
	return j.WorkflowID
}

// Shared reports whether the workflow carries several notifications.
func (j Job) Shared() bool { return len(j.IDs) > 1 }

// ErrApart is a source's way to say that a notification would hold up others:
// it needs an outside call, or is large. It is then planned apart.
var ErrApart = errors.New("this notification is planned apart")

// ErrFull is a source's way to say that a shared workflow has enough to send. The
// notification then waits for the next one.
var ErrFull = errors.New("this notification is planned later")

// Hopeless wraps an error that trying again will not mend.
type Hopeless struct{ Err error }

func (h *Hopeless) Error() string { return h.Err.Error() }

// Result is what planning did. It holds no name, address or text.
type Result struct {
	// Deliveries are by backend, and by what becomes of them.
	Deliveries delivery.Counts `json:"deliveries"`
	// ToSend counts those that the workflow itself has to send.
	ToSend        int `json:"to_send"`
	Notifications int `json:"notifications"`
	// Failed lists the first notifications that were given up. Each has its reason.
	Failed []string `json:"failed,omitempty"`
	// Moved counts those that go on in other workflows.
	Moved int `json:"moved,omitempty"`
	// Outside says that the lone notification is still pending, and needs a job that allows outside calls.
	Outside bool `json:"outside,omitempty"`
	// Type and RequestID describe a lone notification.
	Type      string `json:"type,omitempty"`
	RequestID string `json:"request,omitempty"`
}

// Planner plans notifications.
type Planner struct {
	Store  *models.Store
	Sender *delivery.Sender
	// Sources are by a notification's Source.
	Sources map[models.Work]Source

	small *memory.Budget
	// budgets are for large contexts, by whether the job may hang on an outside call.
	budgets map[bool]*memory.Budget
}

// NewPlanner returns a planner without sources.
func NewPlanner(store *models.Store, sender *delivery.Sender) *Planner {
	budgets := map[bool]*memory.Budget{false: memory.NewBudget(largeBudget, largeBudget), true: memory.NewBudget(largeBudget, largeBudget)}
	return &Planner{store, sender, map[models.Work]Source{}, memory.NewBudget(smallBudget, smallBudget), budgets}
}

// Plan stores the deliveries of a job's pending notifications. Running it twice
// adds nothing. An error means that it should run again.
func (p *Planner) Plan(ctx context.Context, job Job) (result Result, err error) {
	err = p.Sender.Guard.Run(ctx, "plan/"+job.WorkflowID, func(ctx context.Context, watch crash.Watch) error {
		r := &run{Planner: p, job: job, watch: watch, result: Result{Deliveries: delivery.Counts{}}}
		err := r.all(ctx)
		err = errors.Join(err, r.await())
		result = r.result
		return cmp.Or(err, r.retry)
	})
	return result, err
}
