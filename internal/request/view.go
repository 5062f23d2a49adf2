package request

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// View is a request as the API shows it, in InvenioRDM's format.
type View struct {
	ID          string          `json:"id"`
	Number      string          `json:"number"`
	Type        string          `json:"type"`
	Title       string          `json:"title"`
	Description string          `json:"description,omitempty"`
	Payload     json.RawMessage `json:"payload,omitempty"`
	Status      string          `json:"status"`
	CreatedBy   notify.Ref      `json:"created_by"`
	Receiver    notify.Ref      `json:"receiver"`
	Topic       notify.Ref      `json:"topic"`
	Reviewers   []notify.Ref    `json:"reviewers"`
	Assignees   []notify.Ref    `json:"assignees"`
	Labels      []string        `json:"labels"`
	// WaitingOn is null unless the request is open.
	WaitingOn         *Party            `json:"waiting_on"`
	Checks            []CheckView       `json:"checks"`
	Approvals         []models.Approval `json:"approvals"`
	ApprovalsRequired int               `json:"approvals_required"`
	IsOpen            bool              `json:"is_open"`
	IsClosed          bool              `json:"is_closed"`
	IsExpired         bool              `json:"is_expired"`
	IsLocked          bool              `json:"is_locked"`
	ExpiresAt         *time.Time        `json:"expires_at"`
	Created           time.Time         `json:"created"`
	Updated           time.Time         `json:"updated"`
	RevisionID        int               `json:"revision_id"`
	LastReply         *EventView        `json:"last_reply"`
	LastActivityAt    time.Time         `json:"last_activity_at"`
	Files             Files             `json:"files"`
	// Effect is null unless the host has an effect hook and the request is closed.
	Effect      *Effect     `json:"effect"`
	Permissions Permissions `json:"permissions"`
	Links       Links       `json:"links"`
	Expanded    *Expanded   `json:"expanded,omitempty"`
	// Substance is for a page's [Target].
	Substance string `json:"-"`
}

// Files tells InvenioRDM's UI that comments take attachments.
type Files struct {
	Enabled bool `json:"enabled"`
}

// Effect is how the host's effect stands: pending, done or failed.
type Effect struct {
	Status string `json:"status"`
}

// Permissions are the flags that a host's page passes to InvenioRDM's UI.
type Permissions struct {
	CanUpdate        bool `json:"can_update"`
	CanActionAccept  bool `json:"can_action_accept"`
	CanActionDelete  bool `json:"can_action_delete"`
	CanLockRequest   bool `json:"can_lock_request"`
	CanCreateComment bool `json:"can_create_comment"`
	CanReplyComment  bool `json:"can_reply_comment"`
	CanCreateNote    bool `json:"can_create_note"`
	CanAssign        bool `json:"can_assign"`
	CanLabel         bool `json:"can_label"`
}

// Links are a request's URLs. Actions holds only what the caller may do now.
type Links struct {
	Self            string            `json:"self"`
	SelfHTML        string            `json:"self_html"`
	Comments        string            `json:"comments"`
	Timeline        string            `json:"timeline"`
	TimelineFocused string            `json:"timeline_focused"`
	Lock            string            `json:"lock"`
	Unlock          string            `json:"unlock"`
	Actions         map[string]string `json:"actions"`
}

// Expanded holds the entities that a request refers to.
type Expanded struct {
	CreatedBy notify.Object   `json:"created_by"`
	Receiver  notify.Object   `json:"receiver,omitempty"`
	Topic     notify.Object   `json:"topic,omitempty"`
	Reviewers []notify.Object `json:"reviewers"`
	Assignees []notify.Object `json:"assignees"`
	Approvers []notify.Object `json:"approvers"`
	Labels    []models.Label  `json:"labels"`
	LastReply *EventExpanded  `json:"last_reply,omitempty"`
}

// PlainView shows a request with nothing hidden, as the host's hooks get it.
func (s *Service) PlainView(r *models.Request) View {
	return s.view(seen{Request: r, typ: s.Types.Of(r)})
}

func (s *Service) view(request seen) View {
	r, t, now := request.Request, request.typ, s.Store.Now()
	self := s.Links.API("/requests/" + r.ID)
	view := View{
		ID: r.ID, Number: formatNumber(r.Number), Type: r.Type, Title: r.Title, Description: r.Description,
		Payload: json.RawMessage(r.Payload), Status: r.Status,
		CreatedBy: r.Creator, Receiver: r.Receiver, Topic: r.Topic, Reviewers: append([]notify.Ref{}, r.Reviewers...),
		Assignees: append([]notify.Ref{}, r.Assignees...), Labels: append([]string{}, r.Labels...), Checks: t.checkViews(r),
		Approvals: append([]models.Approval{}, r.Approvals...), ApprovalsRequired: t.ApprovalsRequired(r), Substance: substanceOf(r),
		IsOpen: r.IsOpen() && r.Status != StatusDeleted, IsClosed: r.IsClosed(), IsExpired: Overdue(r, now), IsLocked: r.Locked,
		ExpiresAt: r.ExpiresAt, Created: r.CreatedAt, Updated: r.UpdatedAt, RevisionID: r.Revision, LastActivityAt: r.LastActivityAt,
		Permissions: Permissions{
			CanUpdate: request.MayUpdate(r), CanLockRequest: request.MayLock(),
			CanAssign: r.IsOpen() && t.MayDecide(request.Standing), CanLabel: request.MayLabel(r),
			CanActionAccept: t.Allow(Accept, r, request.Standing, now) == nil, CanActionDelete: t.Allow(Delete, r, request.Standing, now) == nil,
			CanCreateComment: request.MayComment(r), CanReplyComment: request.MayComment(r),
			CanCreateNote: request.MayComment(r) && request.MayReadNotes(),
		},
		Files: Files{Enabled: true},
		Links: Links{
			self, s.Links.Request(r.ID), self + "/comments", self + "/timeline", self + "/timeline_focused",
			self + "/lock", self + "/unlock", map[string]string{},
		},
	}
	for _, name := range t.Offered(r, request.Standing, now) {
		view.Links.Actions[name] = self + "/actions/" + name
	}
	if side := WaitingOn(r); side != "" {
		view.WaitingOn = &side
	}
	if r.Effect != "" {
		view.Effect = &Effect{r.Effect}
	}
	return view
}

