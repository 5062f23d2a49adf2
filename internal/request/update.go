package request

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// MaxReviewers is how many users and groups may review one request.
const MaxReviewers = 15

// Patch changes the fields that it sets.
type Patch struct {
	Title       input.Optional[string]        `json:"title,omitzero"`
	Description input.Optional[string]        `json:"description,omitzero"`
	Reviewers   input.Optional[[]notify.Ref]  `json:"reviewers,omitzero"`
	Assignees   input.Optional[[]notify.Ref]  `json:"assignees,omitzero"`
	Labels      input.Optional[[]string]      `json:"labels,omitzero"`
	ExpiresAt   input.Optional[input.Time]    `json:"expires_at,omitzero"`
	Payload     input.Optional[notify.Object] `json:"payload,omitzero"`
	Receiver    input.Optional[notify.Ref]    `json:"receiver,omitzero"`
	Topic       input.Optional[notify.Ref]    `json:"topic,omitzero"`
}

func (p Patch) editsFields() bool {
	return p.Title.Set || p.Description.Set || p.ExpiresAt.Set || p.Payload.Set || p.Receiver.Set || p.Topic.Set
}

func errClosed(r *models.Request) error {
	return fault.Forbidden("A request that is %s cannot be updated.", r.Status)
}

// Update changes a request that is not closed.
func (s *Service) Update(ctx context.Context, who Identity, target Target, patch Patch) (*models.Request, error) {
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error { return s.update(ctx, request, patch) })
}

func (s *Service) update(ctx context.Context, request seen, patch Patch) error {
	r, before := request.Request, *request.Request
	onlySorts := (patch.Assignees.Set || patch.Labels.Set) && !patch.editsFields() && !patch.Reviewers.Set
	switch {
	case r.IsClosed():
		return errClosed(r)
	case !request.MayUpdate(r) && (!onlySorts || !request.typ.MayDecide(request.Standing)):
		return fault.Forbidden("Permission denied: you may not update this request.")
	case r.IsOpen() && Overdue(r, s.Store.Now()):
		return errOverdue(r)
	}
	var changes []done
	if !onlySorts {
		if err := s.edit(ctx, request, patch); err != nil {
			return err
		}
		edited, err := s.afterEdit(ctx, request, &before, patch.Reviewers)
		if changes = edited; err != nil {
			return err
		}
	}
	// A list that is sent back as it was stays as the edit has left it.
	if patch.Assignees.Set && !slices.Equal(patch.Assignees.Value, before.Assignees) {
		if change, err := s.setAssignees(ctx, request, patch.Assignees.Value); err != nil {
			return err
		} else if change != nil {
			changes = append(changes, *change)
		}
	}
	if patch.Labels.Set {
		if change, err := s.setLabels(ctx, request, patch.Labels.Value); err != nil {
			return err
		} else if change != nil {
			changes = append(changes, *change)
		}
	}
	if changes == nil {
		return nil
	}
	return s.finish(ctx, request, changes...)
}

// afterEdit sets the reviewers, and drops what no longer holds.
func (s *Service) afterEdit(ctx context.Context, request seen, before *models.Request, reviewers input.Optional[[]notify.Ref]) (changes []done, err error) {
	r, edit := request.Request, done{step: StepEdit}
	// A guess at a hidden title counts as a change even if it is right, or the checks would confirm it.
	if r.Title != before.Title || r.OwnTitle != before.OwnTitle || r.Description != before.Description || !sameSubstance(r, before) {
		if voided, err := s.void(ctx, request); err != nil {
			return nil, err
		} else if voided {
			changes = append(changes, done{step: StepVoid})
		}
	}
	if reviewers.Set {
		if edit.notices, err = s.setReviewers(ctx, request, reviewers.Value); err != nil {
			return nil, err
		}
	}
	var dismissed []done
	if !slices.Equal(before.Reviewers, r.Reviewers) {
		edit.step = StepReviewers
		dismissed, err = s.dismissFrom(ctx, r)
	}
	return slices.Concat([]done{edit}, changes, dismissed), err
}

// edit applies all of a patch but its lists.
func (s *Service) edit(ctx context.Context, request seen, patch Patch) error {
	r, before := request.Request, *request.Request
	typed, err := s.patchTitle(ctx, request, patch.Title)
	if err != nil {
		return err
	}
	// The description that stands in for none may come back with the rest.
	if patch.Description.Set && (r.Description != "" || patch.Description.Value != request.typ.roleSentence(r.Payload)) {
		r.Description = patch.Description.Value
	}
	var moved *time.Time
	if at := patch.ExpiresAt.Value; patch.ExpiresAt.Set && !at.Equal(*cmp.Or(r.ExpiresAt, &time.Time{})) {
		if err := request.checkDeadlineChange(); err != nil {
			return err
		}
		moved = at.Ptr()
		r.ExpiresAt, r.RemindedAt = moved, new(s.Store.Now())
	}
	if err := s.checkFields(r, moved); err != nil {
		return err
	}
	entities, err := s.patchSubstance(ctx, request, patch)
	if err != nil {
		return err
	}
	if r.Topic != before.Topic && !typed && !r.OwnTitle {
		r.Title = "" // it was the other topic's
	}
	if err := s.settleTitle(ctx, request.who, r, entities, typed); err != nil {
		return err
	}
	if sameSubstance(r, &before) || r.IsOpen() {
		return s.logEdit(ctx, request, &before)
	}
	return s.announce(ctx, Change{r, request.typ, Create, request.who.Ref})
}

