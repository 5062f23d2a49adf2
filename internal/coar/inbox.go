package coar

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const notAuthorized = "Actor not authorized for this record"

var errUnsupported = fault.New(http.StatusUnprocessableEntity, "Unsupported notification type")

// Malformed refuses a message, and lists every fault.
func Malformed(faults ...string) *fault.Error {
	return &fault.Error{Status: http.StatusBadRequest, Message: "Invalid notification format", Errors: []fault.Field{{Field: "body", Messages: faults}}}
}

// Receive stores a message for processing, and returns its id. A repeat gets the id of the first.
// One that it refuses is kept for operators.
func (s *Service) Receive(ctx context.Context, from Sender, body []byte) (id string, err error) {
	if id, err = s.receive(ctx, from, body, models.NewID); fault.Status(err) != 0 {
		err = s.Refuse(ctx, from, body, err)
	}
	return id, err
}

func (s *Service) receive(ctx context.Context, from Sender, body []byte, newID func() string) (id string, err error) {
	a, err := activity.Read(body)
	if faults, is := errors.AsType[activity.Faults](err); is {
		return "", Malformed(faults...)
	} else if err != nil {
		return "", errUnsupported
	}
	if from = from.named(a); len(from) == 0 {
		return "", fault.Forbidden(notAuthorized)
	}
	m := models.COARMessage{ActivityID: a.ID, ActivityKey: keyOf(a.ID), Digest: secret.Hash("body", a.Canonical), Kind: string(a.Kind), Body: string(body)}
	if a.ID == "" {
		m.ActivityKey = m.Digest
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.Serialize(ctx, m.ActivityKey); err != nil {
			return err
		}
		first, err := optional(s.Store.COARMessageByKey(ctx, from.ids(), m.ActivityKey))
		switch {
		case err != nil:
			return err
		case first == nil:
			first = new(m)
			first.ID = newID()
			err = s.admit(ctx, from, a, first)
		case first.Digest != m.Digest:
			return fault.Conflict("A different notification with this id was already received")
		}
		id = first.ID
		return err
	})
	return id, err
}

func keyOf(activityID string) string { return secret.Hash("id", activityID) }

// admit stores a new message under the likeliest of the actors that share its URI: the one that it
// continues a thread of, else the one whose inbox or id is its origin's, else one that was asked about the record.
func (s *Service) admit(ctx context.Context, from Sender, a *activity.Activity, m *models.COARMessage) error {
	t, err := s.threadOf(ctx, from.ids(), a)
	if err != nil {
		return err
	}
	from = from.prefer(func(actor models.Actor) bool { return t.offer != nil && actor.ID == t.offer.ActorID }).
		prefer(func(actor models.Actor) bool { return t.earlier != nil && actor.ID == t.earlier.ActorID }).likeliest(a)
	m.ActorID, m.CreatedAt = from[0].ID, s.Store.Now()
	for i := 0; i < len(from) && len(from) > 1; i++ {
		if _, offer, err := s.awaited(ctx, from[i].ID, a, m.CreatedAt); offer != nil {
			m.ActorID = offer.ActorID
			break
		} else if err != nil && fault.Status(err) == 0 {
			return err
		}
	}
	if err := s.noteOffer(ctx, m, t.offer); err != nil {
		return err
	}
	return s.queue(ctx, m)
}

// noteOffer links a message to the Offer that it answers, if any. An answer must
// not bring back the name of a user who was deleted meanwhile.
func (s *Service) noteOffer(ctx context.Context, m *models.COARMessage, offer *models.Offer) error {
	if offer == nil {
		return nil
	}
	m.RequestID = offer.RequestID
	_, err := s.Directory.Get(ctx, notify.User(offer.UserID))
	if fault.IsNotFound(err) {
		return eraseAsker(m)
	}
	return err
}

func (s *Service) queue(ctx context.Context, m *models.COARMessage) error {
	m.Status, m.Reason, m.ProcessedAt = models.MessageReceived, "", nil
	if err := s.Store.PutCOARMessage(ctx, m); err != nil {
		return err
	}
	return s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkMessage, Ref: m.ID})
}

// Rerun processes a message again that failed, was ignored, or came under a URI that was not registered.
func (s *Service) Rerun(ctx context.Context, id string) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		m, err := s.Store.LockCOARMessage(ctx, id)
		if err != nil {
			return err
		}
		switch {
		case !mayRerun(m):
			return fault.Conflict("This message is %s, and cannot be run again.", m.Status)
		case m.Status == models.MessageRefused:
			return s.readmit(ctx, m)
		}
		return s.queue(ctx, m)
	})
}