// Show returns a request as a caller sees it.
func (s *Service) Show(ctx context.Context, who Identity, r *models.Request, expand bool) (View, error) {
	views, err := s.showAll(ctx, who, []models.Request{*r}, expand)
	if err != nil {
		return View{}, err
	}
	return views[0], nil
}

// ShowMany returns, expanded and in their order, those of some requests that the caller may read.
func (s *Service) ShowMany(ctx context.Context, who Identity, ids []string) ([]View, error) {
	requests, err := s.Store.Requests(ctx, ids)
	if err != nil {
		return nil, err
	}
	requests = slices.DeleteFunc(requests, func(r models.Request) bool { return !s.see(who, &r).MayRead() })
	slices.SortFunc(requests, func(a, b models.Request) int { return slices.Index(ids, a.ID) - slices.Index(ids, b.ID) })
	return s.showAll(ctx, who, requests, true)
}

func (s *Service) showAll(ctx context.Context, who Identity, requests []models.Request, expand bool) (views []View, err error) {
	var replyIDs []string
	var refs, topics []notify.Ref
	for _, r := range requests {
		refs = append(append(refs, partiesOf(&r)...), entrusted(&r)...)
		if !who.within[r.Topic] {
			topics = append(topics, r.Topic)
		}
		if r.LastReplyID != "" {
			replyIDs = append(replyIDs, r.LastReplyID)
		}
	}
	var replies []models.RequestEvent
	if len(replyIDs) > 0 {
		if replies, err = s.Store.RequestEvents(ctx, replyIDs); err != nil {
			return nil, err
		}
	}
	entities, access, err := s.entitiesIn(ctx, who, expand, replies, refs, topics)
	if err != nil {
		return nil, err
	}
	var labels map[notify.Ref][]models.Label
	if expand {
		if labels, err = s.listsOfLabels(ctx, requests); err != nil {
			return nil, err
		}
	}
	views = make([]View, len(requests))
	for i := range requests {
		request := s.Viewer(who, &requests[i], access)
		view := s.view(request.seen)
		if err := request.redact(&view); err != nil {
			return nil, err
		}
		if expand {
			view.Expanded = &Expanded{
				CreatedBy: request.public(entities, request.Creator), Receiver: request.public(entities, request.Receiver),
				Topic: request.public(entities, request.Topic), Reviewers: request.publicList(entities, request.Reviewers),
				Assignees: request.publicList(entities, request.Assignees), Approvers: request.publicList(entities, approvers(request.Request)),
				Labels: coloured(labels[request.Receiver], request.Labels),
			}
		}
		if at := slices.IndexFunc(replies, func(e models.RequestEvent) bool { return e.ID == request.LastReplyID }); at >= 0 {
			view.LastReply = new(s.eventView(request, &replies[at], entities))
			if expand {
				view.Expanded.LastReply = view.LastReply.Expanded
			}
		}
		views[i] = view
	}
	return views, nil
}

// redact takes out of a view what the viewer may not see.
func (v Viewer) redact(view *View) error {
	view.Title, view.CreatedBy, view.Receiver = v.ShownTitle(), v.Ref(v.Creator), v.Ref(v.Receiver)
	if view.CreatedBy == v.Creator || v.Payload == "" {
		return nil
	}
	payload, err := input.Object(v.Payload)
	view.Payload = json.RawMessage(input.Encode(v.ShownPayload(payload)))
	return err
}

// numberDigits are Crockford's base 32, which has no letters that look alike.
const numberDigits = "0123456789abcdefghjkmnpqrstvwxyz"

func formatNumber(n int64) string {
	if n < 32 {
		return numberDigits[n : n+1]
	}
	return formatNumber(n/32) + formatNumber(n%32)
}

// parseNumber returns 0 for text that is not a request's number.
func parseNumber(text string) (n int64) {
	for _, digit := range strings.ToLower(text) {
		value := strings.IndexRune(numberDigits, digit)
		if value < 0 || len(text) > 12 {
			return 0
		}
		n = n*32 + int64(value)
	}
	return n
}
