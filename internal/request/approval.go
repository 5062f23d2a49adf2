package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// MaxApprovals is the most deciders that an accept may need.
const MaxApprovals = 10

// LoggedVoid is the log entry of approvals or checks that no longer count.
const LoggedVoid = "voided"

// IsApproval reports whether an action counts towards an accept.
func (t *Type) IsApproval(action string) bool { return action == Approve && t.countsApprovals }

// hasSeveralDeciders reports whether some request of the type can have more than one decider.
func (t *Type) hasSeveralDeciders() bool {
	by := t.Actions[Accept].By
	return slices.Contains(by, ByReviewer) || slices.Contains(by, ByReceiver) && slices.ContainsFunc(t.Receiver, isBody)
}

// isBody reports whether a kind of receiver stands for many people.
func isBody(kind string) bool {
	return kind == notify.KindCommunity || kind == notify.KindGroup || kind == KindNone || kind == ""
}

// ApprovalsRequired returns how many different deciders a request's accept needs.
func (t *Type) ApprovalsRequired(r *models.Request) int {
	if !t.countsApprovals {
		return 1
	}
	return max(1, t.Approvals, r.CommunityApprovals)
}

func approvers(r *models.Request) []notify.Ref {
	users := make([]notify.Ref, len(r.Approvals))
	for i, approval := range r.Approvals {
		users[i] = notify.User(approval.User)
	}
	return users
}

// addsApproval reports whether the caller's consent would be one more.
func (s Standing) addsApproval() bool { return !s.Approved && (s.System || !s.AsCreator) }

func (t *Type) allowApproval(r *models.Request, s Standing) error {
	switch {
	case t.ApprovalsRequired(r) == 1:
		return fault.Invalid("This request needs no approvals: one decider may accept it.")
	case s.System:
		return fault.Forbidden("Permission denied: an approval is a person's. Act as the user who gives it.")
	case s.AsCreator:
		return fault.Forbidden("Permission denied: a request's creator cannot approve it.")
	case s.Approved:
		return fault.Invalid("You have approved this request already.")
	}
	return nil
}

func (t *Type) approvalsRefusal(r *models.Request, s Standing) error {
	required, given := t.ApprovalsRequired(r), len(r.Approvals)
	if s.addsApproval() {
		given++
	}
	if required == 1 || given >= required {
		return nil
	}
	return fault.Invalid("An accept needs the approval of %d different deciders, not counting the creator. With yours it would have %d.", required, given)
}

// checkApprovable refuses a receiver who alone could never give the approvals that are needed.
func (t *Type) checkApprovable(r *models.Request) error {
	if n := t.ApprovalsRequired(r); n > 1 && !isBody(r.Receiver.Kind) && !slices.Contains(t.Actions[Accept].By, ByReviewer) {
		return fault.InvalidField("receiver", "This request needs %d approvals, so it cannot go to one person (the rule approvals).", n)
	}
	return nil
}

// readApprovalRule copies into a request how many deciders its community wants now.
func (s *Service) readApprovalRule(ctx context.Context, t *Type, r *models.Request) (err error) {
	if t.countsApprovals && r.Receiver.Kind == notify.KindCommunity {
		r.CommunityApprovals, err = s.Store.ApprovalsOf(ctx, r.Receiver, r.Type)
	}
	return err
}

// approve notes the consent of whoever approves or accepts, where several are needed.
func (s *Service) approve(ctx context.Context, request seen) error {
	r := request.Request
	if request.typ.ApprovalsRequired(r) == 1 || request.System || !request.addsApproval() {
		return nil
	}
	r.Approvals = append(r.Approvals, models.Approval{User: request.who.Ref.ID, Created: s.Store.Now()})
	return s.holdDeciders(ctx, request, "approvals", request.who.Ref)
}

// void drops the approvals and checks of a request whose content is about to be saved
// as changed. If there were any, it reports so, and says so in an open request's timeline.
func (s *Service) void(ctx context.Context, request seen) (voided bool, err error) {
	r := request.Request
	var lost []string
	if len(r.Approvals) > 0 {
		lost = append(lost, "approvals")
	}
	if len(r.Checks) > 0 {
		lost = append(lost, "checks")
	}
	r.Approvals, r.Checks, r.ContentRevision = nil, nil, r.Revision+1
	if lost != nil && r.IsOpen() {
		entry := models.EventPayload{Event: LoggedVoid, Content: "voided the " + joined(lost, " and ") + ", since the request has changed", Fields: lost}
		_, err = s.log(ctx, r, notify.System, models.EventLog, entry)
	}
	return lost != nil, err
}
