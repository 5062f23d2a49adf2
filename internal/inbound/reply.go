package inbound

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/inbound/parse"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Two responders that do not mark their mail would answer each other for ever.
// These bound how often one person answers someone else by mail, on one request.
const answersPerHour, answersInAll = 10, 50

// reply is a mail with a valid token.
type reply struct {
	*parse.Message
	requestID string
	owner     notify.Recipient
	// toNote says that it was sent to the address of an internal note's mail.
	toNote bool
	// text is what the writer added, and problem why that is not known for sure.
	text    string
	problem error
}

// matchReply finds whose reply a mail is. It may ask the host, so it runs outside a transaction.
func (s *Service) matchReply(ctx context.Context, m *parse.Message) (step, error) {
	tokens := link.ReplyTokens(m.Addressees())
	switch {
	case len(tokens) == 0:
		return leave(models.InboundUnmatched, "It is not a bounce, and no address that it was sent to has a reply token."), nil
	case s.Links.ReplyTo == "":
		return leave(models.InboundUnmatched, "It has a reply token, but answering by mail is off: DOCKET_MAIL_REPLY_TO is not set."), nil
	}
	token, person, err := s.ownerOf(ctx, tokens, input.Storable(m.From, keptLine))
	if err != nil || person.IsZero() {
		return leave(models.InboundUnmatched, "Its reply token is not valid. It was altered, or made with a key that DOCKET_SECRET_KEY no longer has, "+
			"or its owner wrote from another address after their mail was pruned."), err
	}
	r := reply{Message: m, requestID: token.RequestID}
	r.toNote = slices.ContainsFunc(tokens, func(t link.ReplyToken) bool { return s.Links.OwnsForNote(person, t) })
	if r.owner, err = s.Notifications.Recipient(ctx, person); err != nil {
		return nil, err
	}
	r.text, r.problem = m.Reply()
	return func(ctx context.Context, row *models.InboundMail) error { return s.takeReply(ctx, row, r) }, nil
}

// takeReply makes a comment or refuses to, and tells the token's owner what they need to know.
func (s *Service) takeReply(ctx context.Context, row *models.InboundMail, r reply) error {
	row.RequestID, row.Person = r.requestID, r.owner.Ref
	if err := s.Store.Serialize(ctx, "reply/"+r.requestID+"/"+row.Person.String()); err != nil {
		return err
	}
	const remembered = 10 * answersInAll
	earlier, err := s.Store.RepliesOf(ctx, r.requestID, row.Person, remembered)
	if err != nil {
		return err
	}
	if row.Cause, err = s.checkWriter(ctx, r); err == nil && row.Cause == "" {
		row.Cause, err = s.comment(ctx, row, r, earlier)
	}
	switch {
	case err != nil:
		return err
	case row.CommentID != "":
		row.Status, row.Reason, row.Subject, row.Body = models.InboundCommented, reasons[row.Cause], "", ""
	default:
		if row.Status, row.Reason = models.InboundRefused, reasons[row.Cause]; row.Cause == causeUnreadable {
			row.Reason = fmt.Sprintf("Its text is not known for sure: %v.", r.problem)
		}
		if r.text != "" {
			row.Body = excerpt(r.text, keptText)
		}
	}
	return s.tell(ctx, row, earlier)
}

// checkWriter returns a cause unless the token's owner wrote the mail, and is still let in.
func (s *Service) checkWriter(ctx context.Context, r reply) (cause string, err error) {
	blocked := directory.Blocked(r.owner.Data)
	if r.owner.Ref.Kind == notify.KindEmail {
		guests, err := s.Requests.Directory.BlockedAddresses(ctx, r.owner.Ref)
		if blocked = guests[r.owner.Ref]; err != nil {
			return "", err
		}
	}
	switch {
	case blocked, directory.IsGhost(r.owner.Data):
		return causeBlocked, nil
	case !parse.SameAddress(r.From, r.owner.Email()):
		return causeSender, nil
	case r.Forged():
		return causeForged, nil
	}
	return "", nil
}

