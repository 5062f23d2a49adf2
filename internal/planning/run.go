package planning

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// run is one try at a job.
type run struct {
	*Planner
	job    Job
	watch  crash.Watch
	result Result
	// inline is the largest context that it reads with its neighbours'.
	inline int
	// retry is why the job's lone notification should be tried again.
	retry error

	// mails counts those of the notification that is being planned.
	mails int

	lot lot
	// storing has the outcome of the lot that is being stored, if there is one.
	storing chan stored
}

func (r *run) all(ctx context.Context) error {
	if r.inline = inline; r.watch.Counting {
		r.inline = 0 // reading a context may be what kills
	}
	release, err := r.small.Reserve(ctx, "", len(r.job.IDs)*r.inline)
	if err != nil {
		return err
	}
	defer release()
	rows, err := r.Store.SizedNotifications(ctx, r.job.IDs, r.inline)
	if err != nil {
		return err
	}
	if r.job.Replay == nil {
		rows = slices.DeleteFunc(rows, func(n models.SizedNotification) bool { return n.Status != models.NotificationPending })
	}
	bySource := map[Source][]*models.Notification{}
	for i := range rows {
		source := r.sourceOf(&rows[i].Notification)
		bySource[source] = append(bySource[source], &rows[i].Notification)
	}
	expands := map[Source]Expand{}
	for source, share := range bySource {
		if expands[source], err = source.Prepare(ctx, r.job, share); err != nil {
			return err
		}
	}
	r.result.Notifications = len(rows)
	for i := range rows {
		if err := r.one(ctx, &rows[i], expands[r.sourceOf(&rows[i].Notification)]); err != nil {
			return err
		}
	}
	if len(rows) == 1 && !r.job.Shared() {
		r.result.Type, r.result.RequestID = rows[0].Type, rows[0].RequestID
	}
	return r.flush(ctx)
}

func (r *run) sourceOf(n *models.Notification) Source {
	return cmp.Or(r.job.Replay, r.Sources[n.Source], r.Sources[models.WorkNotification])
}

// one plans a notification. It returns an error only if Docket itself cannot work.
func (r *run) one(ctx context.Context, row *models.SizedNotification, expand Expand) (halt error) {
	n := &row.Notification
	r.mails = 0
	var problem error
	err := r.watch.Item(ctx, n.ID, func() {
		problem = r.withContext(ctx, row, func() error {
			return expand(ctx, n, func(d models.Delivery) error {
				if r.add(n, d); r.lot.full() {
					halt = r.flush(ctx)
				}
				return halt
			})
		})
	})
	if errors.Is(err, crash.ErrFatal) {
		problem = &Hopeless{err}
	} else if err != nil {
		return err
	}
	if halt != nil || ctx.Err() != nil || models.Unavailable(problem) {
		return cmp.Or(halt, ctx.Err(), problem)
	}
	r.finish(n, problem)
	if r.watch.Counting { // the next may kill the process
		return errors.Join(r.flush(ctx), r.await())
	}
	return nil
}

// withContext runs work while a notification has its Context, however large.
func (r *run) withContext(ctx context.Context, row *models.SizedNotification, work func() error) error {
	defer func() { row.Context = "" }()
	if row.Size > r.inline {
		// At worst, JSON decodes to many times the memory of real metadata. Even the
		// largest leaves some of the budget, so that a stream of small ones cannot starve it.
		release, err := r.budgets[r.job.Outside].Reserve(ctx, "", min(6*row.Size, largeBudget*3/4))
		if err != nil {
			return err
		}
		defer release()
		contexts, err := r.Store.Contexts(ctx, []string{row.ID})
		if err != nil {
			return err
		}
		row.Context = contexts[row.ID]
	}
	return crash.Contain(work)
}

// finish decides what becomes of a notification whose source has returned.
func (r *run) finish(n *models.Notification, problem error) {
	_, hopeless := errors.AsType[*Hopeless](problem)
	_, panicked := errors.AsType[*crash.Panic](problem)
	e := r.lot.entryOf(n)
	switch {
	case problem == nil:
		e.Status = models.NotificationPlanned
		return
	case hopeless || panicked || r.job.Replay != nil || r.Store.Now().Sub(n.CreatedAt) > patience:
		e.Status = models.NotificationFailed
	case r.job.Shared():
		if e.Status, e.moved = models.NotificationPending, new(n.WorkAlone()); errors.Is(problem, ErrFull) {
			e.moved = new(n.Work())
		}
	case !r.job.Outside:
		e.Status, r.result.Outside = models.NotificationPending, true
	default:
		e.Status, r.retry = models.NotificationPending, problem
	}
	if !errors.Is(problem, ErrApart) && !errors.Is(problem, ErrFull) {
		// The reason answers "why didn't it arrive?", also while it is tried again.
		e.Reason = input.Storable(problem.Error(), maxReason)
	}
}

const maxReason = 1000
