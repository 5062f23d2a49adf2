package coar

import (
	"cmp"
	"context"
	"slices"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// OnChange sends a request's Offer and Undo, and lets nobody answer in the service's place.
func (s *Service) OnChange(ctx context.Context, c request.Change) error {
	switch {
	case c.Request.Type != RequestType:
		return nil
	case c.Action == request.Submit:
		return s.makeOffer(ctx, c.Request)
	case c.Action == request.Cancel:
		return s.undo(ctx, c.Request)
	case slices.Contains(serviceActions, c.Action) && ctx.Value(forService{}) == nil:
		return fault.Forbidden("Permission denied: only the service that was asked can answer, by a message to the inbox.")
	}
	return nil
}

func (s *Service) makeOffer(ctx context.Context, r *models.Request) error {
	if err := s.takeTurn(ctx, r.Receiver.ID); err != nil {
		return err
	}
	actor, err := s.Store.Actor(ctx, r.Receiver.ID)
	if err != nil {
		return err
	}
	offered, err := s.loadRecord(ctx, r.Topic.ID)
	if err != nil {
		return err
	}
	payload, err := input.Object(r.Payload)
	if err != nil {
		return err
	}
	o := &models.Offer{
		RequestID: r.ID, ActorID: actor.ID, RecordID: offered.ID, UserID: r.Creator.ID,
		Kind: cmp.Or(notify.Text(payload, "kind"), kindsOf(actor)[0]), CreatedAt: s.Store.Now(),
	}
	resource, err := s.checkOffer(ctx, o, actor, offered)
	if err != nil {
		return err
	}
	// A request that names no kind reads as one for an endorsement. A draft is left so, since its receiver may change.
	if r.Payload == "{}" && o.Kind != RequestKinds[0] {
		r.Payload = input.Encode(notify.Object{"kind": o.Kind})
		if err := s.Store.SaveRequest(ctx, r, s.Requests.Types.Of(r).Grants(r)); err != nil {
			return err
		}
	}
	message := activity.NewOffer(s.origin(), targetOf(actor), activity.Kind(o.Kind), resource, contentOf(offered.body))
	if message.InReplyTo, err = s.supersede(ctx, o, offered); err != nil {
		return err
	}
	o.ActivityID, o.Body = message.ID, input.Encode(message)
	if err := s.Store.PutOffer(ctx, o); err != nil {
		return err
	}
	return s.sendFor(ctx, offerNotification, o, message)
}

// checkOffer refuses what the service would, and returns how the Offer names the record.
func (s *Service) checkOffer(ctx context.Context, o *models.Offer, actor *models.Actor, offered record) (activity.Resource, error) {
	resource, hasDOI, err := s.resourceOf(ctx, offered)
	if err != nil {
		return resource, err
	}
	asker, err := s.person(ctx, o.UserID)
	if err != nil {
		return resource, err
	}
	given, err := s.Store.CountEndorsements(ctx, models.EndorsementQuery{RecordIDs: []string{o.RecordID}, ActorID: actor.ID, Kinds: []string{o.Kind}})
	switch {
	case err != nil:
	case actor.InboxURL == "":
		err = fault.InvalidField("receiver", "%s takes no requests: it has no inbox_url.", actor.Name)
	case !slices.Contains(kindsOf(actor), o.Kind):
		err = fault.InvalidField("payload.kind", "%s takes only requests of the kind %s.", actor.Name, kindsOf(actor)[0])
	case !covers(actor, offered):
		err = fault.InvalidField("receiver", "%s is limited to other communities or records.", actor.Name)
	case directory.NormalPage(resource.ID) == "":
		err = fault.InvalidField("topic", "The record needs its landing page, as links.self_html.")
	case actor.NeedsDOI && !hasDOI:
		err = fault.InvalidField("topic", "%s needs a DOI, and the record has none.", actor.Name)
	case asker == nil:
		err = fault.InvalidField("created_by", "The service needs your mail address, and the directory has none.")
	case len(given) > 0:
		err = fault.Invalid("This version already has its %s from %s.", o.Kind, actor.Name)
	}
	return resource, err
}

// supersede looks at the last request to the same service about any version. If
// that was tentatively rejected, it is closed, and the id of the rejection is returned.
// If its Offer was given up on, it is cancelled, which sends an Undo in case the Offer did arrive.
func (s *Service) supersede(ctx context.Context, o *models.Offer, offered record) (rejectionID string, err error) {
	last, err := optional(s.Store.LatestOffer(ctx, o.ActorID, offered.versions))
	if last == nil {
		return "", err
	}
	r, err := s.Store.LockRequest(ctx, last.RequestID)
	if err != nil {
		return "", err
	}
	abandoned, err := s.abandoned(ctx, last)
	abandoned = abandoned && r.Status == models.StatusSubmitted
	note := `<p>It was resubmitted as <a href="` + s.Links.Request(o.RequestID) + `">a new request</a>.</p>`
	switch {
	case err != nil:
		return "", err
	case (abandoned || r.Status == statusTentativelyRejected) && request.Overdue(r, s.Store.Now()):
		err = s.Requests.Tick(ctx, r.ID)
	case abandoned:
		err = s.advance(ctx, r.ID, request.Cancel, note)
	case r.Status == statusTentativelyRejected:
		err = s.advance(ctx, r.ID, actionSupersede, note)
	case r.IsOpen():
		return "", fault.Invalid("This is a duplicate: the service has yet to answer the request %s about this record.", r.ID)
	case r.Status != models.StatusExpired || last.RejectionID == "":
		return "", nil
	}
	if err != nil {
		return "", err
	}
	last.SuccessorID = o.RequestID
	return last.RejectionID, s.Store.PutOffer(ctx, last)
}

func (s *Service) undo(ctx context.Context, r *models.Request) error {
	o, err := optional(s.Store.Offer(ctx, r.ID))
	if o == nil {
		return err
	}
	var offer activity.Node
	if err := input.JSON([]byte(o.Body), &offer); err != nil {
		return err
	}
	return s.sendFor(ctx, undoNotification, o, activity.NewUndo(offer))
}

// sendFor leaves the start to the request's workflow, which keeps an Undo behind its Offer.
func (s *Service) sendFor(ctx context.Context, typ string, o *models.Offer, message *activity.Node) error {
	n := &models.Notification{Type: typ, RequestID: o.RequestID, ResourceID: o.RecordID, EventID: message.ID}
	return s.send(ctx, n, envelope{Actor: o.ActorID, User: o.UserID, Message: message})
}
