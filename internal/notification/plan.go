package notification

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// sharedAudience is the most recipients of a notification that shares its workflow.
	sharedAudience = 200
	// Past sharedDeliveries, a shared workflow takes no further notification. All
	// that it sends then waits in memory at once, so no backend waits behind another.
	sharedDeliveries = 1000
)

// Planning is the [planning.Source] of the notifications that have builders.
type Planning struct{ *Service }

// Prepare implements [planning.Source].
func (p Planning) Prepare(_ context.Context, job planning.Job, _ []*models.Notification) (planning.Expand, error) {
	emitted := 0
	return func(ctx context.Context, row *models.Notification, emit func(models.Delivery) error) error {
		if emitted >= sharedDeliveries {
			return planning.ErrFull
		}
		count := func(_ notify.Recipient, d models.Delivery) error {
			emitted++
			return emit(d)
		}
		err := (&plan{Service: p.Service, job: job, row: row, emit: count, seen: map[notify.Ref]bool{}}).run(ctx)
		if _, hopeless := errors.AsType[*notify.ContextError](err); hopeless {
			return &planning.Hopeless{Err: err}
		}
		return err
	}, nil
}

// plan is one notification being planned.
type plan struct {
	*Service
	job     planning.Job
	row     *models.Notification
	emit    func(notify.Recipient, models.Delivery) error
	builder notify.Builder
	n       *notify.Notification
	seen    map[notify.Ref]bool
	// among, unless it is nil, are the only recipients to consider.
	among []notify.Ref
	// included says who gets its text in its carrier's message. A carrier has none of its own.
	included  map[route]bool
	isCarrier bool
}

func (p *plan) run(ctx context.Context) (err error) {
	const sharedContext = 64 << 10
	var known bool
	if p.builder, known = p.builderOf(p.row.Type, p.row.RequestID); !known {
		return &notify.ContextError{Key: "*", Problem: fmt.Sprintf("no builder is registered for the type %q", p.row.Type)}
	}
	if p.extended[p.row.Type] && !p.job.Outside || p.job.Shared() && len(p.row.Context) > sharedContext {
		return planning.ErrApart
	}
	if p.n, err = inflate(p.row, p.row.Context); err != nil {
		return &planning.Hopeless{Err: err}
	}
	people := audience{Service: p.Service, inside: !p.job.Outside, among: p.among}
	if err := generate(ctx, people, p.builder, p.n); err != nil {
		return err
	}
	describe(p.row, p.n)
	p.n.Actor, p.n.RequestID, p.row.Resolved, p.row.Reason = p.row.Actor, p.row.RequestID, input.Encode(p.n.Context), ""
	if err := p.findIncluded(ctx); err != nil {
		return err
	}
	for _, generator := range p.builder.Recipients {
		for recipient, err := range generator.Recipients(ctx, people, p.n) {
			if err == nil && p.job.Shared() && len(p.seen) >= sharedAudience {
				err = planning.ErrApart
			}
			if err == nil {
				err = p.add(ctx, recipient)
			}
			if err != nil {
				return err
			}
		}
	}
	if len(p.seen) == 0 {
		p.row.Reason = "its builder found nobody to tell"
	}
	return nil
}

// add plans a delivery by each of a recipient's backends, or says why not.
func (p *plan) add(ctx context.Context, r notify.Recipient) error {
	if p.seen[r.Ref] || p.among != nil && !slices.Contains(p.among, r.Ref) {
		return nil
	}
	p.seen[r.Ref] = true
	var backends []string
	for _, generator := range p.builder.Backends {
		backends = append(backends, generator.Backends(p.n, r)...)
	}
	slices.Sort(backends)
	data := ""
	if !p.fromDirectory(p.row.Type, r.Ref) {
		data = input.Encode(r.Data)
	}
	for _, backend := range slices.Compact(backends) {
		d := p.Store.NewDelivery(p.row, r.Ref, backend, p.job.WorkflowID)
		if d.Recipient, d.Reason = storable(r.Ref), p.skip(r, backend); d.Reason != "" {
			d.Status = models.DeliverySkipped
		} else if at, ok := digestTime(r, d.CreatedAt); ok && backend == notify.BackendEmail && optional(p.builder) {
			d.WorkflowID, d.Reason, d.NextAttemptAt = models.WorkDigest.WorkflowID(r.Ref.ID), "digest: it waits for the next one", &at
		} else {
			d.Data = data
		}
		if isChat(backend) && d.Unfinished() {
			d.Destination = p.chatDestination(ctx, backend, r.Ref)
		}
		if err := p.emit(r, d); err != nil {
			return err
		}
	}
	return nil
}

// storable cuts a reference down to what both databases can index.
func storable(ref notify.Ref) notify.Ref {
	const longest = 320 // of an address
	return notify.Ref{Kind: input.Storable(ref.Kind, longest), ID: input.Storable(ref.ID, longest)}
}

func (p *plan) skip(r notify.Recipient, backend string) string {
	// A digest is left to its attempt, whose fate its items share.
	if reason := unreachable(r); reason != "" && p.row.Type != DigestType {
		return reason
	}
	if storable(r.Ref) != r.Ref {
		return "directory: this is too long for an id or an address, or is not text"
	}
	r = p.withCategory(r, p.n.Type)
	for _, filter := range p.builder.Filters {
		if reason := filter.Skip(p.n, r, backend); reason != "" {
			return input.Storable(reason, 1000)
		}
	}
	if p.included[route{r.Ref, backend}] {
		return ReasonIncluded
	}
	return ""
}

// optional reports whether people may turn a builder's messages off, or put them in a digest.
func optional(b notify.Builder) bool {
	return slices.ContainsFunc(b.Filters, func(f notify.RecipientFilter) bool { _, is := f.(notify.PreferencesFilter); return is })
}
