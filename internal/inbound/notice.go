package inbound

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// NoticeType is the notification that tells someone what was wrong with their reply.
const NoticeType = "mail-reply.notice"

// quietFor is how long a person is not told of the same cause again, on one request.
const quietFor = 7 * 24 * time.Hour

// The causes of a notice. All but the last refuse the reply.
const (
	causeSender      = "sender"
	causeForged      = "forged"
	causeBlocked     = "blocked"
	causeGone        = "gone"
	causeAccess      = "access"
	causeLocked      = "locked"
	causeEmpty       = "empty"
	causeLong        = "long"
	causeUnreadable  = "unreadable"
	causeLoop        = "loop"
	causeAttachments = "attachments"
)

// reasons are for the operator. The template has the words for the writer.
var reasons = map[string]string{
	causeSender:      "It is not from the address of the token's owner.",
	causeForged:      "It failed DMARC, so its sender may be forged.",
	causeBlocked:     "The token's owner is blocked or deleted.",
	causeGone:        "The request has been deleted.",
	causeAccess:      "The token's owner may no longer read the request.",
	causeLocked:      "The conversation is locked.",
	causeEmpty:       "It has no text besides quotes and a signature.",
	causeLong:        "It is longer than a comment may be.",
	causeLoop:        "The token's owner has answered by mail so often that this may be a loop.",
	causeAttachments: "Its attachments were not kept.",
}

// Builder sends the notice. Register it as reserved, so that its mail has no reply token.
func Builder() notify.Builder {
	return notification.ByMailOnly(notification.ToPeople(NoticeType, nil, notify.Entities{Key: "writer"}))
}

// tell sends the token's owner a notice, never the mail's sender. It says nothing
// of the request, which they may no longer be allowed to read, and repeats nothing
// of the mail, which a stranger may have written.
func (s *Service) tell(ctx context.Context, row *models.InboundMail, earlier []models.InboundMail) error {
	if row.Cause == "" || row.Cause == causeBlocked || alreadyTold(earlier, row.Cause, s.Store.Now()) {
		return nil
	}
	about := notify.Object{"writer": row.Person, "cause": row.Cause, "created": row.CreatedAt}
	// A guest's way in is the link in their earlier mail.
	if row.Person.Kind == notify.KindUser && row.Cause != causeGone && row.Cause != causeAccess {
		about["request_url"] = s.Links.Request(row.RequestID)
	}
	row.Told = true
	return s.Store.AddNotifications(ctx, &models.Notification{Type: NoticeType, Context: input.Encode(about), RequestID: row.RequestID})
}

// alreadyTold looks through replies, newest first. After one that became a comment, a refusal is news again.
func alreadyTold(earlier []models.InboundMail, cause string, now time.Time) bool {
	for _, row := range earlier {
		switch {
		case now.Sub(row.CreatedAt) > quietFor:
			return false
		case row.Told && row.Cause == cause:
			return true
		case row.Status == models.InboundCommented && cause != causeAttachments:
			return false
		}
	}
	return false
}
