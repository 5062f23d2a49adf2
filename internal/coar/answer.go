package coar

import (
	"context"
	"fmt"
	"html"
	"net/http"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/internal/uri"
	"github.com/docket-project/docket/models"
)

// RequestType is the type of request that asks a service for a review or an endorsement.
const RequestType = "endorsement-request"

// The type's own actions, and the status that invites a resubmission.
const (
	actionTentativeAccept = "tentative-accept"
	actionAcknowledge     = "acknowledge"
	actionReview          = "review"
	actionTentativeReject = "tentative-reject"
	actionNote            = "note"
	actionSupersede       = "supersede"

	statusTentativelyRejected = "tentatively_rejected"
)

// serviceActions are taken only on a service's word, or by this package.
var serviceActions = []string{
	actionTentativeAccept, actionAcknowledge, actionReview, actionTentativeReject, actionNote, actionSupersede, request.Accept, request.Decline,
}

// answers says what each kind of message does to a request, and how the timeline words it.
var answers = map[activity.Kind]struct{ action, words string }{
	activity.TentativeAccept: {actionTentativeAccept, "has provisionally accepted the request"},
	activity.Accept:          {actionAcknowledge, "has taken the request on"},
	activity.TentativeReject: {actionTentativeReject, "has declined for now, and may reconsider a revision"},
	activity.Reject:          {request.Decline, "has declined the request"},
	activity.Flag:            {request.Decline, "could not process the request"},
	activity.Review:          {actionReview, "has published a review"},
	activity.Endorsement:     {request.Accept, "has endorsed the record"},
	activity.Relationship:    {actionNote, "has linked another resource"},
	activity.Result:          {actionNote, "has announced a result"},
	activity.Undo:            {actionNote, "has withdrawn an earlier message"},
}

// actionFor returns what a message does to an open request, or "" for a reply that comes too late.
func actionFor(t *request.Type, status string, wanted, got activity.Kind) string {
	action := answers[got].action
	switch {
	case got == wanted:
		return request.Accept
	case got == activity.Flag && status != models.StatusSubmitted:
		return actionNote // the service has answered, so it did understand the Offer
	case slices.Contains(t.Actions[action].From, status):
		return action
	case got.IsAnnouncement():
		return actionNote
	}
	return ""
}

// moveRequest takes the action that a message calls for, or gives the message the reason why not.
func (in *incoming) moveRequest(ctx context.Context) error {
	r, err := in.Store.LockRequest(ctx, in.offer.RequestID)
	if err != nil {
		return err
	}
	action := actionFor(in.Requests.Types.Of(r), r.Status, activity.Kind(in.offer.Kind), in.says.Kind)
	if action == "" || r.IsClosed() {
		in.row.Reason = fmt.Sprintf("The request was already %s, and stays so.", r.Status)
		return nil
	}
	note := fmt.Sprintf("<p>%s %s.</p>", html.EscapeString(in.actor.Name), answers[in.says.Kind].words)
	note += quoted(in.words())
	if link := html.EscapeString(in.says.Link); link != "" {
		note += `<p><a href="` + link + `">` + link + "</a></p>"
	}
	switch err := in.advance(ctx, r.ID, action, note); {
	case fault.Status(err) == http.StatusServiceUnavailable:
		return errHostDown
	case fault.Status(err) != 0:
		in.row.Reason = "The request did not move. " + err.Error()
		return nil
	case err != nil || action != actionTentativeReject:
		return err
	}
	in.offer.RejectionID = in.says.ID
	if uri.Encode(in.says.ID) == "" {
		in.offer.RejectionID = in.offer.ActivityID
	}
	return in.Store.PutOffer(ctx, in.offer)
}

// words returns what a service wrote for the owners to read.
func (in *incoming) words() string {
	texts := slices.Compact([]string{in.says.Summary, input.Storable(in.says.Content, activity.MaxSummary)})
	if len(in.says.Content) > activity.MaxSummary {
		texts[len(texts)-1] += "…"
	}
	return strings.TrimSpace(strings.Join(texts, "\n\n"))
}

// quoted returns a service's text as HTML for the timeline.
func quoted(text string) string {
	if text == "" {
		return ""
	}
	return "<blockquote>" + richtext.FromText(text) + "</blockquote>"
}

// forService marks a context in which the service's actions may be taken.
type forService struct{}

func (s *Service) advance(ctx context.Context, requestID, action, noteHTML string) error {
	_, err := s.Requests.Advance(context.WithValue(ctx, forService{}, true), requestID, action, noteHTML)
	return err
}
