// Package mail is the backend that sends over SMTP, or writes .eml files when no server is set.
package mail

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	netmail "net/mail"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

// ID names this backend.
const ID = "email"

const (
	localSender  = "Docket <docket@localhost>"
	receiptBytes = 512
)

// Options are the mail settings, described in docs/mail.md.
type Options struct {
	// Without SMTPURL, mail is written into Dir.
	SMTPURL, From, Dir string
	CC, BCC, Allow     []string
	// Mode is production (the default), demo or disabled.
	Mode string
}

// Backend sends mail. It is safe for concurrent use.
type Backend struct {
	from    *netmail.Address
	cc, bcc []*netmail.Address
	policy  policy
	// Exactly one of these is set.
	pool *pool
	dir  string
}

// New checks the settings, without connecting. Its errors name the setting and the remedy.
func New(o Options) (*Backend, error) {
	b, from := &Backend{}, strings.TrimSpace(o.From)
	var err error
	if b.policy, err = newPolicy(o.Mode, o.Allow); err != nil {
		return nil, err
	}
	if b.cc, err = parseList("DOCKET_MAIL_CC", o.CC); err != nil {
		return nil, err
	}
	if b.bcc, err = parseList("DOCKET_MAIL_BCC", o.BCC); err != nil {
		return nil, err
	}
	if b.from, err = parseMailbox(cmp.Or(from, localSender)); err != nil {
		return nil, fmt.Errorf("DOCKET_MAIL_FROM: %w; write one such as \"Repository <noreply@example.org>\"", err)
	}
	rawURL := strings.TrimSpace(o.SMTPURL)
	if rawURL == "" {
		if b.dir = o.Dir; b.dir == "" {
			return nil, errors.New("mail has nowhere to go; set DOCKET_SMTP_URL, or DOCKET_DATA for a folder of .eml files")
		}
		return b, nil
	}
	server, err := parseServer(rawURL)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_SMTP_URL: %w", err)
	}
	if from == "" && !server.loopback() {
		return nil, errors.New("DOCKET_MAIL_FROM is empty, but a mail server needs a sender; set it to an address such as noreply@example.org")
	}
	server.hello = domainOf(b.from.Address)
	b.pool = newPool(server)
	return b, nil
}

// ID returns "email".
func (b *Backend) ID() string { return ID }

// Close ends the idle connections. Sends in flight finish, and then close theirs.
func (b *Backend) Close() {
	if b.pool != nil {
		b.pool.close()
	}
}

// Send makes one attempt to mail the recipient and, if that succeeds, sends the copies.
func (b *Backend) Send(ctx context.Context, m *notify.Message) (receipt notify.Receipt, err error) {
	if err := outbound.CheckNoTransaction(ctx); err != nil {
		return notify.Receipt{}, err
	}
	var content notify.Content
	defer func() { receipt.Address, receipt.Subject = strings.ToLower(m.Recipient.Email()), content.Subject }()
	to, err := b.recipient(m.Recipient)
	if err != nil {
		return notify.Receipt{}, err
	}
	if content, err = m.Render(); err != nil {
		return notify.Receipt{}, err
	}
	if ctx.Err() != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseTimeout, Detail: "The attempt was ended before the mail was sent."}
	}
	l := letter{message: m, content: content, from: b.from, to: to, unsubscribe: m.UnsubscribeURL}
	if !m.Private {
		l.cc = b.cc
	}
	data, err := l.compose()
	if err != nil {
		return notify.Receipt{}, err
	}
	if b.pool == nil {
		return writeFile(b.dir, m.ID, data)
	}
	receipt, _, err = b.pool.send(ctx, envelope{from: b.from.Address, to: []string{to.Address}, data: data})
	if err == nil && !m.Private {
		receipt.Response += b.sendCopies(ctx, l)
	}
	receipt.Response = input.Storable(receipt.Response, receiptBytes)
	return receipt, err
}

func (b *Backend) recipient(r notify.Recipient) (*netmail.Address, error) {
	if b.policy.mode == modeDisabled {
		return nil, &notify.Skip{Reason: "DOCKET_MAIL_MODE is disabled."}
	}
	if r.Email() == "" {
		return nil, &notify.Skip{Reason: "The recipient has no mail address."}
	}
	address, err := parseAddress(r.Email())
	if err != nil {
		return nil, &notify.Failure{Cause: notify.CauseAddress, Detail: err.Error() + ".", Permanent: true}
	}
	return &netmail.Address{Name: displayName(r.Name()), Address: address}, b.policy.check(address)
}

// sendCopies uses a transaction of its own, so nothing that befalls a copy can
// stop or repeat the recipient's mail. It returns a note on what went wrong, or "".
func (b *Backend) sendCopies(ctx context.Context, l letter) string {
	var to []string
	for _, copied := range slices.Concat(b.cc, b.bcc) {
		same := func(address string) bool { return strings.EqualFold(address, copied.Address) }
		if !same(l.to.Address) && !slices.ContainsFunc(to, same) {
			to = append(to, copied.Address)
		}
	}
	if len(to) == 0 {
		return ""
	}
	var refused []string
	data, err := l.asCopy().compose()
	if err == nil {
		refused, err = b.pool.sendPatiently(ctx, envelope{from: b.from.Address, to: to, data: data})
	}
	switch {
	case len(refused) > 0 && (err == nil || len(refused) == len(to)):
		return "; no copy for " + strings.Join(refused, ", ")
	case err != nil:
		return "; no copies: " + err.Error()
	}
	return ""
}
