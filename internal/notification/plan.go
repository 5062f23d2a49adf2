package notification

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	planPage = 1000
	// planPatience is how long a generator or a host's resolver may keep failing.
	planPatience = 7 * 24 * time.Hour
)

// Plan stores a pending notification's deliveries, page by page, and counts
// those that the workflow has to send. Running it twice adds nothing.
func (s *Service) Plan(ctx context.Context, row *models.Notification, workflowID string) (int, error) {
	if row.Status != models.NotificationPending {
		return 0, nil
	}
	row.WorkflowID = workflowID
	p := &plan{Service: s, row: row, seen: map[notify.Ref]bool{}}
	err := errors.Join(p.run(ctx), p.awaitPage())
	_, hopeless := errors.AsType[*notify.ContextError](err)
	if err == nil || ctx.Err() != nil || models.Unavailable(err) {
		return p.pending, err
	}
	// The reason answers "why didn't it arrive?" while the workflow tries again.
	row.Status, row.Reason = models.NotificationPending, input.Storable(err.Error(), 1000)
	if hopeless || s.Store.Now().Sub(row.CreatedAt) > planPatience {
		row.Status, err = models.NotificationFailed, nil
	}
	return p.pending, errors.Join(err, s.Store.SavePlanning(ctx, row))
}

// plan is one notification being planned.
type plan struct {
	*Service
	row     *models.Notification
	builder notify.Builder
	n       *notify.Notification
	seen    map[notify.Ref]bool
	page    []models.Delivery
	digests []models.Outbox
	pending int
	// storing has the outcome of the page that is being stored, if there is one.
	storing chan error
}

func (p *plan) run(ctx context.Context) (err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = &notify.ContextError{Key: "*", Problem: fmt.Sprintf("the builder panicked: %v", problem)}
		}
	}()
	var known bool
	if p.builder, known = p.builderOf(p.row.Type, p.row.RequestID); !known {
		return &notify.ContextError{Key: "*", Problem: fmt.Sprintf("no builder is registered for the type %q", p.row.Type)}
	}
	if p.n, err = inflate(p.row, p.row.Context); err != nil {
		return err
	}
	people := audience{Service: p.Service}
	if err := generate(ctx, people, p.builder, p.n); err != nil {
		return err
	}
	describe(p.row, p.n)
	p.n.Actor, p.n.RequestID, p.row.Resolved = p.row.Actor, p.row.RequestID, input.Encode(p.n.Context)
	for _, generator := range p.builder.Recipients {
		for recipient, err := range generator.Recipients(ctx, people, p.n) {
			if err != nil {
				return err
			}
			if p.add(recipient); len(p.page) >= planPage {
				if err := p.flush(ctx); err != nil {
					return err
				}
			}
		}
	}
	if p.row.Status, p.row.Reason = models.NotificationPlanned, ""; len(p.seen) == 0 {
		p.row.Reason = "its builder found nobody to tell"
	}
	return p.flush(ctx)
}

// add plans a delivery by each of a recipient's backends, or says why not.
func (p *plan) add(r notify.Recipient) {
	if p.seen[r.Ref] {
		return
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
		d := p.Store.NewDelivery(p.row, r.Ref, backend, p.row.WorkflowID)
		if d.Reason = p.skip(r, backend); d.Reason != "" {
			d.Status = models.DeliverySkipped
		} else if at, ok := digestTime(r, d.CreatedAt); ok && backend == notify.BackendEmail && optional(p.builder) {
			d.WorkflowID, d.Reason, d.NextAttemptAt = models.WorkDigest.WorkflowID(r.Ref.ID), "digest: it waits for the next one", &at
			p.digests = append(p.digests, models.WorkFor(d.WorkflowID))
		} else {
			d.Data = data
			p.pending++
		}
		p.page = append(p.page, d)
	}
}

func (p *plan) skip(r notify.Recipient, backend string) string {
	if reason := unreachable(r); reason != "" {
		return reason
	}
	for _, filter := range p.builder.Filters {
		if reason := filter.Skip(p.n, r, backend); reason != "" {
			return input.Storable(reason, 1000)
		}
	}
	return ""
}

// optional reports whether people may turn a builder's messages off, or put them in a digest.
func optional(b notify.Builder) bool {
	return slices.ContainsFunc(b.Filters, func(f notify.RecipientFilter) bool { _, is := f.(notify.PreferencesFilter); return is })
}

// flush begins to store a page, so that the next can be planned meanwhile.
func (p *plan) flush(ctx context.Context) error {
	if err := p.awaitPage(); err != nil {
		return err
	}
	row, page, digests, done := *p.row, p.page, p.digests, make(chan error, 1)
	p.page, p.digests, p.storing = nil, nil, done
	go func() {
		done <- p.Store.Tx(ctx, func(ctx context.Context) error {
			if err := p.Store.SavePlanning(ctx, &row); err != nil {
				return err
			}
			if err := p.Store.AddDeliveries(ctx, page); err != nil {
				return err
			}
			return p.Store.Enqueue(ctx, digests...)
		})
	}()
	return nil
}

// awaitPage waits for the page that is being stored.
func (p *plan) awaitPage() (err error) {
	if p.storing != nil {
		err, p.storing = <-p.storing, nil
	}
	return err
}
