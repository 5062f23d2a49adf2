package pass

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// These keys are in the context of an event that was read from pass-core.
const (
	keyFromCore  = "from_pass_core"
	keyPerformer = "performed_by"
)

// fetched is an event as pass-core has it now, with its submission and people.
type fetched struct {
	Event
	typ, submissionID string
	metadata          any
	performer         user
	submitter         notify.Ref
	// hasAccount says that the submitter is one of PASS's users.
	hasAccount bool
	preparers  []notify.Ref
}

// fetch makes the two calls that PASS's own notification service makes.
func (s *Service) fetch(ctx context.Context, eventID string) (e fetched, err error) {
	if s.Core == nil {
		return e, errors.New("this worker has no DOCKET_PASS_CORE_URL to read the event from")
	}
	event, err := s.Core.read(ctx, "submissionEvent", input.ID(eventID), "submission,performedBy")
	if err != nil {
		return e, err
	}
	a, related := event.Data.Attributes, event.Data.Relationships
	if e.typ, err = typeOf(a.EventType); err != nil {
		return e, hopeless("PASS's event %s calls for no notification: %w", eventID, err)
	}
	if related.Submission.Data.ID == "" {
		return e, hopeless("PASS's event %s belongs to no submission", eventID)
	}
	e.Event = Event{ID: input.ID(eventID), PerformerRole: a.PerformerRole, Comment: a.Comment, Link: strings.TrimSpace(a.Link)}
	e.PerformedDate.Time, _ = input.ParseTime(a.PerformedDate) // without one, the notification's own time is used
	e.performer = event.users(related.PerformedBy.Data)[0]

	submission, err := s.Core.read(ctx, "submission", related.Submission.Data.ID, "submitter,preparers")
	if err != nil {
		return e, err
	}
	a, related = submission.Data.Attributes, submission.Data.Relationships
	e.submissionID, e.metadata = string(submission.Data.ID), a.Metadata
	e.submitter = submission.users(related.Submitter.Data)[0].ref
	if e.hasAccount = !e.submitter.IsZero(); e.submitter.Kind != notify.KindEmail {
		e.submitter = cmp.Or(addressIn(a.SubmitterEmail), e.submitter)
	}
	if e.submitter.IsZero() && (e.typ == ApprovalInvite || e.typ == ApprovalRequested) {
		return e, hopeless("PASS's submission %s has neither a submitter nor a valid submitterEmail", e.submissionID)
	}
	for _, preparer := range submission.users(related.Preparers.Data...) {
		e.preparers = append(e.preparers, preparer.ref)
	}
	return e, nil
}

// context has the keys of a whole event's. It names no entity of the directory, whose ids are not PASS's.
func (e fetched) context() notify.Object {
	event := e.Event.metadata()
	event["id"] = string(e.ID)
	c := notify.Object{
		keyFromCore: true, "event": event, "link": e.Link, "submitter": e.submitter, "preparers": e.preparers, "performer": request.ByCreator,
		"submission": notify.Object{"id": e.submissionID, "metadata": resourceMetadata(e.metadata)},
	}
	if ref := e.performer.ref; ref.Kind == notify.KindEmail {
		c["executing_user"] = ref
		c[keyPerformer] = directory.Label(ref, notify.Object{"email": ref.ID, "profile": notify.Object{"full_name": e.performer.name}})
	}
	if e.performer.ref == e.submitter && !e.submitter.IsZero() {
		c["performer"] = request.ByReceiver
	}
	return c
}
