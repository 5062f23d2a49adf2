package coar

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/uri"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Process handles a received message. Workflows run in any order, so it first
// handles what the same actor sent before. Running it twice changes nothing.
func (s *Service) Process(ctx context.Context, id string) (p delivery.Progress, err error) {
	err = s.Guard.Run(ctx, models.WorkMessage.WorkflowID(id), func(ctx context.Context, watch crash.Watch) error {
		for {
			m, err := optional(s.Store.COARMessage(ctx, id))
			if p.Done = m == nil; m == nil {
				return err
			}
			if m.Status != models.MessageReceived {
				p.Done, p.Status = true, m.Status
				return nil
			}
			next, err := optional(s.Store.NextCOARMessage(ctx, m.ActorID, id))
			if next != nil {
				err = s.processAlone(ctx, watch, id+"/"+next.ID, next)
			}
			if err != nil {
				return err
			}
		}
	})
	return p, err
}

// errHostDown leaves a message waiting, to be tried again.
var errHostDown = errors.New("the host's check hook did not answer")

// processAlone fails a message that cannot be processed, so that its sender's later ones go on.
func (s *Service) processAlone(ctx context.Context, watch crash.Watch, try string, m *models.COARMessage) error {
	var problem error
	err := watch.Item(ctx, try, func() {
		problem = crash.Contain(func() error {
			return s.Store.Tx(ctx, func(ctx context.Context) error { return s.processNext(ctx, m.ActorID, m.ID) })
		})
	})
	if problem = cmp.Or(err, problem); problem == nil || ctx.Err() != nil || models.Unavailable(problem) || errors.Is(problem, errHostDown) {
		return problem
	}
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		row, err := s.Store.LockCOARMessage(ctx, m.ID)
		if err != nil || row.Status != models.MessageReceived {
			return err
		}
		row.Status, row.ProcessedAt, row.Reason = models.MessageFailed, new(s.Store.Now()), input.Storable("Docket could not process it: "+problem.Error(), 1000)
		return s.Store.PutCOARMessage(ctx, row)
	})
}

// takeTurn puts all that changes an actor's Offers and results in one order.
func (s *Service) takeTurn(ctx context.Context, actorID string) error {
	return s.Store.Serialize(ctx, "coar/"+actorID)
}

// incoming is one message being processed.
type incoming struct {
	*Service
	thread
	row    *models.COARMessage
	says   *activity.Activity
	actor  *models.Actor
	record record
}

func (s *Service) processNext(ctx context.Context, actorID, last string) error {
	if err := s.takeTurn(ctx, actorID); err != nil {
		return err
	}
	row, err := optional(s.Store.NextCOARMessage(ctx, actorID, last))
	if row == nil {
		return err
	}
	in := &incoming{Service: s, row: row}
	row.Status, row.ProcessedAt = models.MessageProcessed, new(s.Store.Now())
	// Nothing is written until the message is understood, so a refusal leaves no half of it behind.
	refusal := in.understand(ctx)
	if refusal != nil && fault.Status(refusal) == 0 {
		return refusal
	}
	if refusal == nil && in.offer != nil {
		row.RequestID = in.offer.RequestID
	}
	// An answer proves delivery, whatever else is wrong with it.
	if row.RequestID != "" {
		if err := s.confirm(ctx, row.RequestID); err != nil {
			return err
		}
	}
	if refusal != nil {
		err = in.fail(ctx, refusal.Error())
	} else {
		err = in.apply(ctx)
	}
	if err != nil {
		return err
	}
	return s.Store.PutCOARMessage(ctx, row)
}

