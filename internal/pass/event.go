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
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	rolePreparer  = "preparer"
	roleSubmitter = "submitter"
)

var typeOfEvent = map[string]string{
	"approval-requested": ApprovalRequested, "approval-requested-newuser": ApprovalInvite,
	"changes-requested": ChangesRequested, "submitted": Success, "cancelled": Cancelled,
}

// Event is PASS's SubmissionEvent.
type Event struct {
	ID            input.ID   `json:"id,omitempty"`
	EventType     string     `json:"eventType"`
	PerformedDate input.Time `json:"performedDate,omitzero"`
	// PerformedBy is a user: an id, a URI that ends in one, or an object with id or email.
	PerformedBy   any    `json:"performedBy"`
	PerformerRole string `json:"performerRole,omitempty"`
	// Submission is an id in the directory, or an object with id, submitter,
	// submitterEmail, preparers and metadata, which outrank the directory's.
	Submission any    `json:"submission"`
	Comment    string `json:"comment,omitempty"`
	Link       string `json:"link,omitempty"`
}

// Service takes events from a host that keeps its own state.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Bases     Bases
	// Allow refuses a notification that a caller may not send.
	Allow func(context.Context, auth.Caller, *notify.Notification) error
}

// Publish records an event's notification. The same event twice notifies once.
func (s *Service) Publish(ctx context.Context, caller auth.Caller, e Event) (id string, err error) {
	typ := typeOfEvent[strings.ReplaceAll(strings.ToLower(strings.TrimSpace(e.EventType)), "_", "-")]
	if typ == "" {
		return "", fault.InvalidField("eventType", "%.40q is not one of %s.", e.EventType, strings.Join(slices.Sorted(maps.Keys(typeOfEvent)), ", "))
	}
	e.Link = strings.TrimSpace(e.Link)
	if problem := s.Bases.refusal(e.Link); problem != "" {
		return "", fault.InvalidField("link", "%s.", problem)
	}
	if err := input.CheckLength("comment", e.Comment, request.MaxComment); err != nil {
		return "", err
	}
	row := &models.Notification{ID: models.NewID(), Type: typ, EventID: string(e.ID)}
	context, err := s.parties(ctx, e, row)
	if err != nil {
		return "", err
	}
	if err := s.Allow(ctx, caller, &notify.Notification{Type: typ, Context: context}); err != nil {
		return "", err
	}
	if e.ID != "" {
		row.ID = uuid.NewSHA1(uuid.NameSpaceURL, []byte("pass:"+input.Encode([]string{row.ResourceID, row.EventID, typ}))).String()
	}
	row.EventID = cmp.Or(row.EventID, row.ID)
	context["event"] = e.metadata()
	row.Context = input.Encode(context)
	return row.ID, s.Store.AddNotifications(ctx, row)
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
	if row.Actor, err = s.person(ctx, "performedBy", e.PerformedBy); err != nil {
		return nil, err
	}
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
		if preparers[i], err = s.person(ctx, fmt.Sprintf("submission.preparers.%d", i), preparer); err != nil {
			return nil, err
		}
	}
	performer := request.ByCreator
	if actor, _ := s.Directory.Get(ctx, row.Actor); row.Actor == submitter || notify.NewRef(notify.KindEmail, notify.Text(actor, "email")) == submitter {
		performer = request.ByReceiver
	}
	if page := notify.Text(submission, "links.self_html"); e.Link == "" && s.Bases.refusal(page) == "" {
		e.Link = page
	}
	return notify.Object{
		"link": e.Link, "executing_user": row.Actor, "submitter": submitter, "preparers": preparers, "performer": performer,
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
func (s *Service) person(ctx context.Context, field string, given any) (notify.Ref, error) {
	inline, _ := given.(notify.Object)
	id, address := idIn(given, notify.KindUser), notify.Text(inline, "email")
	if id != "" {
		if _, err := s.Directory.Get(ctx, notify.User(id)); !fault.IsNotFound(err) {
			return notify.User(id), err
		}
	}
	if strings.Contains(id, "@") {
		address = cmp.Or(address, id)
	}
	switch guest := notify.NewRef(notify.KindEmail, address); {
	case guest.ID != "":
		return guest, input.CheckAddress(field, guest.ID)
	case id == "":
		return notify.Ref{}, fault.InvalidField(field, "Expected a user's id or mail address.")
	}
	return notify.Ref{}, fault.InvalidField(field, "There is no user %.80q in the directory, and no address is given.", id)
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
