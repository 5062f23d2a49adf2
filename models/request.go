package models

import (
	"context"
	"slices"
	"time"

	"github.com/docket-project/docket/notify"
)

// The statuses that every request type has. A type may add open ones.
const (
	StatusCreated   = "created"
	StatusSubmitted = "submitted"
	StatusAccepted  = "accepted"
	StatusDeclined  = "declined"
	StatusCancelled = "cancelled"
	StatusExpired   = "expired"
)

// The states of the host's effect. A request without one has "".
const (
	EffectPending = "pending"
	EffectDone    = "done"
	EffectFailed  = "failed"
)

// ClosedStatuses are the outcomes. Nothing leads out of them.
var ClosedStatuses = []string{StatusAccepted, StatusDeclined, StatusCancelled, StatusExpired}

// Request is something that one party asks of another.
type Request struct {
	Number      int64 `gorm:"primaryKey"`
	ID          string
	Type        string
	Status      string
	Title       string
	Description string
	// Payload is a JSON object, or "".
	Payload   string
	Creator   notify.Ref   `gorm:"type:text"`
	Receiver  notify.Ref   `gorm:"type:text"`
	Topic     notify.Ref   `gorm:"type:text"`
	Reviewers []notify.Ref `gorm:"serializer:json"`
	Locked    bool
	Effect    string
	// UniqueKey is set while no second request like this one may exist.
	UniqueKey string
	// GuestToken is the hash of a token that the host gave its guest.
	GuestToken string
	// Invited is the address whose invitation the receiver redeemed.
	Invited     string
	LastReplyID string
	// Search is the words that full-text search finds the request by, as [SearchWords].
	Search string
	// OwnTitle says that the title does not quote the topic's, which may be restricted.
	OwnTitle bool
	// DeletedTopic is the title that its record or community had when that was deleted.
	DeletedTopic string
	// OwnSearch is, until an earlier version's search words are made anew, those that do not come from the directory.
	OwnSearch string
	// Exempt says that the host named parties which the type's rules would refuse.
	Exempt bool
	// Assignees and Labels are sorted, so that equal sets are equal texts.
	Assignees []notify.Ref `gorm:"serializer:json"`
	Labels    []string     `gorm:"serializer:json"`
	// ChangesRequested says that the open request waits on its creator.
	ChangesRequested bool
	Checks           []Check    `gorm:"serializer:json"`
	Approvals        []Approval `gorm:"serializer:json"`
	// CommunityApprovals is a copy of how many deciders its community wants, or 0.
	CommunityApprovals int
	// ContentRevision is the last revision that would have voided checks and approvals.
	ContentRevision int
	// AutoAccepting says that the type's rule would accept it, but waits for checks or approvals.
	AutoAccepting bool
	Revision      int
	ExpiresAt     *time.Time
	// RemindedAt is when the receiver last heard of the request.
	RemindedAt *time.Time
	// DueAt is when its next reminder, expiry or deletion is due.
	DueAt          *time.Time
	LastActivityAt time.Time
	CreatedAt      time.Time
	UpdatedAt      time.Time `gorm:"autoUpdateTime:false"`
}

// IsClosed reports whether the request has its outcome.
func (r *Request) IsClosed() bool { return slices.Contains(ClosedStatuses, r.Status) }

// IsOpen reports whether the request is neither a draft nor closed.
func (r *Request) IsOpen() bool { return r.Status != StatusCreated && !r.IsClosed() }

// Request reads a request.
func (s *Store) Request(ctx context.Context, id string) (*Request, error) {
	return one[Request](s.read(ctx).Where("id = ?", id), "request", id)
}

// Requests returns those of ids that exist.
func (s *Store) Requests(ctx context.Context, ids []string) ([]Request, error) {
	return all[Request](s.read(ctx).Where(s.in("id", ids)))
}

// OpenRequestLike returns the id of another open request with the same type, topic and receiver, or "".
func (s *Store) OpenRequestLike(ctx context.Context, r *Request) (string, error) {
	// Joining '' leaves the topic's index, since a receiver may have very many requests.
	return scan[string](s.read(ctx).Model(&Request{}).Select("id").
		Where("topic = ? AND receiver || '' = ? AND type = ? AND id <> ?", r.Topic, r.Receiver, r.Type, r.ID).
		Where("status <> ? AND status NOT IN ?", StatusCreated, ClosedStatuses).Limit(1))
}