// comment writes the reply as its owner would on the request's page. It takes no action, whatever the text says.
func (s *Service) comment(ctx context.Context, row *models.InboundMail, r reply, earlier []models.InboundMail) (cause string, err error) {
	caller := auth.User(r.owner.Ref.ID)
	if r.owner.Ref.Kind != notify.KindUser {
		caller = auth.Guest(r.owner.Ref, r.requestID)
	}
	who, err := s.Requests.Identify(ctx, caller)
	if err != nil {
		return "", err
	}
	about, err := s.Requests.Get(ctx, who, r.requestID)
	switch {
	case err != nil:
		return causeOf(err, causeAccess)
	case errors.Is(r.problem, parse.ErrTooLong):
		return causeLong, nil
	case r.problem != nil:
		return causeUnreadable, nil
	case r.text == "":
		return causeEmpty, nil
	case looping(earlier, s.Store.Now()):
		return causeLoop, nil
	}
	answered, err := s.answered(ctx, r)
	if err != nil {
		return "", err
	}
	before, err := s.Store.RequestEvents(ctx, []string{about.LastReplyID})
	if err != nil {
		return "", err
	}
	// A quote that was not found as one may hold links that act for the writer.
	comment := request.TextComment(link.HideOwnTokens(r.text) + attachmentNote(r.Attachments))
	if r.toNote || answered.Internal {
		if comment = comment.AsNote(); !s.Requests.MayReadNotes(who, about) {
			return causeAccess, nil
		}
	}
	event, err := s.Requests.AddComment(ctx, who, r.requestID, answered.ParentID, comment)
	if err != nil {
		return causeOf(err, causeLocked)
	}
	row.CommentID, row.Answers = event.ID, event.Internal || len(before) == 0 || before[0].Creator != who.Ref
	if len(r.Attachments) > 0 {
		return causeAttachments, nil
	}
	return "", nil
}

// causeOf names a refusal by the request service. Any other error stays one.
func causeOf(err error, forbidden string) (string, error) {
	switch fault.Status(err) {
	case http.StatusNotFound:
		return causeGone, nil
	case http.StatusForbidden:
		return forbidden, nil
	case http.StatusUnprocessableEntity:
		return causeLong, nil
	case http.StatusBadRequest:
		return causeEmpty, nil
	}
	return "", err
}

func looping(earlier []models.InboundMail, now time.Time) bool {
	recent, all := 0, 0
	for _, row := range earlier {
		if !row.Answers {
			continue
		}
		if all++; now.Sub(row.CreatedAt) < time.Hour {
			recent++
		}
	}
	return recent >= answersPerHour || all >= answersInAll
}

// answered returns the event whose news a reply answers, or an empty one.
func (s *Service) answered(ctx context.Context, r reply) (*models.RequestEvent, error) {
	d, err := s.Store.Delivery(ctx, r.Answers())
	var n *models.Notification
	if err == nil {
		n, err = s.Store.Notification(ctx, d.NotificationID)
	}
	var event *models.RequestEvent
	if err == nil {
		event, err = s.Store.RequestEvent(ctx, r.requestID, n.EventID)
	}
	if fault.IsNotFound(err) {
		return &models.RequestEvent{}, nil
	}
	return event, err
}

// attachmentNote keeps readers from looking for a file that the text speaks of.
func attachmentNote(names []string) string {
	const maxNames, maxName = 5, 100
	if len(names) == 0 {
		return ""
	}
	var shown []string
	for _, name := range names[:min(len(names), maxNames)] {
		shown = append(shown, input.Storable(name, maxName))
	}
	if len(names) > maxNames {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-maxNames))
	}
	return "\n\n[Sent by mail. Attachments were not kept: " + strings.Join(shown, ", ") + "]"
}