// understand finds a message's sender, thread and record, and checks that they go together.
func (in *incoming) understand(ctx context.Context) (err error) {
	if in.says, err = activity.Read([]byte(in.row.Body)); err != nil {
		return fault.Invalid("The message is not valid: %v.", err)
	}
	in.row.Kind = string(in.says.Kind) // an earlier version may have read it as another
	if in.actor, err = in.Store.Actor(ctx, in.row.ActorID); err != nil {
		return err
	}
	if in.thread, err = in.threadOf(ctx, []string{in.actor.ID}, in.says); err != nil {
		return err
	}
	offered := ""
	if in.offer != nil {
		offered = in.offer.RecordID
	}
	switch kind := in.says.Kind; {
	case kind == activity.Undo && in.earlier != nil:
		// A service may take back what it said, even about a record that it no longer covers.
		in.row.RecordID = in.earlier.RecordID
		return nil
	case in.offer == nil && slices.Contains(RequestKinds, string(kind)):
		if in.record, in.offer, err = in.awaited(ctx, in.actor.ID, in.says, in.row.CreatedAt); in.offer != nil {
			offered = in.offer.RecordID
		}
	case kind.IsAnnouncement():
		in.record, _, err = in.locate(ctx, in.actor.ID, in.says.Records, offered)
	case in.offer != nil:
		in.record, err = in.loadRecord(ctx, offered)
	default:
		// An unmatched reply changes nothing. Its record only helps an operator to place it.
		if in.record, _, err = in.locate(ctx, in.actor.ID, in.says.Records, ""); err == nil {
			in.row.RecordID = in.record.ID
		} else if fault.Status(err) == 0 {
			return err
		}
		return nil
	}
	if err != nil {
		return err
	}
	if in.row.RecordID = in.record.ID; !covers(in.actor, in.record) {
		return fault.Forbidden(notAuthorized + ".")
	}
	if !slices.Contains(in.record.versions, offered) {
		in.offer = nil
	}
	return nil
}

func (in *incoming) apply(ctx context.Context) error {
	switch {
	case in.says.Kind.IsAnnouncement():
		return in.announce(ctx)
	case in.says.Kind == activity.Undo && in.earlier != nil:
		return in.withdraw(ctx)
	case in.offer == nil:
		in.row.Status, in.row.Reason = models.MessageIgnored, "It answers no request that was made of this service."
		return nil
	}
	if err := in.moveRequest(ctx); err != nil {
		return err
	}
	if in.row.Reason != "" {
		in.row.Status = models.MessageIgnored
		return nil
	}
	return in.tellOwners(ctx, "")
}

// fail tells the sender once. A Flag earns none, or two inboxes could flag each other for ever.
func (in *incoming) fail(ctx context.Context, reason string) error {
	in.row.Status, in.row.Reason = models.MessageFailed, input.Storable(reason, 1000)
	if in.row.Flagged || in.actor == nil || in.actor.InboxURL == "" || in.says.Kind == activity.Flag {
		return nil
	}
	in.row.Flagged = true
	flag := activity.NewFlag(in.origin(), targetOf(in.actor), cmp.Or(uri.Encode(in.says.ID), in.MessageURL(in.row.ID)), in.row.Reason)
	return in.send(ctx, &models.Notification{Type: flagNotification, EventID: in.row.ID}, envelope{Actor: in.actor.ID, Message: flag})
}

func resultKey(actorID, recordID, kind string, says *activity.Activity) string {
	return secret.Hash(actorID, recordID, kind, says.ResultID, says.Link)
}

// announce stores a result, whether or not it was asked for.
func (in *incoming) announce(ctx context.Context) error {
	e := &models.Endorsement{
		ID: models.NewID(), ResultKey: resultKey(in.actor.ID, in.record.ID, in.row.Kind, in.says), RecordID: in.record.ID, ActorID: in.actor.ID, ActorName: in.actor.Name,
		Kind: in.row.Kind, URL: in.says.Link, Content: in.says.Content, MessageID: in.row.ID, CreatedAt: in.Store.Now(),
	}
	if in.says.Kind == activity.Relationship {
		subjects, err := in.Directory.RecordsAt(ctx, e.URL)
		if err != nil {
			return err
		}
		if slices.Contains(subjects, in.record.Ref) {
			e.URL = in.says.ReverseLink
		}
	}
	known, err := optional(in.Store.EndorsementByKey(ctx, e.ResultKey))
	if err == nil && in.offer != nil {
		err = in.moveRequest(ctx)
	}
	if err != nil {
		return err
	}
	if known != nil {
		in.row.Reason = "This result had been announced before."
		return in.correct(ctx, known, e)
	}
	if err := in.Store.AddEndorsement(ctx, e); err != nil {
		return err
	}
	if err := in.publish(ctx, "created", e); err != nil {
		return err
	}
	return in.tellOwners(ctx, e.URL)
}

