// Package inbound takes the mail that comes back: bounces fail their deliveries,
// replies become comments, and the rest is kept for the operator.
package inbound

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/inbound/parse"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// MaxSize is the most bytes of a mail that are read.
	MaxSize = 16 << 20
	// keptText is how much of a mail's text is kept for the operator, and keptLine how much of a header.
	keptText, keptLine = 16 << 10, 1000
)

// Service reads mail, and shows what became of it.
type Service struct {
	Store         *models.Store
	Links         *link.Maker
	Requests      *request.Service
	Notifications *notification.Service
	Sender        *delivery.Sender
	// Copies are the entries of DOCKET_MAIL_CC and DOCKET_MAIL_BCC.
	Copies []string
}

// step does what a mail asks for, in a transaction, and says so on its row.
type step func(ctx context.Context, row *models.InboundMail) error

// Receive takes one mail. Once it returns without an error, the mail and all that
// follows from it are committed. A repeat changes nothing, unless the mail was unmatched and now matches.
func (s *Service) Receive(ctx context.Context, raw []byte) (row models.InboundMail, err error) {
	if len(bytes.TrimSpace(raw)) == 0 {
		return row, fault.Invalid("The mail is empty. Send it whole, with its headers.")
	}
	err = crash.Contain(func() (err error) {
		row, err = s.receive(ctx, raw)
		return err
	})
	if _, panicked := errors.AsType[*crash.Panic](err); panicked || models.Refused(err) {
		return s.SetAside(ctx, secret.Hash(string(raw)), fmt.Sprintf("Docket failed on it: %v.", err))
	}
	return row, err
}

func (s *Service) receive(ctx context.Context, raw []byte) (models.InboundMail, error) {
	m, err := parse.Read(raw)
	if err != nil {
		row := models.InboundMail{Digest: secret.Hash(string(raw)), Body: excerpt(string(raw[:min(len(raw), keptText)]), keptText)}
		return s.keep(ctx, row, leave(models.InboundUnmatched, "It cannot be read: %v.", err))
	}
	var next step
	if report := m.Report(); report != nil {
		next = func(ctx context.Context, row *models.InboundMail) error { return s.matchReport(ctx, row, report) }
	} else if header := m.Automatic(); header != "" {
		next = leave(models.InboundIgnored, "A program wrote it, as its header %s shows.", header)
	} else if next, err = s.matchReply(ctx, m); err != nil {
		return models.InboundMail{}, err
	}
	return s.keep(ctx, models.InboundMail{
		Digest: secret.Hash(m.Identity()...), Sender: input.Storable(m.From, keptLine), Subject: excerpt(m.Subject, keptLine), Body: excerpt(m.Text(), keptText),
	}, next)
}

// SetAside tells the operator of a mail that cannot be read at all. The same key counts once.
func (s *Service) SetAside(ctx context.Context, key, reason string) (models.InboundMail, error) {
	return s.keep(ctx, models.InboundMail{Digest: secret.Hash(key)}, leave(models.InboundUnmatched, "%s", reason))
}

// leave is the step that changes nothing.
func leave(status, format string, args ...any) step {
	return func(_ context.Context, row *models.InboundMail) error { return end(row, status, format, args...) }
}

func end(row *models.InboundMail, status, format string, args ...any) error {
	row.Status, row.Reason = status, excerpt(fmt.Sprintf(format, args...), keptLine)
	return nil
}

// keep takes a mail's step and stores its row, unless the mail is a repeat.
func (s *Service) keep(ctx context.Context, fresh models.InboundMail, next step) (row models.InboundMail, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		row = fresh
		row.ID, row.CreatedAt = models.NewID(), s.Store.Now()
		known, err := s.Store.LockInboundDigest(ctx, row.Digest)
		switch {
		case fault.IsNotFound(err):
		case err != nil:
			return err
		case known.Status != models.InboundUnmatched && known.Status != models.InboundDismissed:
			row = *known
			return nil
		default:
			row.ID = known.ID
		}
		if err := next(ctx, &row); err != nil {
			return err
		}
		if known != nil && row.Status == models.InboundUnmatched {
			row = *known
			return nil
		}
		return s.Store.PutInboundMail(ctx, &row)
	})
	return row, err
}

// tokenLike also finds the half of a token that a line break has parted from its name.
var tokenLike = regexp.MustCompile(`[\w-]{40,}`)

// excerpt returns the start of a text, without the tokens of any mail that it quotes.
func excerpt(text string, limit int) string {
	text = link.Disarm(notify.Content{Plain: link.HideOwnTokens(input.Storable(text, limit))}).Plain
	return input.Storable(tokenLike.ReplaceAllString(text, "hidden"), limit)
}

// Get returns a received mail.
func (s *Service) Get(ctx context.Context, id string) (*models.InboundMail, error) {
	return s.Store.InboundMail(ctx, id)
}

// Find lists received mail, newest first, without its text.
func (s *Service) Find(ctx context.Context, q models.InboundQuery, page models.Page) (models.List[models.InboundMail], error) {
	if q.Status != "" && !slices.Contains(models.InboundStatuses, q.Status) {
		return models.List[models.InboundMail]{}, fault.InvalidField("status", "%.40q is not one of %s.", q.Status, strings.Join(models.InboundStatuses, ", "))
	}
	return s.Store.InboundMails(ctx, q, page)
}

// Dismiss takes an unmatched mail off the operator's list, and drops its text.
func (s *Service) Dismiss(ctx context.Context, id string) (row *models.InboundMail, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if row, err = s.Store.LockInboundMail(ctx, id); err != nil {
			return err
		}
		if row.Status != models.InboundUnmatched && row.Status != models.InboundDismissed {
			return fault.Conflict("This mail is %s. Only unmatched mail is dismissed.", row.Status)
		}
		row.Status, row.Body = models.InboundDismissed, ""
		return s.Store.PutInboundMail(ctx, row)
	})
	return row, err
}

// Mailboxes says how the reading of IMAP mailboxes goes.
func (s *Service) Mailboxes(ctx context.Context) ([]models.Mailbox, error) {
	return s.Store.Mailboxes(ctx)
}