// patchTitle reports whether the title is new. One that is sent back as the caller saw it is not.
func (s *Service) patchTitle(ctx context.Context, request seen, given input.Optional[string]) (typed bool, err error) {
	title := strings.TrimSpace(given.Value)
	if !given.Set {
		return false, nil
	} else if title == "" {
		return false, fault.InvalidField("title", "It cannot be empty.")
	}
	v, err := s.ViewerOf(ctx, request.who, request.Request)
	if err != nil || title == v.ShownTitle() {
		return false, err
	}
	request.Title = title
	return true, nil
}

func (r seen) checkDeadlineChange() error {
	switch {
	case r.System || r.Admin:
		return nil
	case !slices.ContainsFunc(r.typ.DeadlineBy, r.is):
		return fault.Forbidden("Permission denied: only the %s may change this request's deadline (the rule deadline_by).", joined(r.typ.DeadlineBy, " or the "))
	case r.typ.Joins == ByReceiver && !slices.Contains(r.typ.DeadlineBy, ByReceiver):
		return mayGrantRole(r.who, r.Creator, roleOf(r.Request)) // keeping an invitation open is as good as making it
	}
	return nil
}

func sameSubstance(a, b *models.Request) bool {
	return a.Receiver == b.Receiver && a.Topic == b.Topic && a.Payload == b.Payload && a.GuestToken == b.GuestToken
}

// patchSubstance changes what the receiver decides on, which only a draft may, apart from its terms.
// A client that sends the whole request back repeats these fields unchanged.
func (s *Service) patchSubstance(ctx context.Context, request seen, patch Patch) (Entities, error) {
	r, before := request.Request, *request.Request
	if patch.Receiver.Set {
		r.Receiver = patch.Receiver.Value
	}
	if patch.Topic.Set {
		r.Topic = patch.Topic.Value
	}
	var terms notify.Object
	if payload := patch.Payload.Value; patch.Payload.Set {
		if r.IsOpen() {
			payload, terms = request.typ.splitTerms(r.Payload, payload)
		}
		if err := request.typ.setPayload(r, payload); err != nil {
			return nil, err
		}
		if err := request.checkGuestPayload(&before, payload); err != nil {
			return nil, err
		}
	}
	if sameSubstance(r, &before) {
		if err := s.setTerms(ctx, request, terms); err != nil {
			return nil, err
		}
		return s.Directory.Expand(ctx, r.Creator, r.Receiver, r.Topic)
	}
	if r.Status != models.StatusCreated {
		return nil, fault.Invalid("The payload, receiver and topic can change only before a request is submitted.")
	}
	return s.settleParties(ctx, request.who, request.typ, r, &before)
}

func (s *Service) setReviewers(ctx context.Context, request seen, wanted []notify.Ref) ([]notice, error) {
	r := request.Request
	if len(wanted) > 100*MaxReviewers {
		wanted = wanted[:100*MaxReviewers]
	}
	var reviewers []notify.Ref
	for _, ref := range wanted {
		if !slices.Contains(reviewers, ref) {
			reviewers = append(reviewers, ref)
		}
	}
	added, removed := without(reviewers, r.Reviewers), without(r.Reviewers, reviewers)
	switch {
	case len(added)+len(removed) == 0:
		return nil, nil
	case !r.IsOpen() || !request.typ.MayDecide(request.Standing):
		return nil, fault.Forbidden("Permission denied: only those who may accept a request choose its reviewers.")
	case len(reviewers) > MaxReviewers:
		return nil, fault.InvalidField("reviewers", "A request may have at most %d reviewers.", MaxReviewers)
	}
	if err := s.checkAction(ctx, request, Decline); err != nil {
		return nil, err
	}
	entities, err := s.Directory.Expand(ctx, slices.Concat(reviewers, removed)...)
	if err != nil {
		return nil, err
	}
	for _, ref := range added {
		if err := checkParty("reviewers", ref, []string{notify.KindUser, notify.KindGroup}, entities); err != nil {
			return nil, err
		}
	}
	r.Reviewers = reviewers
	eventID, err := s.log(ctx, r, request.who.Ref, models.EventReviewers, reviewersEntry(reviewers, added, removed))
	if err != nil || len(added) == 0 {
		return nil, err
	}
	return []notice{{typ: ReviewerNotification, actor: request.who.Ref, eventID: eventID, context: notify.Object{"reviewers": added}}}, nil
}

func reviewersEntry(reviewers, added, removed []notify.Ref) models.EventPayload {
	entry := models.EventPayload{Event: "reviewers_updated", Content: "updated the reviewers", Reviewers: reviewers}
	if len(removed) == 0 {
		entry.Content, entry.Reviewers = "added reviewers", added
	} else if len(added) == 0 {
		entry.Content, entry.Reviewers = "removed reviewers", removed
	}
	return entry
}

func without(refs, unwanted []notify.Ref) []notify.Ref {
	return slices.DeleteFunc(slices.Clone(refs), func(ref notify.Ref) bool { return slices.Contains(unwanted, ref) })
}

// SetLocked locks or unlocks a request's conversation.
func (s *Service) SetLocked(ctx context.Context, who Identity, id string, locked bool) error {
	action, event := StepUnlock, "unlocked"
	if locked {
		action, event = StepLock, "locked"
	}
	_, err := s.change(ctx, who, Target{ID: id}, func(ctx context.Context, request seen) error {
		if !request.MayLock() {
			return fault.Forbidden("Permission denied: only the receiver may lock or unlock a conversation.")
		}
		if request.Locked == locked {
			return fault.Forbidden("The conversation is already %s.", event)
		}
		request.Locked = locked
		if _, err := s.log(ctx, request.Request, who.Ref, models.EventLog, models.EventPayload{Event: event}); err != nil {
			return err
		}
		if err := s.save(ctx, request.Request); err != nil {
			return err
		}
		return s.tell(ctx, request.Request, who.Ref, action)
	})
	return err
}
