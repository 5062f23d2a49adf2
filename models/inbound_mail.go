package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// The statuses of a mail that Docket received.
const (
	// InboundUnmatched waits for an operator, and InboundDismissed has been seen by one.
	InboundUnmatched = "unmatched"
	InboundDismissed = "dismissed"
	// InboundWaiting is a report on a delivery whose attempts have not ended.
	InboundWaiting   = "waiting"
	InboundBounced   = "bounced"
	InboundDelayed   = "delayed"
	InboundCommented = "commented"
	// InboundRefused had a valid reply token, and did not become a comment.
	InboundRefused = "refused"
	// InboundIgnored was understood, and changed nothing.
	InboundIgnored = "ignored"
)

// InboundStatuses lists every status.
var InboundStatuses = []string{
	InboundUnmatched, InboundWaiting, InboundBounced, InboundDelayed, InboundCommented, InboundRefused, InboundIgnored, InboundDismissed,
}

// InboundMail is a mail that Docket received, with what became of it.
type InboundMail struct {
	ID string `json:"id"`
	// Digest is the same for every copy of the mail.
	Digest string `json:"-"`
	Status string `json:"status"`
	// Cause names the rule that refused a reply, or left something out of it.
	Cause  string `json:"cause,omitempty"`
	Reason string `json:"reason,omitempty"`
	Sender string `json:"from,omitempty"`
	// Subject and Body are kept only of mail that changed nothing.
	Subject string `json:"subject,omitempty"`
	Body    string `json:"text,omitempty"`
	// Report is the JSON of what a waiting report says.
	Report string `json:"-"`
	// Person is the owner of the reply token, or the recipient of the delivery.
	Person     notify.Ref `json:"person" gorm:"type:text"`
	DeliveryID string     `json:"delivery,omitempty"`
	RequestID  string     `json:"request,omitempty"`
	CommentID  string     `json:"comment,omitempty"`
	// Answers says that its comment followed someone else's.
	Answers bool `json:"-"`
	// Told says that Person was sent a notice about it.
	Told      bool      `json:"told"`
	CreatedAt time.Time `json:"created"`
}

// InboundQuery selects received mail by the fields that are set.
type InboundQuery struct{ Status, DeliveryID, RequestID string }

// InboundMail reads a received mail.
func (s *Store) InboundMail(ctx context.Context, id string) (*InboundMail, error) {
	return one[InboundMail](s.read(ctx).Where("id = ?", id), "received mail", id)
}

// LockInboundMail reads a received mail in order to change it.
func (s *Store) LockInboundMail(ctx context.Context, id string) (*InboundMail, error) {
	return one[InboundMail](s.locked(ctx).Where("id = ?", id), "received mail", id)
}

// LockInboundDigest reads the mail that has a digest, and makes other transactions about that digest wait.
func (s *Store) LockInboundDigest(ctx context.Context, digest string) (*InboundMail, error) {
	if err := s.Serialize(ctx, "inbound/"+digest); err != nil {
		return nil, err
	}
	return one[InboundMail](s.locked(ctx).Where("digest = ?", digest), "received mail", digest)
}

// PutInboundMail stores a received mail.
func (s *Store) PutInboundMail(ctx context.Context, m *InboundMail) error {
	return upsert(s.write(ctx), m)
}

// InboundMails lists received mail, newest first, without its text.
func (s *Store) InboundMails(ctx context.Context, q InboundQuery, page Page) (List[InboundMail], error) {
	query := whereGiven(s.read(ctx), "status", q.Status, "delivery_id", q.DeliveryID, "request_id", q.RequestID)
	return paged[InboundMail](query.Omit("body"), "id DESC", page)
}

// RepliesOf returns the newest of a person's replies on a request that became comments or that they were told of.
func (s *Store) RepliesOf(ctx context.Context, requestID string, person notify.Ref, limit int) ([]InboundMail, error) {
	return all[InboundMail](s.read(ctx).Select("status", "cause", "answers", "told", "created_at").
		Where("request_id = ? AND person = ? AND (status = ? OR told)", requestID, person, InboundCommented).Order("created_at DESC, id DESC").Limit(limit))
}

// DueReports returns the waiting reports whose deliveries have ended.
func (s *Store) DueReports(ctx context.Context, limit int) ([]string, error) {
	return scan[[]string](s.read(ctx).Model(&InboundMail{}).Select("id").Where("status = ?", InboundWaiting).
		Where("NOT EXISTS (SELECT 1 FROM deliveries d WHERE d.id = inbound_mails.delivery_id AND d." + unfinished + ")").Order("id").Limit(limit))
}

// MailedAbout returns everyone to whom a mail about a request is on record.
func (s *Store) MailedAbout(ctx context.Context, requestID string) ([]notify.Ref, error) {
	query := s.deliveries(ctx, DeliveryQuery{Backend: notify.BackendEmail, RequestID: requestID})
	return scanEach(query.Model(&Delivery{}).Distinct("recipient"), func(ref *notify.Ref) []any { return []any{ref} })
}

// InboundTextsAfter pages through the received mail that holds any text.
func (s *Store) InboundTextsAfter(ctx context.Context, after string, limit int) ([]InboundMail, error) {
	return all[InboundMail](s.locked(ctx).Where("id > ? AND (subject <> '' OR body <> '' OR reason <> '')", after).Order("id").Limit(limit))
}

// ForgetInbound empties the mail from or about refs, which all stand for one user, and
// deletes their suppressions. Digests stay, so that no mail counts twice.
func (s *Store) ForgetInbound(ctx context.Context, user notify.Ref, refs []notify.Ref) error {
	texts := refTexts(refs)
	err := s.write(ctx).Exec(`
		UPDATE inbound_mails SET sender = '', subject = '', body = '', report = '', reason = '',
			status = CASE WHEN status IN (?, ?) THEN ? ELSE status END, person = CASE WHEN ? THEN ? ELSE person END
		WHERE ? OR ?`, InboundUnmatched, InboundWaiting, InboundDismissed,
		s.in("person", texts), user, s.in("person", texts), s.in("'email:' || sender", texts)).Error
	if err != nil {
		return err
	}
	return s.write(ctx).Exec("DELETE FROM suppressions WHERE ? OR ?", s.in("person", texts), s.in("'email:' || address", texts)).Error
}

// PruneInbound removes a batch of received mail from before a time.
func (s *Store) PruneInbound(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "inbound_mails", "id", limit, "created_at < ?", utc(before))
}
