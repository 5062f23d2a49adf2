package request

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Standing is what a caller is to one request.
type Standing struct {
	// System acts for the host. Admin reads and moderates, but does not decide.
	System, Admin                              bool
	AsCreator, AsReceiver, AsReviewer, AsTopic bool
	// Approved says that the caller, who may read the request, has approved it.
	Approved bool
}

// MayRead reports whether the caller may see the request at all.
func (s Standing) MayRead() bool { return s != Standing{} }

// MayUpdate reports whether the caller may change the request's fields.
func (s Standing) MayUpdate(r *models.Request) bool {
	return !r.IsClosed() && (s.System || s.Admin || s.AsCreator || s.AsReceiver)
}

// MayLock reports whether the caller may lock and unlock the conversation.
func (s Standing) MayLock() bool { return s.System || s.Admin || s.AsReceiver }

// MayComment reports whether the caller may add to the conversation now.
func (s Standing) MayComment(r *models.Request) bool {
	return s.System || s.Admin || s.MayRead() && !r.Locked
}

// MayTake reports whether an action is the caller's to take, whatever the status.
func (s Standing) MayTake(name string, a Action) bool {
	return s.System || s.Admin && name == Delete || slices.ContainsFunc(a.By, s.is)
}

func (s Standing) is(p Party) bool {
	return p == ByCreator && s.AsCreator || p == ByReceiver && s.AsReceiver || p == ByReviewer && s.AsReviewer
}

// Overdue reports whether a request's time has run out.
func Overdue(r *models.Request, now time.Time) bool {
	return r.ExpiresAt != nil && !now.Before(*r.ExpiresAt)
}

// Allow returns nil if a caller may take an action now. It checks that the
// action exists, then the permission, then the transition.
func (t *Type) Allow(name string, r *models.Request, s Standing, now time.Time) error {
	action, exists := t.Actions[name]
	switch {
	case name == Create:
		return fault.Invalid("This request has already been created.")
	case !exists:
		return fault.Invalid("A %s has no action %.40q.", t.ID, name)
	case !s.MayTake(name, action):
		return fault.Forbidden("Permission denied: you may not %s this request.", name)
	case !slices.Contains(action.From, r.Status) && (name != Cancel && name != Expire || !t.dropped(r)):
		return fault.Invalid("The action %s is not possible while the request is %s.", name, r.Status)
	case Overdue(r, now) && name == Submit && !r.IsOpen():
		return fault.Invalid("The draft's expires_at has passed. Change it before you submit.")
	case Overdue(r, now) && name != Expire && name != Delete:
		return errOverdue(r)
	case action.To == "" && action.WaitsOn == WaitingOn(r):
		return fault.Invalid("The action %s is not possible while the request waits on its %s.", name, action.WaitsOn)
	case name == Accept:
		return cmp.Or(t.checksRefusal(r), t.approvalsRefusal(r, s))
	case t.IsApproval(name):
		return t.allowApproval(r, s)
	}
	return nil
}

// WaitingOn returns the side whose turn it is, or "" unless the request is open.
func WaitingOn(r *models.Request) Party {
	switch {
	case !r.IsOpen() || r.Status == StatusDeleted:
		return ""
	case r.ChangesRequested:
		return ByCreator
	}
	return ByReceiver
}

// MayDecide reports whether the caller is among those who accept such a request, whatever keeps them from it now.
func (t *Type) MayDecide(s Standing) bool { return s.MayTake(Accept, t.Actions[Accept]) }

// dropped reports whether a request is open in a status that its type no longer has.
func (t *Type) dropped(r *models.Request) bool {
	return r.IsOpen() && r.Status != StatusDeleted && !slices.Contains(t.Actions[Expire].From, r.Status)
}

func errOverdue(r *models.Request) error {
	return fault.Invalid("This request expired at %s.", r.ExpiresAt.Format(time.RFC3339))
}

// Offered returns the actions that a caller may take now, as a UI shows them.
func (t *Type) Offered(r *models.Request, s Standing, now time.Time) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.Actions)), func(name string) bool {
		return name == Delete || t.Allow(name, r, s, now) != nil
	})
}

// Due returns the next thing that the clock does to a request, and when: Remind,
// Expire, or Delete for a guest's draft that was never verified. It returns ""
// if nothing is due.
func (t *Type) Due(r *models.Request) (what string, at time.Time) {
	switch {
	case r.Status == models.StatusCreated && r.Creator.Kind == notify.KindEmail:
		return Delete, r.CreatedAt.Add(link.VerifyTerm)
	case !r.IsOpen() || r.ExpiresAt == nil:
		return "", time.Time{}
	}
	what, at = Expire, *r.ExpiresAt
	for _, before := range t.RemindBefore {
		reminder := r.ExpiresAt.Add(-time.Duration(before))
		if r.Status == models.StatusSubmitted && r.RemindedAt != nil && reminder.After(*r.RemindedAt) && reminder.Before(at) {
			what, at = Remind, reminder
		}
	}
	return what, at
}