// LockRequest reads a request in order to change it. Of racing transactions,
// each sees what the one before it did.
func (s *Store) LockRequest(ctx context.Context, id string) (*Request, error) {
	return one[Request](s.locked(ctx).Where("id = ?", id), "request", id)
}

// RequestByUniqueKey finds the request that holds a key.
func (s *Store) RequestByUniqueKey(ctx context.Context, key string) (*Request, error) {
	return one[Request](s.read(ctx).Where("unique_key = ? AND unique_key <> ''", key), "request", "")
}

// RequestByGuestToken finds the newest request whose guest has this token hash.
func (s *Store) RequestByGuestToken(ctx context.Context, hash string) (*Request, error) {
	return one[Request](s.read(ctx).Where("guest_token = ? AND guest_token <> ''", hash).Order("number DESC"), "request", "")
}

// SaveRequest inserts or updates a request, with the tokens of those who may read it.
func (s *Store) SaveRequest(ctx context.Context, r *Request, tokens []string) error {
	r.FillLists()
	if err := s.write(ctx).Save(r).Error; err != nil {
		return err
	}
	return s.setGrants(ctx, r, tokens)
}

// DeleteRequest removes a request with its timeline and files.
func (s *Store) DeleteRequest(ctx context.Context, r *Request) error {
	if _, err := s.removeFiles(ctx, s.in("request_id", []string{r.ID})); err != nil {
		return err
	}
	if err := s.write(ctx).Where("request_id = ?", r.ID).Delete(&RequestEvent{}).Error; err != nil {
		return err
	}
	if err := s.write(ctx).Exec("DELETE FROM read_marks WHERE request_id = ?", r.ID).Error; err != nil {
		return err
	}
	if err := s.write(ctx).Exec("DELETE FROM request_times WHERE number = ?", r.Number).Error; err != nil {
		return err
	}
	if err := s.write(ctx).Where("request_id = ?", r.ID).Delete(&Follower{}).Error; err != nil {
		return err
	}
	if err := s.write(ctx).Delete(r).Error; err != nil {
		return err
	}
	return s.setGrants(ctx, r, nil)
}

// UnclosedRequestsOf locks the drafts and open requests whose creator, receiver or topic is ref.
func (s *Store) UnclosedRequestsOf(ctx context.Context, ref notify.Ref) ([]Request, error) {
	return all[Request](s.locked(ctx).Where("creator = ? OR receiver = ? OR topic = ?", ref, ref, ref).
		Where("status NOT IN ?", ClosedStatuses).Order("number"))
}

// OpenRequestsAfter pages through the open requests, by number.
func (s *Store) OpenRequestsAfter(ctx context.Context, number int64, limit int) ([]Request, error) {
	return all[Request](s.read(ctx).Where("number > ? AND status <> ? AND status NOT IN ?", number, StatusCreated, ClosedStatuses).Order("number").Limit(limit))
}

// SetDeletedTopic notes a topic's last title in all requests about it.
func (s *Store) SetDeletedTopic(ctx context.Context, topic notify.Ref, title string) error {
	return s.write(ctx).Model(&Request{}).Where("topic = ?", topic).UpdateColumn("deleted_topic", title).Error
}

// LockRequestsOfType pages through a type's requests in order to change them.
func (s *Store) LockRequestsOfType(ctx context.Context, typ string, after int64, limit int) ([]Request, error) {
	return all[Request](s.locked(ctx).Where("type = ? AND number > ?", typ, after).Order("number").Limit(limit))
}

// Hook holds the sealed URLs and secret that the host registered for a request type.
type Hook struct {
	Type      string `gorm:"primaryKey"`
	Sealed    string
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
}

// Hook reads a type's hooks.
func (s *Store) Hook(ctx context.Context, typ string) (*Hook, error) {
	return one[Hook](s.read(ctx).Where("type = ?", typ), "hook for the type", typ)
}

// PutHook stores a type's hooks.
func (s *Store) PutHook(ctx context.Context, typ, sealed string) error {
	return upsert(s.write(ctx), &Hook{typ, sealed, s.Now()})
}

// DeleteHook removes a type's hooks.
func (s *Store) DeleteHook(ctx context.Context, typ string) error {
	return s.write(ctx).Where("type = ?", typ).Delete(&Hook{}).Error
}
