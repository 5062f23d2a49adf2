package watchdog

import (
	"cmp"
	"context"

	"github.com/docket-project/docket/models"
)

// checkOverdue asks Temporal about the work that should have happened by now.
// Under a backlog that is much, and all in order. So a round ends with the first
// page that needs no repair, and the next round goes on from there.
func (r *round) checkOverdue(ctx context.Context) error {
	scope, resume := models.Scope{OverdueAt: r.now.Add(-r.Every * 3 / 2)}, map[int]string{}
	for i, need := range models.Needs {
		for after := r.Resume[i]; ; {
			next, repaired, err := r.check(ctx, need, scope, after)
			if err != nil {
				return err
			}
			if after = next; next != "" && repaired == 0 {
				resume[i] = next
			}
			if next == "" || repaired == 0 {
				break
			}
		}
	}
	r.Resume = resume
	return nil
}

// checkRecent asks Temporal about the work that has changed since shortly before the last round.
func (r *round) checkRecent(ctx context.Context) error {
	scope := models.Scope{ChangedSince: cmp.Or(r.At, r.now).Add(-overlap)}
	for _, need := range models.Needs {
		for after, more := "", true; more; more = after != "" {
			var err error
			if after, _, err = r.check(ctx, need, scope, after); err != nil {
				return err
			}
		}
	}
	return nil
}

// check repairs one page of work. next is "" after the last.
func (r *round) check(ctx context.Context, need models.Need, scope models.Scope, after string) (next string, repaired int, err error) {
	work, next, err := r.Store.NeededWork(ctx, need, scope, after, page)
	if len(work) < page {
		next = ""
	}
	if err == nil {
		work, err = r.withoutRelayed(ctx, work)
	}
	byCause := map[string][]models.Outbox{}
	for i := 0; i < len(work) && err == nil; i++ {
		var cause string
		if cause, err = r.diagnose(ctx, work[i], scope); cause != "" {
			byCause[cause] = append(byCause[cause], work[i])
		}
	}
	if err != nil {
		return "", 0, err
	}
	for cause, suspects := range byCause {
		// A workflow may have finished its work since the first look.
		scope.Among = suspects
		stranded, _, err := r.Store.NeededWork(ctx, need, scope, "", page)
		if err == nil {
			stranded, err = r.withoutRelayed(ctx, stranded)
		}
		if err == nil {
			err = r.repair(ctx, cause, stranded)
		}
		if repaired += len(stranded); err != nil {
			return "", 0, err
		}
	}
	return next, repaired, nil
}

// diagnose returns what is wrong with some work's workflow, or "".
func (r *round) diagnose(ctx context.Context, work models.Outbox, scope models.Scope) (cause string, err error) {
	run, err := r.describe(ctx, work.WorkflowID())
	notification := work.Kind == models.WorkNotification || work.Kind == models.WorkEvent
	switch {
	case err != nil:
		return "", err
	case !run.running() && notification:
		if carried, err := r.isCarried(ctx, work.Ref); carried || err != nil {
			return "", err
		}
		return CauseMissing, nil
	case !run.running():
		return CauseMissing, nil
	case run.busy || notification || scope.OverdueAt.IsZero():
		return "", nil // a lost signal shows once the work is overdue
	}
	return CauseAsleep, nil
}
