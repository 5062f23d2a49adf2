package models

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// The statuses of a received COAR Notify message.
const (
	MessageReceived  = "received"
	MessageProcessed = "processed"
	// MessageIgnored was understood, and changed nothing.
	MessageIgnored = "ignored"
	MessageFailed  = "failed"
	// MessageWithdrawn was undone by its sender.
	MessageWithdrawn = "withdrawn"
	// MessageRefused was turned away by the inbox, and is kept only to show why.
	MessageRefused = "refused"
	// MessagePruned has been emptied. What is left tells a repeat from a new message, and is in no list.
	MessagePruned = "pruned"
)

// COARMessage is a message as it was received, with what became of it.
type COARMessage struct {
	ID, ActorID string
	// ActivityID is the sender's id for it. ActivityKey is the hash of that or,
	// without one, the Digest of its canonical body.
	ActivityID, ActivityKey, Digest string
	Kind, Body, Status, Reason      string
	RecordID, RequestID             string
	// Flagged says that its sender was told of a failure.
	Flagged     bool
	CreatedAt   time.Time
	ProcessedAt *time.Time
}

// TableName spells the acronym as one word.
func (COARMessage) TableName() string { return "coar_messages" }

// MessageQuery selects messages. An empty field selects all, except that
// Senders does so only when it is nil. Senders leaves out what was refused.
type MessageQuery struct {
	Status, Kind, ActorID, RecordID, RequestID string
	Senders                                    []string
}

// COARMessage reads a message.
func (s *Store) COARMessage(ctx context.Context, id string) (*COARMessage, error) {
	return one[COARMessage](s.read(ctx).Where("id = ?", id), "message", id)
}

// LockCOARMessage reads a message in order to change it.
func (s *Store) LockCOARMessage(ctx context.Context, id string) (*COARMessage, error) {
	return one[COARMessage](s.locked(ctx).Where("id = ?", id), "message", id)
}

// COARMessageByKey finds the message with a key that one of some actors sent.
func (s *Store) COARMessageByKey(ctx context.Context, actorIDs []string, key string) (*COARMessage, error) {
	return one[COARMessage](s.read(ctx).Where(s.in("actor_id", actorIDs)).Where("activity_key = ?", key).Order("id"), "message", "")
}

// NextCOARMessage locks an actor's oldest unprocessed message, up to some id.
func (s *Store) NextCOARMessage(ctx context.Context, actorID, last string) (*COARMessage, error) {
	return one[COARMessage](s.locked(ctx).Where("status = ? AND actor_id = ? AND id <= ?", MessageReceived, actorID, last).Order("id"), "message", "")
}

// COARMessages lists messages, newest first.
func (s *Store) COARMessages(ctx context.Context, q MessageQuery, page Page) (List[COARMessage], error) {
	query := whereGiven(s.read(ctx), "status", q.Status, "kind", q.Kind, "actor_id", q.ActorID, "record_id", q.RecordID, "request_id", q.RequestID)
	if q.Senders != nil {
		query = query.Where(s.in("actor_id", q.Senders)).Where("status <> ?", MessageRefused)
	}
	return paged[COARMessage](query.Where("status <> ?", MessagePruned).Omit("body"), "id DESC", page)
}

// LockAnswersTo reads the messages that answer a user's Offers, in order to change them.
func (s *Store) LockAnswersTo(ctx context.Context, userID string) ([]COARMessage, error) {
	return all[COARMessage](s.locked(ctx).Where("request_id IN (SELECT request_id FROM coar_offers WHERE user_id = ?) AND body <> ''", userID).Order("id"))
}

// PutCOARMessage stores a message.
func (s *Store) PutCOARMessage(ctx context.Context, m *COARMessage) error {
	return upsert(s.write(ctx), m)
}

// DeleteCOARMessage removes a message.
func (s *Store) DeleteCOARMessage(ctx context.Context, id string) error {
	return s.write(ctx).Where("id = ?", id).Delete(&COARMessage{}).Error
}

