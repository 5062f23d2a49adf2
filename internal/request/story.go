package request

import (
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The steps that are not a type's actions.
const (
	StepComment       = "comment"
	StepEditComment   = "edit-comment"
	StepDeleteComment = "delete-comment"
	StepEdit          = "edit"
	StepReviewers     = "reviewers"
	StepLock          = "lock"
	StepUnlock        = "unlock"
	StepRedeem        = "redeem-invitation"
	StepAssignees     = "assignees"
	StepLabels        = "labels"
	StepChecks        = "checks"
	// StepVoid is the loss of approvals or checks.
	StepVoid = "void"
	// StepEffect is a change in how the host's effect stands.
	StepEffect = "effect"
)

// PublishedSteps are the steps that are announced as actions are.
var PublishedSteps = []string{StepAssignees, StepLabels, StepChecks, StepVoid}

// done is one step of a change, with its notifications.
type done struct {
	step    string
	notices []notice
}

// finish saves a change that is no action as one revision, and tells of each of its steps.
func (s *Service) finish(ctx context.Context, request seen, steps ...done) error {
	err := s.save(ctx, request.Request)
	for i := 0; i < len(steps) && err == nil; i++ {
		err = s.tellOf(ctx, request, steps[i])
	}
	return err
}

func (s *Service) tellOf(ctx context.Context, request seen, d done) error {
	if slices.Contains(PublishedSteps, d.step) {
		if err := s.announce(ctx, Change{request.Request, request.typ, d.step, request.who.Ref}); err != nil {
			return err
		}
	}
	return s.tell(ctx, request.Request, request.who.Ref, d.step, d.notices...)
}

// Step is one thing that happened to a request, as its workflow's history shows
// it. It holds no name, address or text.
type Step struct {
	// Action is "" if nothing happened, and the step only reports the state.
	Action string `json:"action,omitempty"`
	// By is who took it: user:2, system, or guest.
	By      string    `json:"by,omitempty"`
	Started []Started `json:"started,omitempty"`
	// State is how the request stands after it.
	State
}

// First reports whether the step made the request.
func (s Step) First() bool { return s.Revision == 1 && (s.Action == Create || s.Action == Submit) }

// Started is a notification that a step started.
type Started struct {
	Notification string `json:"notification"`
	Type         string `json:"type"`
	// Held says that it waits for the host's effect.
	Held bool `json:"held,omitempty"`
}

// anonymous names an actor for workflow history.
func anonymous(actor notify.Ref) string {
	switch {
	case actor == notify.System:
		return "system"
	case actor.Kind == notify.KindEmail:
		return "guest"
	case strings.Contains(actor.ID, "@"): // a host whose ids are addresses
		return actor.Kind
	}
	return actor.String()
}

func (s *Service) stepOf(r *models.Request, by notify.Ref, action string, notifications []*models.Notification) Step {
	step := Step{Action: action, By: anonymous(by), State: s.stateOf(r)}
	for _, n := range notifications {
		step.Started = append(step.Started, Started{n.ID, n.Type, n.Status == models.NotificationHeld})
	}
	return step
}

// tell ends every change to a request, in its transaction: it starts the
// change's notifications, and signals the step to the request's workflow.
func (s *Service) tell(ctx context.Context, r *models.Request, by notify.Ref, action string, notices ...notice) error {
	rows := make([]*models.Notification, len(notices))
	for i, n := range notices {
		rows[i] = n.about(r)
	}
	step := s.stepOf(r, by, action, rows)
	_, isAction := s.Types.Of(r).Actions[action]
	if result, own := ctx.Value(resultKey{}).(*Step); own {
		*result = step
	} else if isAction || !step.Finished { // else the workflow has ended, as for a comment on a closed request
		return s.Store.AddNotificationsAndWork(ctx, rows, signalOf(r, step))
	}
	return s.Store.AddNotifications(ctx, rows...)
}

func signalOf(r *models.Request, step Step) models.Outbox {
	return models.Outbox{Kind: models.WorkRequest, Ref: r.ID, Revision: r.Revision, Detail: input.Encode(step)}
}

// resultKey marks the context of a step that the workflow takes itself. That
// step is its activity's result, and needs no signal.
type resultKey struct{}
