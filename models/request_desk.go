package models

import (
	"context"
	"encoding/json"
	"time"

	"github.com/docket-project/docket/notify"
)

// Check is the host's word on one aspect of a request.
type Check struct {
	Name    string    `json:"name"`
	Status  string    `json:"status"`
	Summary string    `json:"summary,omitempty"`
	URL     string    `json:"url,omitempty"`
	Updated time.Time `json:"updated,omitzero"`
}

// The statuses of a check.
const (
	CheckPending = "pending"
	CheckSuccess = "success"
	CheckFailure = "failure"
)

// Approval is one user's consent to an accept.
type Approval struct {
	User    string    `json:"user"`
	Created time.Time `json:"created"`
}

// noItems is an empty list, as its column holds it.
const noItems = "[]"

// listText returns a list as its column holds it.
func listText[T any](items []T) string {
	text, _ := json.Marshal(orEmpty(items)) // texts and references always encode
	return string(text)
}

func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// FillLists replaces a request's nil lists with empty ones, as they are stored.
func (r *Request) FillLists() {
	r.Reviewers, r.Assignees, r.Labels = orEmpty(r.Reviewers), orEmpty(r.Assignees), orEmpty(r.Labels)
	r.Checks, r.Approvals = orEmpty(r.Checks), orEmpty(r.Approvals)
}

// EntrustedRequests reads the open requests that have assignees or approvals, without their texts.
// Unless parties is nil, one of these must be the receiver or the creator.
func (s *Store) EntrustedRequests(ctx context.Context, parties []notify.Ref) ([]Request, error) {
	query := s.read(ctx).Select("id, type, status, creator, receiver, topic, reviewers, assignees, approvals").
		Where("(assignees <> '[]' OR approvals <> '[]') AND status NOT IN ('accepted', 'declined', 'cancelled', 'expired')")
	if parties != nil {
		// Joining '' leaves the partial index as the only one that serves.
		query = query.Where("? OR ?", s.in("receiver || ''", refTexts(parties)), s.in("creator || ''", refTexts(parties)))
	}
	return all[Request](query.Order("number + 0"))
}

// Desk is what a community keeps for working its queue.
type Desk struct {
	Community    notify.Ref   `gorm:"primaryKey;type:text" json:"-"`
	Labels       []Label      `gorm:"serializer:json" json:"labels"`
	SavedReplies []SavedReply `gorm:"serializer:json" json:"saved_replies"`
	// Approvals is how many deciders an accept needs, by request type.
	Approvals map[string]int `gorm:"serializer:json" json:"approvals"`
}

// Label is a label's name, and its colour as #rrggbb.
type Label struct {
	Name  string `json:"name"`
	Color string `json:"color,omitempty"`
}

// SavedReply is plain text that curators often write.
type SavedReply struct {
	Title   string `json:"title"`
	Content string `json:"content"`
}

// Desk reads a community's desk, which is empty until something is put there.
func (s *Store) Desk(ctx context.Context, community notify.Ref) (Desk, error) {
	desks, err := all[Desk](s.read(ctx).Where("community = ?", community))
	if len(desks) == 0 {
		return Desk{community, []Label{}, []SavedReply{}, map[string]int{}}, err
	}
	return desks[0], err
}

// LabelsOf returns the labels of those communities that keep any.
func (s *Store) LabelsOf(ctx context.Context, communities []notify.Ref) (map[notify.Ref][]Label, error) {
	desks, err := all[Desk](s.read(ctx).Select("community, labels").Where(s.in("community", refTexts(communities))))
	labels := make(map[notify.Ref][]Label, len(desks))
	for _, desk := range desks {
		labels[desk.Community] = desk.Labels
	}
	return labels, err
}

// ApprovalsOf returns how many deciders a community wants for a type, or 0.
func (s *Store) ApprovalsOf(ctx context.Context, community notify.Ref, typ string) (int, error) {
	desks, err := all[Desk](s.read(ctx).Select("approvals").Where("community = ?", community))
	if len(desks) == 0 {
		return 0, err
	}
	return desks[0].Approvals[typ], err
}

// LockDesk reads a desk in order to change it.
func (s *Store) LockDesk(ctx context.Context, community notify.Ref) (Desk, error) {
	if err := s.Serialize(ctx, "desk "+community.String()); err != nil {
		return Desk{}, err
	}
	return s.Desk(ctx, community)
}

// PutDesk stores a desk.
func (s *Store) PutDesk(ctx context.Context, desk Desk) error {
	desk.Labels, desk.SavedReplies = orEmpty(desk.Labels), orEmpty(desk.SavedReplies)
	if desk.Approvals == nil {
		desk.Approvals = map[string]int{}
	}
	return upsert(s.write(ctx), &desk)
}

// SetCommunityApprovals notes in a community's open requests of a type how many deciders it wants, and returns their ids.
func (s *Store) SetCommunityApprovals(ctx context.Context, community notify.Ref, typ string, n int) ([]string, error) {
	return scan[[]string](s.write(ctx).Raw("UPDATE requests SET community_approvals = ? WHERE receiver = ? AND type = ? AND status <> ? AND status NOT IN ? RETURNING id",
		n, community, typ, StatusCreated, ClosedStatuses))
}

// DeleteDeskOf removes a deleted community's desk, or a deleted user's choices of what to follow.
func (s *Store) DeleteDeskOf(ctx context.Context, ref notify.Ref) error {
	if ref.Kind == notify.KindCommunity {
		return s.write(ctx).Where("community = ?", ref).Delete(&Desk{}).Error
	}
	return s.write(ctx).Where("follower = ?", ref).Delete(&Follower{}).Error
}

// Follower is a user's choice to follow a request, or not to.
type Follower struct {
	RequestID string     `gorm:"primaryKey"`
	Follower  notify.Ref `gorm:"primaryKey;type:text"`
	Follows   bool
}

// Followers returns the choices that were made about a request.
func (s *Store) Followers(ctx context.Context, requestID string) ([]Follower, error) {
	return all[Follower](s.read(ctx).Where("request_id = ?", requestID).Order("follower"))
}

// PutFollower stores a choice.
func (s *Store) PutFollower(ctx context.Context, f Follower) error { return upsert(s.write(ctx), &f) }
