package request

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The values of [Search.Assignee] that name no user.
const (
	AssigneeMe   = "me"
	AssigneeNone = "none"
)

// filterByDesk narrows a query by its assignee, and by whose turn it is.
func (s *Service) filterByDesk(who Identity, search *Search, q *models.RequestQuery) (err error) {
	switch strings.ToLower(search.Assignee) {
	case "":
	case AssigneeNone:
		q.Unassigned = true
	case AssigneeMe:
		q.Assignee = who.Ref
	default:
		if q.Assignee, err = notify.ParseRef(search.Assignee); err != nil || q.Assignee.Kind != notify.KindUser {
			return fault.InvalidField("assignee", "Expected me, none, or a user such as user:2.")
		}
	}
	if search.Scope == Waiting {
		q.Statuses = []string{models.StatusSubmitted} // also of a type that was removed
		for _, t := range s.Types {
			q.Statuses = append(q.Statuses, t.awaited()...)
		}
		q.Statuses = distinct(q.Statuses)
	}
	switch search.WaitingOn {
	case "":
		return nil
	case ByCreator, ByReceiver:
	default:
		return fault.InvalidField("waiting_on", "Expected receiver or creator.")
	}
	onCreator := search.WaitingOn == ByCreator
	if search.IsOpen != nil && !*search.IsOpen || q.ChangesRequested != nil && *q.ChangesRequested != onCreator {
		q.Statuses = []string{} // no request is both
	}
	q.ChangesRequested, search.IsOpen = &onCreator, new(true)
	return nil
}

// awaited returns the statuses in which a request waits for its receiver's decision, or for its creator's changes.
func (t *Type) awaited() (statuses []string) {
	for name, action := range t.Actions {
		switch {
		case action.WaitsOn == ByCreator && action.To != "":
			statuses = append(statuses, action.To)
		case action.WaitsOn == ByCreator, name == Accept && slices.Contains(action.By, ByReceiver):
			statuses = append(statuses, action.From...)
		}
	}
	return statuses
}
