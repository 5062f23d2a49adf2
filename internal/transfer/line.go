// Package transfer moves requests into and out of Docket as JSON Lines, with their
// timelines, their files and the settings around them. docs/moving-in.md describes the lines.
package transfer

import (
	"encoding/json"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The kinds of line, besides the directory's.
const (
	KindRequest     = "request"
	KindFile        = "file"
	KindDesk        = "desk"
	KindPreferences = "preferences"
	KindErased      = "erased"
)

// Kinds lists them.
var Kinds = []string{KindRequest, KindFile, KindDesk, KindPreferences, KindErased}

// MaxLine is the most bytes in a line.
const MaxLine = 96 << 20

// Service imports and exports.
type Service struct {
	Requests *request.Service
	// Statuses gives a source's own statuses the meaning of Docket's.
	Statuses map[string]string
}

// requestLine is a request as the API shows it, with its timeline.
type requestLine struct {
	Kind           string            `json:"kind"`
	ID             input.ID          `json:"id"`
	Number         input.ID          `json:"number"`
	Type           string            `json:"type"`
	Title          string            `json:"title"`
	Description    string            `json:"description,omitempty"`
	Payload        notify.Object     `json:"payload,omitzero"`
	Status         string            `json:"status"`
	CreatedBy      notify.Ref        `json:"created_by"`
	Receiver       notify.Ref        `json:"receiver"`
	Topic          notify.Ref        `json:"topic"`
	Reviewers      []notify.Ref      `json:"reviewers,omitempty"`
	Assignees      []notify.Ref      `json:"assignees,omitempty"`
	Labels         []string          `json:"labels,omitempty"`
	WaitingOn      request.Party     `json:"waiting_on,omitempty"`
	Checks         []models.Check    `json:"checks,omitempty"`
	Approvals      []models.Approval `json:"approvals,omitempty"`
	IsOpen         bool              `json:"is_open"`
	IsClosed       bool              `json:"is_closed"`
	IsLocked       bool              `json:"is_locked"`
	ExpiresAt      input.Time        `json:"expires_at,omitzero"`
	Created        input.Time        `json:"created"`
	Updated        input.Time        `json:"updated"`
	RevisionID     int32             `json:"revision_id"`
	LastActivityAt input.Time        `json:"last_activity_at"`
	LastReply      *lastReply        `json:"last_reply,omitempty"`
	Effect         request.Effect    `json:"effect,omitzero"`
	Docket         *ownFields        `json:"docket,omitempty"`
	Events         timeline          `json:"events"`
}

type lastReply struct {
	ID input.ID `json:"id"`
}

// ownFields are what Docket keeps of a request, and its API does not show.
type ownFields struct {
	OwnTitle     bool   `json:"own_title,omitempty"`
	DeletedTopic string `json:"deleted_topic,omitempty"`
	// RestrictedGone are parties that were restricted when they were deleted.
	RestrictedGone     []notify.Ref      `json:"restricted_gone,omitempty"`
	Exempt             bool              `json:"exempt,omitempty"`
	GuestTokenHash     string            `json:"guest_token_hash,omitempty"`
	Invited            string            `json:"invited,omitempty"`
	CommunityApprovals int32             `json:"community_approvals,omitempty"`
	ContentRevision    int32             `json:"content_revision,omitempty"`
	AutoAccepting      bool              `json:"auto_accepting,omitempty"`
	Submitted          input.Time        `json:"submitted,omitzero"`
	Answered           input.Time        `json:"answered,omitzero"`
	Closed             input.Time        `json:"closed,omitzero"`
	Followers          []follower        `json:"followers,omitempty"`
	ReadMarks          []models.ReadMark `json:"read_marks,omitempty"`
	// Erased says that someone was erased from the request.
	Erased bool `json:"erased,omitempty"`
}

type follower struct {
	User    input.ID `json:"user"`
	Follows bool     `json:"follows"`
}

// timeline is a list of events. It may also be written as the whole answer of a timeline's route.
type timeline []eventLine

func (t *timeline) UnmarshalJSON(data []byte) error {
	if len(data) == 0 || data[0] != '{' {
		return json.Unmarshal(data, (*[]eventLine)(t))
	}
	var answer struct {
		Hits struct {
			Hits  []eventLine
			Total int
		}
	}
	if err := json.Unmarshal(data, &answer); err != nil {
		return err
	}
	if *t = answer.Hits.Hits; *t == nil || len(*t) < answer.Hits.Total {
		return errPartOfTimeline
	}
	return nil
}

// eventLine is an event as the API shows it.
type eventLine struct {
	ID         input.ID        `json:"id"`
	Type       string          `json:"type"`
	Payload    json.RawMessage `json:"payload"`
	CreatedBy  notify.Ref      `json:"created_by"`
	Created    input.Time      `json:"created"`
	Updated    input.Time      `json:"updated"`
	RevisionID int32           `json:"revision_id"`
	ParentID   input.ID        `json:"parent_id,omitempty"`
	// Internal belongs in the payload. It is read here too, so that a slip discloses no note.
	Internal bool `json:"internal,omitempty"`
	// Children are replies, newest first.
	Children      []eventLine `json:"children,omitempty"`
	ChildrenCount int         `json:"children_count,omitempty"`
}

// File describes an attachment.
type File struct {
	ID        string `json:"id"`
	RequestID string `json:"request_id"`
	// CommentID is "" for an upload that is in no comment yet.
	CommentID string     `json:"comment_id,omitempty"`
	Key       string     `json:"key"`
	Name      string     `json:"original_filename"`
	MediaType string     `json:"mimetype"`
	Checksum  string     `json:"checksum,omitempty"`
	CreatedBy notify.Ref `json:"created_by,omitzero"`
	Created   input.Time `json:"created"`
	Internal  bool       `json:"internal,omitempty"`
}

type fileLine struct {
	Kind string `json:"kind"`
	File
	// Content is base64 in JSON.
	Content []byte `json:"content"`
}

type deskLine struct {
	Kind      string   `json:"kind"`
	Community input.ID `json:"community"`
	models.Desk
}

type preferencesLine struct {
	Kind    string          `json:"kind"`
	Owner   notify.Ref      `json:"owner"`
	Choices json.RawMessage `json:"preferences"`
}

type erasedLine struct {
	Kind string   `json:"kind"`
	User input.ID `json:"user"`
}
