package request

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// State is all that a request's workflow knows. It holds no address or text.
type State struct {
	Type     string `json:"type"`
	Number   string `json:"number,omitempty"`
	Status   string `json:"status"`
	Revision int    `json:"revision"`
	Effect   string `json:"effect,omitempty"`
	// Due is what the clock does next, at DueAt: remind, expire or delete.
	Due   string    `json:"due,omitempty"`
	DueAt time.Time `json:"due_at,omitzero"`
	// Notifications were left by the first release for the workflow to start.
	Notifications []string `json:"notifications,omitempty"`
	// Finished says that the request is closed or gone, and no effect is pending.
	Finished bool `json:"finished,omitempty"`
}

// Outline returns the part of a request's state that needs no knowledge of its type.
func Outline(r *models.Request) State {
	return State{Type: r.Type, Number: formatNumber(r.Number), Status: r.Status, Revision: r.Revision, Effect: r.Effect}
}

func (s *Service) stateOf(r *models.Request) State {
	state := Outline(r)
	if state.Finished = r.Status == StatusDeleted || r.IsClosed() && r.Effect != models.EffectPending; !state.Finished {
		state.Due, state.DueAt = s.Types.Of(r).Due(r)
	}
	return state
}

// State reads a request for its workflow.
func (s *Service) State(ctx context.Context, id string) (State, error) {
	state := State{Status: StatusDeleted, Finished: true}
	r, err := s.Store.Request(ctx, id)
	if err == nil {
		state, err = s.stateOf(r), s.correctDue(ctx, r)
	}
	if err != nil && !fault.IsNotFound(err) {
		return state, err
	}
	// Read second, so that they are at least as new as the revision.
	state.Notifications, err = s.Store.UnplannedTransitions(ctx, id)
	return state, err
}

// Tick does what the clock has made due, if anything.
func (s *Service) Tick(ctx context.Context, id string) error {
	_, err := s.TakeDue(ctx, id)
	return err
}

// TakeDue reminds of a request, expires it or deletes it, if that is due.
func (s *Service) TakeDue(ctx context.Context, id string) (taken Step, err error) {
	_, err = s.change(context.WithValue(ctx, resultKey{}, &taken), systemIdentity, Target{ID: id}, func(ctx context.Context, request seen) error {
		r, now := request.Request, s.Store.Now()
		due, at := request.typ.Due(r)
		if due == Remind && Overdue(r, now) {
			due = Expire // after a long outage, a reminder is of no use
		}
		switch {
		case due == "" || at.After(now):
			taken = Step{State: s.stateOf(r)}
			return s.correctDue(ctx, r)
		case due != Remind:
			return s.take(ctx, request, step{action: due})
		}
		r.RemindedAt = &now
		if err := s.store(ctx, r); err != nil {
			return err
		}
		return s.tell(ctx, r, notify.System, Remind, notice{typ: request.typ.NotificationType(Remind), actor: notify.System})
	})
	if fault.IsNotFound(err) {
		return Step{State: State{Status: StatusDeleted, Finished: true}}, nil
	}
	return taken, err
}

// dueAt returns when the clock next does something to a request, or nil.
func (s *Service) dueAt(r *models.Request) *time.Time {
	if due, at := s.Types.Of(r).Due(r); due != "" {
		return &at
	}
	return nil
}

// correctDue mends the time by which the watchdog goes, after a change to the type's reminders.
func (s *Service) correctDue(ctx context.Context, r *models.Request) error {
	if at := s.dueAt(r); (at == nil) != (r.DueAt == nil) || at != nil && at.Sub(*r.DueAt).Abs() > time.Second {
		return s.Store.MoveDue(ctx, r, at)
	}
	return nil
}
