package pass

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	rolePreparer  = "preparer"
	roleSubmitter = "submitter"
)

// Event is PASS's SubmissionEvent: either whole, or as the [Message] that announces it.
type Event struct {
	Message
	ID            input.ID   `json:"id,omitempty"`
	EventType     string     `json:"eventType,omitempty"`
	PerformedDate input.Time `json:"performedDate,omitzero"`
	// PerformedBy is a user: an id, a URI that ends in one, or an object with id or email.
	PerformedBy   any    `json:"performedBy,omitempty"`
	PerformerRole string `json:"performerRole,omitempty"`
	// Submission is an id in the directory, or an object with id, submitter,
	// submitterEmail, preparers and metadata, which outrank the directory's.
	Submission any    `json:"submission,omitempty"`
	Comment    string `json:"comment,omitempty"`
	Link       string `json:"link,omitempty"`
}

// Service takes events from a host that keeps its own state.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Keys      *secret.Keys
	Bases     Bases
	// Core is nil unless a pass-core is set.
	Core *Core
	// Allow refuses a notification that a caller may not send.
	Allow func(context.Context, auth.Caller, *notify.Notification) error
}

// Publish records an event's notification. The same event twice notifies once.
func (s *Service) Publish(ctx context.Context, caller auth.Caller, e Event) (id string, err error) {
	e.Link, e.ApprovalLink = strings.TrimSpace(e.Link), strings.TrimSpace(e.ApprovalLink)
	if problem := s.Bases.refusal(e.ApprovalLink); problem != "" {
		return "", fault.InvalidField("approval-link", "%s.", problem)
	}
	if e.EventType == "" && e.Message != (Message{}) {
		return s.takePosted(ctx, caller, e.Message)
	}
	typ, err := typeOf(e.EventType)
	if err != nil {
		return "", err
	}
	if problem := s.Bases.refusal(e.Link); problem != "" {
		return "", fault.InvalidField("link", "%s.", problem)
	}
	if err := input.CheckLength("comment", e.Comment, request.MaxComment); err != nil {
		return "", err
	}
	var invitation models.PrivateLink
	if private := cmp.Or(e.ApprovalLink, e.Link); typ == ApprovalInvite && private != "" {
		invitation.Sealed, e.Link = s.Keys.Seal(private), withoutToken(private)
	}
	e.ID = cmp.Or(e.ID, e.EventID)
	row := &models.Notification{ID: models.NewID(), Type: typ, EventID: string(e.ID)}
	context, err := s.parties(ctx, e, row)
	if err != nil {
		return "", err
	}
	if err := s.Allow(ctx, caller, &notify.Notification{Type: typ, Context: context}); err != nil {
		return "", err
	}
	if e.ID != "" {
		row.ID = idOfWhole(row)
	}
	row.EventID = cmp.Or(row.EventID, row.ID)
	context["event"] = e.metadata()
	row.Context = input.Encode(context)
	invitation.NotificationID = row.ID
	invitation.Recipient, _ = context["submitter"].(notify.Ref)
	return s.add(ctx, row, invitation)
}

// idOfWhole is the id of the notification about an event that was posted whole.
func idOfWhole(n *models.Notification) string {
	return derivedID("pass:" + input.Encode([]string{n.ResourceID, n.EventID, n.Type}))
}

func derivedID(name string) string { return uuid.NewSHA1(uuid.NameSpaceURL, []byte(name)).String() }

// add stores the notification about a whole event, unless that event is known, also from pass-core.
func (s *Service) add(ctx context.Context, row *models.Notification, invitation models.PrivateLink) (id string, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		for _, id = range []string{idOfMessage(row.EventID), row.ID} {
			if known, err := s.Store.LockNotification(ctx, id); err != nil || known != nil && idOfWhole(known) == row.ID {
				return err
			}
		}
		if err := s.Store.AddNotifications(ctx, row); err != nil || invitation.Sealed == "" {
			return err
		}
		return s.Store.PutPrivateLink(ctx, invitation)
	})
	return id, err
}

// metadata returns what the event says in place of Docket's own values.
func (e Event) metadata() notify.Object {
	given := notify.Object{"comment": e.Comment}
	if role := strings.ToLower(strings.TrimSpace(e.PerformerRole)); role != "" {
		given["performerRole"] = role
	}
	if !e.PerformedDate.IsZero() {
		given["performedDate"] = e.PerformedDate.Format(time.RFC3339)
	}
	for key, value := range map[string]string{"id": string(e.ID), "performedBy": notify.IDOf(e.PerformedBy)} {
		if strings.Contains(value, "://") {
			given[key] = value
		}
	}
	return given
}

