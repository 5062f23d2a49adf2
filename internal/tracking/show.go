package tracking

import (
	"context"
	"regexp"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// show completes deliveries in place, and takes out what the caller may not see.
func (s *Service) show(ctx context.Context, who request.Identity, views []delivery.View) error {
	recipients := make([]notify.Ref, len(views))
	for i := range views {
		recipients[i] = views[i].Recipient
	}
	entities, err := s.Directory.Expand(ctx, recipients...)
	if err != nil {
		return err
	}
	viewer, err := s.Requests.ViewerOf(ctx, who, nil, recipients...)
	if err != nil {
		return err
	}
	for i := range views {
		d := &views[i]
		// One that was sent without a stored address may have gone to another than today's.
		if d.Backend == notify.BackendEmail && d.Address == "" && d.AttemptCount == 0 && d.Status != models.DeliverySent {
			d.Address = strings.ToLower(notify.Recipient{Data: entities[d.Recipient]}.Email())
		}
		if !seesSubject(who, d) {
			hideSubject(d)
		}
		if d.Backend == notify.BackendEmail && !viewer.SeesAddress(d.Recipient) {
			hideAddress(d)
		}
		d.Recipient = viewer.Ref(d.Recipient)
	}
	return nil
}

// seesSubject reports whether a caller may read every request and title that a
// subject can quote. It was written for its recipient, and cannot be cut down for another.
func seesSubject(who request.Identity, d *delivery.View) bool {
	return who.Has(auth.ScopeAdmin) || who.IsSystem() && (who.Has(auth.ScopeRequests) || d.Request == "" && d.Type != notification.DigestType)
}

func hideSubject(d *delivery.View) {
	d.Subject = ""
	for i := range d.Attempts {
		d.Attempts[i].Subject = ""
	}
}

// anyAddress matches an address where a mail server's answer quotes one.
var anyAddress = regexp.MustCompile(`[^\s<>]+@[^\s<>]+`)

func hideAddress(d *delivery.View) {
	const hidden = "hidden"
	d.Address, d.Reason = "", anyAddress.ReplaceAllString(d.Reason, hidden)
	for i := range d.Attempts {
		a := &d.Attempts[i]
		a.Address, a.Detail, a.Response = "", anyAddress.ReplaceAllString(a.Detail, hidden), anyAddress.ReplaceAllString(a.Response, hidden)
	}
}

// HideGuests takes the addresses of guests who acted out of notifications, unless the caller may see them.
func (s *Service) HideGuests(ctx context.Context, caller auth.Caller, views ...*notification.View) error {
	who, err := s.Requests.Identify(ctx, caller)
	for _, n := range views {
		n.Actor = s.Requests.Viewer(who, nil, nil).Ref(n.Actor)
	}
	return err
}
