package tracking

import (
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// heldExamined bounds the held notifications that a search for a recipient
	// looks into. Those of the recipient's own requests come first.
	heldExamined = 100
	// heldRecipients is how many recipients are named for each.
	heldRecipients = 5
)

// Held is a notification that waits for the host's effect, and so has no deliveries yet.
type Held struct {
	notification.View
	// Recipients are the first of those who would get it now. In a search for a recipient, only they are named.
	Recipients []notify.Ref `json:"recipients"`
}

// Held lists the held notifications that the search would find deliveries of, newest first.
func (s Search) Held(ctx context.Context, page models.Page) (list models.List[Held], err error) {
	q := s.query
	toPeople := q.Backend == "" || slices.Contains(s.Notifications.Backends(), q.Backend)
	if !toPeople || !slices.Contains([]string{"", models.NotificationHeld, models.DeliveryPending}, q.Status) {
		return list, nil
	}
	among, read := slices.Concat(q.Recipients, q.AddressOwners), page
	if among != nil {
		read = models.Page{Number: 1, Size: heldExamined}
	}
	rows, err := s.Store.FindHeld(ctx, q, among, read)
	if err != nil {
		return list, err
	}
	viewer := s.Requests.Viewer(s.who, nil, nil)
	for _, row := range rows.Rows {
		h := Held{notification.ViewOf(&row), []notify.Ref{}}
		h.Actor = viewer.Ref(h.Actor)
		known, err := s.Notifications.Foresee(ctx, row, among, func(d models.Delivery) bool {
			if to := viewer.Ref(d.Recipient); expects(d) && !slices.Contains(h.Recipients, to) {
				h.Recipients = append(h.Recipients, to)
			}
			return len(h.Recipients) < heldRecipients
		})
		if err != nil {
			return list, err
		}
		if among == nil || len(h.Recipients) > 0 || !known {
			list.Rows = append(list.Rows, h)
		}
	}
	if list.Total = rows.Total; among != nil {
		list.Total = len(list.Rows)
		list.Rows = list.Rows[min(page.Offset(), list.Total):min(page.Offset()+page.Size, list.Total)]
	}
	return list, nil
}

// expects reports whether anyone would miss a delivery: not the actor, nor who gets its text in another.
func expects(d models.Delivery) bool {
	return d.Reason != notification.ReasonIncluded && !strings.HasPrefix(d.Reason, "actor:")
}