// parties returns the context that names the submission and its people.
func (s *Service) parties(ctx context.Context, e Event, row *models.Notification) (notify.Object, error) {
	submission, err := s.submission(ctx, e.Submission)
	if err != nil {
		return nil, err
	}
	row.ResourceID = notify.Text(submission, "id")
	named := submission["submitter"]
	if named == nil || named == "" {
		named = notify.Object{"email": submission["submitterEmail"]}
	}
	submitter, err := s.person(ctx, "submission.submitter", named)
	if err != nil {
		return nil, err
	}
	listed, isList := submission["preparers"].([]any)
	if !isList && submission["preparers"] != nil {
		return nil, fault.InvalidField("submission.preparers", "Expected an array.")
	}
	preparers := make([]notify.Ref, len(listed))
	for i, preparer := range listed {
		// One who is unknown gets a skipped delivery, and keeps nobody else from theirs.
		if preparers[i], err = s.person(ctx, fmt.Sprintf("submission.preparers.%d", i), preparer); err != nil && preparers[i].IsZero() {
			return nil, err
		}
	}
	var actor any
	if row.Actor, err = s.person(ctx, "performedBy", e.PerformedBy); err == nil {
		actor = row.Actor
	} else if !slices.Contains(preparers, row.Actor) {
		return nil, err
	}
	performer := request.ByCreator
	if user, _ := s.Directory.Get(ctx, row.Actor); row.Actor == submitter || notify.NewRef(notify.KindEmail, notify.Text(user, "email")) == submitter {
		performer = request.ByReceiver
	}
	if page := notify.Text(submission, "links.self_html"); e.Link == "" && s.Bases.refusal(page) == "" {
		e.Link = page
	}
	return notify.Object{
		"link": e.Link, "executing_user": actor, "submitter": submitter, "preparers": preparers, "performer": performer,
		"submission": directory.Label(notify.Ref{Kind: notify.KindSubmission, ID: row.ResourceID}, notify.Object{"metadata": submission["metadata"]}),
	}, nil
}

func (s *Service) submission(ctx context.Context, given any) (notify.Object, error) {
	inline, _ := given.(notify.Object)
	id := idIn(given, notify.KindSubmission)
	if err := input.CheckID("submission", id); err != nil {
		return nil, err
	}
	submission, err := s.Directory.Get(ctx, notify.NewRef(notify.KindSubmission, id))
	if fault.IsNotFound(err) {
		if len(inline) < 2 {
			return nil, fault.InvalidField("submission", "%v", err)
		}
		submission, err = notify.Object{}, nil
	}
	if err != nil {
		return nil, err
	}
	maps.Copy(submission, inline)
	submission["id"] = id
	return submission, nil
}

// person finds a user in the directory or, failing that, takes their address.
// With the refusal of someone who cannot be reached, it returns what they were called.
func (s *Service) person(ctx context.Context, field string, given any) (notify.Ref, error) {
	inline, _ := given.(notify.Object)
	id, address := idIn(given, notify.KindUser), strings.TrimSpace(notify.Text(inline, "email"))
	if id != "" {
		if _, err := s.Directory.Get(ctx, notify.User(id)); err == nil {
			return notify.User(id), nil
		} else if !fault.IsNotFound(err) {
			return notify.Ref{}, err
		}
	}
	if strings.Contains(id, "@") {
		address = cmp.Or(address, id)
	}
	switch guest := cmp.Or(addressIn(address), notify.NewRef(notify.KindEmail, address)); {
	case guest.ID != "" && input.CheckID(field, guest.ID) != nil:
		return notify.Ref{}, input.CheckID(field, guest.ID)
	case guest.ID != "":
		return guest, input.CheckAddress(field, guest.ID)
	case input.CheckID(field, id) != nil:
		return notify.Ref{}, fault.InvalidField(field, "Expected a user's id or mail address.")
	}
	return notify.User(id), fault.InvalidField(field, "There is no user %.80q in the directory, and no address is given.", id)
}

// idIn reads an id from itself, from an object, or from the end of a URI.
func idIn(given any, kind string) string {
	id := notify.IDOf(given)
	if object, ok := given.(notify.Object); ok {
		id = cmp.Or(notify.IDOf(object["id"]), notify.IDOf(object[kind]))
	}
	if u, err := url.Parse(id); err == nil && u.Host != "" {
		path := strings.TrimSuffix(u.Path, "/")
		return input.Storable(path[strings.LastIndex(path, "/")+1:], input.MaxID+1)
	}
	return id
}