func mayRerun(m *models.COARMessage) bool {
	return m.Status == models.MessageFailed || m.Status == models.MessageIgnored || m.Status == models.MessageRefused && m.Digest != ""
}

// MessageURL is where a message's sender can read it.
func (s *Service) MessageURL(id string) string { return s.InboxURL() + "/" + id }

// Sent lists the URLs of a sender's own messages, newest first.
func (s *Service) Sent(ctx context.Context, from Sender, page models.Page) (models.List[string], error) {
	list, err := s.Store.COARMessages(ctx, models.MessageQuery{Senders: from.ids()}, page)
	return models.Map(list, func(m *models.COARMessage) string { return s.MessageURL(m.ID) }), err
}

// SentBody returns one of a sender's own messages, as it was received.
func (s *Service) SentBody(ctx context.Context, from Sender, id string) ([]byte, error) {
	m, err := optional(s.Store.COARMessage(ctx, id))
	if err != nil {
		return nil, err
	}
	if m == nil || m.Status == models.MessageRefused || m.Status == models.MessagePruned || !slices.Contains(from.ids(), m.ActorID) {
		return nil, fault.NotFound("You have sent no notification %.80q.", id)
	}
	return []byte(m.Body), nil
}

// MessageStatuses lists the statuses of a message.
var MessageStatuses = []string{
	models.MessageReceived, models.MessageProcessed, models.MessageIgnored, models.MessageFailed, models.MessageWithdrawn, models.MessageRefused,
}

// MessageView is a received message as operators see it.
type MessageView struct {
	ID         string     `json:"id"`
	ActivityID string     `json:"activity_id,omitempty"`
	Kind       string     `json:"kind"`
	Actor      ActorName  `json:"actor"`
	Status     string     `json:"status"`
	Reason     string     `json:"reason,omitempty"`
	CanRerun   bool       `json:"can_rerun"`
	Record     string     `json:"record,omitempty"`
	Request    string     `json:"request,omitempty"`
	WorkflowID string     `json:"workflow_id"`
	Created    time.Time  `json:"created"`
	Processed  *time.Time `json:"processed"`
	// Body is left out of lists. A refused one that is not whole JSON is given as a string.
	Body json.RawMessage `json:"body,omitempty"`
}

// Messages lists received messages, newest first.
func (s *Service) Messages(ctx context.Context, q models.MessageQuery, page models.Page) (views models.List[MessageView], err error) {
	if q.Status != "" && !slices.Contains(MessageStatuses, q.Status) {
		return views, fault.InvalidField("status", "Expected one of %s.", strings.Join(MessageStatuses, ", "))
	}
	list, err := s.Store.COARMessages(ctx, q, page)
	if err != nil {
		return views, err
	}
	actors, err := s.Store.AllActors(ctx)
	return models.Map(list, func(m *models.COARMessage) MessageView { return messageView(m, actors) }), err
}

// Message reads a received message, with its body.
func (s *Service) Message(ctx context.Context, id string) (MessageView, error) {
	m, err := s.Store.COARMessage(ctx, id)
	if err != nil {
		return MessageView{}, err
	}
	if m.Status == models.MessagePruned {
		return MessageView{}, fault.NotFound("The message %.80q has been pruned.", id)
	}
	actors, err := s.Store.AllActors(ctx)
	return messageView(m, actors), err
}

func messageView(m *models.COARMessage, actors []models.Actor) MessageView {
	actor := ActorName{ID: m.ActorID, Name: "Deleted actor"}
	if i := slices.IndexFunc(actors, func(a models.Actor) bool { return a.ID == m.ActorID }); i >= 0 {
		actor.Name = actors[i].Name
	} else if m.ActorID == "" {
		actor.Name = "One of several actors"
	}
	view := MessageView{
		ID: m.ID, ActivityID: m.ActivityID, Kind: m.Kind, Actor: actor, Status: m.Status, Reason: m.Reason, CanRerun: mayRerun(m),
		Record: m.RecordID, Request: m.RequestID, WorkflowID: models.WorkMessage.WorkflowID(m.ID),
		Created: m.CreatedAt, Processed: m.ProcessedAt, Body: json.RawMessage(m.Body),
	}
	if m.Status == models.MessageRefused {
		if view.WorkflowID = ""; m.Body != "" && (!json.Valid(view.Body) || input.CheckJSON(view.Body) != nil) {
			view.Body = json.RawMessage(input.Encode(m.Body))
		}
	}
	return view
}