// AddRefusedMessage stores a refused message in place of one with the same key, and keeps only its actor's latest.
func (s *Store) AddRefusedMessage(ctx context.Context, m *COARMessage, keep int) error {
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := s.Serialize(ctx, "coar-refused/"+m.ActorID); err != nil {
			return err
		}
		err := s.write(ctx).Exec(`DELETE FROM coar_messages WHERE status = @status AND actor_id = @actor AND id NOT IN (
			SELECT id FROM coar_messages WHERE status = @status AND actor_id = @actor AND activity_key <> @key ORDER BY id DESC LIMIT @others)`,
			map[string]any{"status": MessageRefused, "actor": m.ActorID, "key": m.ActivityKey, "others": keep - 1}).Error
		if err != nil {
			return err
		}
		return s.write(ctx).Create(m).Error
	})
}

// EmptyRefusedMessages removes the bodies of the refused messages that hold an address.
func (s *Store) EmptyRefusedMessages(ctx context.Context, address string) error {
	return s.write(ctx).Exec("UPDATE coar_messages SET body = '', digest = '' WHERE status = ? AND ?", MessageRefused, holds("body", address)).Error
}

// PruneCOARMessages prunes a batch of messages from before a time. It leaves those of an open
// request, and the announcements of a result that stands, which their sender may yet undo.
func (s *Store) PruneCOARMessages(ctx context.Context, before time.Time, limit int) (int, error) {
	const old = `status IN ? AND COALESCE(processed_at, created_at) < ?
		AND NOT EXISTS (SELECT 1 FROM requests r WHERE r.id = coar_messages.request_id AND r.status NOT IN ?)`
	removed, err := s.prune(ctx, "coar_messages", "id", limit, old, []string{MessageRefused, MessageFailed}, utc(before), ClosedStatuses)
	if err != nil {
		return 0, err
	}
	unneeded := gorm.Expr(old+` AND NOT (status = ? AND EXISTS (SELECT 1 FROM endorsements e
		WHERE e.record_id = coar_messages.record_id AND e.actor_id = coar_messages.actor_id AND e.kind = coar_messages.kind))`,
		[]string{MessageProcessed, MessageIgnored, MessageWithdrawn}, utc(before), ClosedStatuses, MessageProcessed)
	emptied := s.write(ctx).Exec(`UPDATE coar_messages SET status = ?, activity_id = '', body = '', reason = '', record_id = ''
		WHERE ? AND id IN (SELECT id FROM coar_messages WHERE ? LIMIT ?)`, MessagePruned, unneeded, unneeded, limit)
	return removed + int(emptied.RowsAffected), emptied.Error
}

// OfferAnswered reports whether the inbox has taken an answer to an Offer from the service that was asked, even one that then failed.
func (s *Store) OfferAnswered(ctx context.Context, o *Offer) (bool, error) {
	ids, err := scan[[]string](s.read(ctx).Model(&COARMessage{}).Select("id").
		Where("request_id = ? AND actor_id = ? AND status <> ?", o.RequestID, o.ActorID, MessageRefused).Limit(1))
	return len(ids) > 0, err
}

// Offer is what a request asked of a service.
type Offer struct {
	RequestID                 string `gorm:"primaryKey"`
	ActivityID                string
	ActorID, RecordID, UserID string
	Kind                      string
	// Body is the Offer without its actor, who is a person.
	Body string
	// RejectionID is the service's id for its TentativeReject, and SuccessorID
	// the request that resubmitted after it.
	RejectionID, SuccessorID string
	CreatedAt                time.Time
}

// TableName keeps the table beside that of the messages.
func (Offer) TableName() string { return "coar_offers" }

// Offer reads a request's Offer.
func (s *Store) Offer(ctx context.Context, requestID string) (*Offer, error) {
	return one[Offer](s.read(ctx).Where("request_id = ?", requestID), "offer for the request", requestID)
}

// OffersNamed returns the Offers that were sent under some ids.
func (s *Store) OffersNamed(ctx context.Context, activityIDs []string) ([]Offer, error) {
	return all[Offer](s.read(ctx).Where(s.in("activity_id", activityIDs)).Order("created_at DESC"))
}

// LatestOffer returns the newest Offer of any of some records to an actor.
func (s *Store) LatestOffer(ctx context.Context, actorID string, recordIDs []string) (*Offer, error) {
	return one[Offer](s.read(ctx).Where("actor_id = ?", actorID).Where(s.in("record_id", recordIDs)).Order("created_at DESC, request_id DESC"), "offer", "")
}

// PutOffer stores an Offer.
func (s *Store) PutOffer(ctx context.Context, o *Offer) error { return upsert(s.write(ctx), o) }