// correct replaces a result that a later message gives another text. Subscribers see the one withdrawn and the other created.
func (in *incoming) correct(ctx context.Context, known, e *models.Endorsement) error {
	if e.Content == "" || e.Content == known.Content || e.Content == erasedText || e.MessageID < known.MessageID {
		return nil
	}
	first, err := optional(in.Store.COARMessage(ctx, known.MessageID))
	if err != nil {
		return err
	}
	// It belongs to the first one's request, so that erasing whoever asked reaches it, and is not undone by it.
	if first != nil && first.RequestID != "" && in.row.RequestID == "" {
		offer, err := optional(in.Store.Offer(ctx, first.RequestID))
		if err != nil {
			return err
		}
		body := in.row.Body
		if err := in.noteOffer(ctx, in.row, offer); err != nil || in.row.Body != body {
			return err
		}
	}
	in.row.Reason += " Its text was replaced."
	e.CreatedAt = known.CreatedAt
	if err := in.Store.DeleteEndorsement(ctx, known.ID); err != nil {
		return err
	}
	if err := in.Store.AddEndorsement(ctx, e); err != nil {
		return err
	}
	if err := in.publish(ctx, "withdrawn", known); err != nil {
		return err
	}
	return in.publish(ctx, "created", e)
}

// withdraw takes back an earlier message of the same service, and the result that it announced.
func (in *incoming) withdraw(ctx context.Context) error {
	earlier := in.earlier
	took := earlier.Status == models.MessageProcessed
	if earlier.Status == models.MessageWithdrawn || earlier.Status == models.MessagePruned || earlier.Kind == string(activity.Undo) {
		in.row.Status, in.row.Reason = models.MessageIgnored, "There is nothing left to withdraw."
		return nil
	}
	earlier.Status = models.MessageWithdrawn
	if err := in.Store.PutCOARMessage(ctx, earlier); err != nil || !took {
		return err
	}
	e, err := optional(in.Store.EndorsementOfMessage(ctx, earlier))
	if said, unread := activity.Read([]byte(earlier.Body)); e == nil && err == nil && unread == nil { // it may have repeated another's result
		e, err = optional(in.Store.EndorsementByKey(ctx, resultKey(earlier.ActorID, earlier.RecordID, earlier.Kind, said)))
	}
	if e != nil {
		if err = in.Store.DeleteEndorsement(ctx, e.ID); err == nil {
			err = in.publish(ctx, "withdrawn", e)
		}
	}
	if err == nil && in.offer != nil {
		err = in.moveRequest(ctx)
	}
	if err != nil {
		return err
	}
	return in.tellOwners(ctx, "")
}

func (in *incoming) tellOwners(ctx context.Context, resultURL string) error {
	about := notify.Object{"record": in.row.RecordID, "actor": in.actor.ID, "kind": in.row.Kind, "result_url": resultURL, "summary": in.words()}
	n := &models.Notification{Type: updateNotification, Actor: in.actor.Ref(), ResourceID: in.row.RecordID, EventID: in.row.ID}
	if in.says.Kind == activity.Endorsement {
		n.Type = endorsementNotification
	}
	if in.offer != nil {
		about["request"], n.RequestID = in.offer.RequestID, in.offer.RequestID
	}
	n.Context = input.Encode(about)
	return in.Store.AddNotifications(ctx, n)
}
