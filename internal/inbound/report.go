package inbound

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/inbound/parse"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// matchReport finds the delivery that a bounce or a delay notice is about.
func (s *Service) matchReport(ctx context.Context, row *models.InboundMail, report *parse.Report) error {
	switch {
	case len(report.Outcomes) == 0:
		return end(row, models.InboundUnmatched, "A mail system wrote it, but it reads neither as a bounce nor as a delay notice.")
	case len(report.IDs) == 0:
		return end(row, models.InboundUnmatched, "It is a mail system's report, but quotes no Message-ID.")
	}
	deliveries, err := s.Store.LockDeliveries(ctx, report.IDs)
	if err != nil {
		return err
	}
	// The ids of inbox items and webhooks are deliveries' too, and others know them.
	at := slices.IndexFunc(deliveries, func(d models.Delivery) bool { return d.Backend == notify.BackendEmail })
	if at < 0 {
		return end(row, models.InboundUnmatched, "It is a mail system's report, but Docket has no mail with the Message-ID that it quotes. The delivery may have been pruned.")
	}
	d := &deliveries[at]
	row.DeliveryID, row.Person, row.Subject, row.Body = d.ID, d.Recipient, "", ""
	switch {
	case report.Copy:
		return end(row, models.InboundIgnored, aboutCopy, report.Outcomes[0].Address, report.Outcomes[0].Summary())
	case d.Unfinished(): // a bounce can be quicker than the record of the attempt
		row.Report = input.Encode(report)
		return end(row, models.InboundWaiting, "Its delivery is still being sent. It counts once that has ended.")
	}
	return s.applyReport(ctx, row, d, report.Outcomes)
}

const aboutCopy = "It is about the copy for %s, not about the recipient's mail: %s"

// applyReport changes a delivery that has ended.
func (s *Service) applyReport(ctx context.Context, row *models.InboundMail, d *models.Delivery, outcomes []parse.Outcome) error {
	addresses, err := s.addressesTried(ctx, d)
	if err != nil {
		return err
	}
	if addresses == nil {
		return end(row, models.InboundIgnored, "That mail was never handed to a server.")
	}
	latest := addresses[len(addresses)-1]
	o := concerning(outcomes, latest, s.isCopy)
	if !strings.Contains(latest, "@") { // the recipient was erased, and the server's words would name them again
		o = parse.Outcome{Action: o.Action, Status: o.Status}
	}
	reason := models.ReasonBounced + o.Summary()
	if o.Address != "" && !parse.SameAddress(o.Address, latest) {
		reason += " (for " + o.Address + ")"
	}
	reason = excerpt(reason, keptLine)
	// Only an address that Docket wrote to: a report can name any.
	if at := slices.IndexFunc(addresses, func(address string) bool { return parse.SameAddress(o.Address, address) }); at >= 0 && o.NoSuchAddress() {
		suppression := models.Suppression{Address: addresses[at], Reason: reason, Person: d.Recipient, DeliveryID: d.ID, CreatedAt: s.Store.Now()}
		if err := s.Store.AddSuppression(ctx, suppression); err != nil {
			return err
		}
	}
	amend, status := s.Sender.Bounce, models.InboundBounced
	switch {
	case !o.Names(latest) && slices.ContainsFunc(addresses, o.Names):
		return end(row, models.InboundIgnored, "It is about an earlier attempt, to %s: %s", o.Address, o.Summary())
	case !o.Names(latest) && s.isCopy(o):
		return end(row, models.InboundIgnored, aboutCopy, o.Address, o.Summary())
	case o.Action == parse.Delayed:
		amend, status, reason = s.Sender.Delay, models.InboundDelayed, excerpt("delayed: "+o.Summary(), keptLine)
	case o.Action != parse.Failed:
		return end(row, models.InboundIgnored, "It reports no failure: the mail was %s.", o.Action)
	}
	if changed, err := amend(ctx, d.ID, reason); err != nil {
		return err
	} else if !changed {
		return end(row, models.InboundIgnored, "Its delivery had already ended as %s. It says: %s", d.Status, o.Summary())
	}
	return end(row, status, "%s", reason)
}

// addressesTried returns the address of each attempt that may have reached a
// server, in order. One that is no longer known is "".
func (s *Service) addressesTried(ctx context.Context, d *models.Delivery) (addresses []string, err error) {
	attempts, err := s.Store.Attempts(ctx, []string{d.ID})
	if err != nil {
		return nil, err
	}
	// The first release stored no address with an attempt.
	listed, err := s.Requests.Directory.Expand(ctx, d.Recipient)
	current := notify.NewRef(notify.KindEmail, notify.Recipient{Data: listed[d.Recipient]}.Email()).ID
	for _, a := range attempts {
		if a.Outcome != models.DeliverySkipped {
			addresses = append(addresses, cmp.Or(a.Address, current))
		}
	}
	return addresses, err
}

// concerning picks the outcome that says most about the mail to an address.
// Without one that names it, another address is one that it was forwarded to.
func concerning(outcomes []parse.Outcome, address string, isCopy func(parse.Outcome) bool) parse.Outcome {
	rank := func(o parse.Outcome) int {
		severity := map[string]int{parse.Delayed: 1, parse.Failed: 2}[o.Action]
		switch {
		case o.Names(address):
			return 20 + severity
		case isCopy(o):
			return severity
		}
		return 10 + severity
	}
	return slices.MaxFunc(outcomes, func(a, b parse.Outcome) int { return rank(a) - rank(b) })
}

func (s *Service) isCopy(o parse.Outcome) bool {
	return slices.ContainsFunc(s.Copies, func(entry string) bool {
		mailbox, err := input.Mailbox("", entry)
		return err == nil && o.Names(mailbox.Address)
	})
}

// ApplyWaiting applies the reports that came before their deliveries had ended, and have waited long enough.
func (s *Service) ApplyWaiting(ctx context.Context) error {
	const batch = 500
	ids, err := s.Store.DueReports(ctx, batch)
	for _, id := range ids {
		err = errors.Join(err, s.Store.Tx(ctx, func(ctx context.Context) error { return s.applyWaiting(ctx, id) }))
	}
	return err
}

func (s *Service) applyWaiting(ctx context.Context, id string) error {
	row, err := s.Store.LockInboundMail(ctx, id)
	if fault.IsNotFound(err) || err == nil && row.Status != models.InboundWaiting { // another worker was first
		return nil
	} else if err != nil {
		return err
	}
	var report parse.Report
	deliveries, err := s.Store.LockDeliveries(ctx, []string{row.DeliveryID})
	switch {
	case err != nil, len(deliveries) > 0 && deliveries[0].Unfinished():
		return err
	case len(deliveries) == 0 || json.Unmarshal([]byte(row.Report), &report) != nil || len(report.Outcomes) == 0:
		err = end(row, models.InboundUnmatched, "Its delivery was pruned while it waited, or its report can no longer be read.")
	default:
		err = s.applyReport(ctx, row, &deliveries[0], report.Outcomes)
	}
	if row.Report = ""; err != nil {
		return err
	}
	return s.Store.PutInboundMail(ctx, row)
}

// Sweep calls [Service.ApplyWaiting] until ctx ends.
func (s *Service) Sweep(ctx context.Context) {
	const every, afterFailure = 2 * time.Second, 30 * time.Second
	for pause := every; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		pause = every
		if err := s.ApplyWaiting(ctx); err != nil && ctx.Err() == nil {
			pause = afterFailure
			slog.Warn("Bounces that wait could not be applied", "error", err)
		}
	}
}
