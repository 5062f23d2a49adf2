package pass

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	messageType = "SubmissionEvent"
	// maxLink is the most bytes of an approval link.
	maxLink = 8 << 10
)

// Message is what pass-core puts on its queue for each new event.
type Message struct {
	Type    string   `json:"type,omitempty"`
	EventID input.ID `json:"submission-event,omitempty"`
	// ApprovalLink comes with an invitation, and holds its token.
	ApprovalLink string `json:"approval-link,omitempty"`
}

// coreID returns an id as pass-core spells it. Nothing else may go into a URL's path.
func coreID(id input.ID) (string, bool) {
	number, err := strconv.ParseUint(string(id), 10, 63)
	return strconv.FormatUint(number, 10), err == nil
}

// check returns the id of the message's event.
func (m Message) check() (string, error) {
	id, ok := coreID(m.EventID)
	switch {
	case m.Type != "" && !strings.EqualFold(strings.TrimSpace(m.Type), messageType):
		return "", fault.InvalidField("type", "Expected %s.", messageType)
	case !ok:
		return "", fault.InvalidField("submission-event", `Expected the id of an event in pass-core, which is a whole number such as "41".`)
	case len(m.ApprovalLink) > maxLink:
		return "", fault.OverLimit("approval-link", "A link may have at most %d bytes.", maxLink)
	}
	return id, nil
}

// idOfMessage is the id of the notification about an event that a message announced.
func idOfMessage(eventID string) string { return derivedID("pass-core:" + eventID) }

// unreadContext is the context of a notification of the type [Unread].
type unreadContext struct {
	// Problem says why its message cannot be understood, if that is so.
	Problem string `json:"problem,omitempty"`
}

func (s *Service) takePosted(ctx context.Context, caller auth.Caller, m Message) (string, error) {
	eventID, err := m.check()
	switch {
	case err != nil:
		return "", err
	case !caller.IsSystem():
		return "", fault.Forbidden("Permission denied: only the host's token may have an event read from pass-core.")
	case s.Core == nil:
		return "", fault.New(http.StatusServiceUnavailable, "This message only names an event, and no pass-core is set to read it from. Set DOCKET_PASS_CORE_URL.")
	}
	return idOfMessage(eventID), s.take(ctx, eventID, m.ApprovalLink)
}

// TakeQueued stores a message from PASS's queue. One that cannot be understood
// becomes a failed notification, so that it neither comes back nor vanishes.
func (s *Service) TakeQueued(ctx context.Context, body []byte) error {
	m, eventID, err := readMessage(body)
	if err == nil {
		return s.take(ctx, eventID, m.ApprovalLink)
	}
	problem := "A message from DOCKET_PASS_SQS_URL cannot be understood. " + redacted(err.Error()) + " It began: " + redacted(string(body))
	// Deleting one of these would keep PASS's deposit service from its work.
	var stays error
	if m.Type == "SubmissionReady" || m.Type == "DepositStatus" {
		stays = fmt.Errorf("DOCKET_PASS_SQS_URL names PASS's queue of %s messages, which are left on it; set it to the queue of submission events", m.Type)
		problem, body = stays.Error(), []byte(m.Type)
	}
	row := &models.Notification{ID: derivedID("pass-unreadable:" + secret.Hash(string(body))), Type: Unread, Context: input.Encode(unreadContext{problem})}
	return cmp.Or(s.Store.AddNotifications(ctx, row), stays)
}

func readMessage(body []byte) (m Message, eventID string, err error) {
	if body, err = input.UTF8(body, ""); err != nil {
		return m, "", err
	}
	if err = input.JSON(body, &m); err != nil {
		return m, "", err
	}
	m.ApprovalLink = strings.TrimSpace(m.ApprovalLink)
	eventID, err = m.check()
	return m, eventID, err
}

var tokenLike = regexp.MustCompile(`[A-Za-z0-9]{20,}`)

// redacted returns the start of a text, without what might be a token.
func redacted(text string) string {
	text = link.Disarm(notify.Content{Plain: input.Storable(text, maxLink)}).Plain
	return input.Storable(tokenLike.ReplaceAllString(text, "…"), 300)
}

// take stores that an event is to be read. Taking it again changes nothing,
// unless it could not be read the first time: then that is tried afresh.
func (s *Service) take(ctx context.Context, eventID, approvalLink string) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		fresh := &models.Notification{ID: idOfMessage(eventID), Type: Unread, EventID: eventID, Context: input.Encode(unreadContext{})}
		if err := s.Store.AddNotifications(ctx, fresh); err != nil {
			return err
		}
		stored, err := s.Store.LockNotification(ctx, fresh.ID)
		if err != nil || stored == nil || stored.Type != Unread || stored.Status == models.NotificationPlanned {
			return err
		}
		if stored.Status == models.NotificationFailed {
			if err := s.Store.ReplaceNotification(ctx, fresh); err != nil {
				return err
			}
		}
		if approvalLink == "" {
			return nil
		}
		return s.Store.PutPrivateLink(ctx, models.PrivateLink{NotificationID: fresh.ID, Sealed: s.Keys.Seal(approvalLink)})
	})
}
