package notification

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// clearedTogether is how many deliveries share the queries before their attempts.
	clearedTogether = 250
	// clearanceTerm is how long an answer of the gate holds.
	clearanceTerm = time.Second
)

// Routed is a backend whose recipients are destinations, each with its own pace.
type Routed interface {
	Route(recipient notify.Ref) destination.Route
}

// Route implements [delivery.Courier].
func (s *Service) Route(d *models.Delivery) destination.Route {
	if routed, is := s.backends[d.Backend].(Routed); is {
		return routed.Route(d.Recipient)
	}
	if isChat(d.Backend) {
		return chatRoute(d)
	}
	if d.Backend == notify.BackendInbox {
		return destination.Route{Calls: 200} // they share commits
	}
	return destination.Route{Calls: 16}
}

// Prepare implements [delivery.Courier].
func (s *Service) Prepare(_ context.Context, page []*models.Delivery, rows map[string]*models.Notification) (delivery.Send, error) {
	notifications, groups := inflater(rows), make(map[*models.Delivery]*group, len(page))
	for some := range slices.Chunk(page, clearedTogether) {
		g := &group{waiting: slices.Clone(some)}
		for _, d := range some {
			groups[d] = g
		}
	}
	return func(ctx context.Context, d *models.Delivery) (notify.Receipt, error) {
		c, err := groups[d].take(d, func(rows []*models.Delivery) ([]clearance, error) { return s.clear(ctx, rows, notifications) })
		if err != nil {
			return notify.Receipt{}, &delivery.NotAttempted{Err: err}
		}
		return s.send(ctx, d, c)
	}, nil
}

// group is deliveries that are cleared together, and again if they wait long for their turn.
type group struct {
	mu      sync.Mutex
	waiting []*models.Delivery
	cleared []clearance
	at      time.Time
}

func (g *group) take(d *models.Delivery, ask func([]*models.Delivery) ([]clearance, error)) (c clearance, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.at) > clearanceTerm {
		if g.cleared, err = ask(g.waiting); err != nil {
			return c, err
		}
		g.at = time.Now()
	}
	i := slices.Index(g.waiting, d)
	c = g.cleared[i]
	g.waiting[i], g.cleared[i] = g.waiting[0], g.cleared[0]
	g.waiting, g.cleared = g.waiting[1:], g.cleared[1:]
	return c, nil
}

// send renders a delivery's message and hands it to its backend, if it is still to be sent.
func (s *Service) send(ctx context.Context, d *models.Delivery, c clearance) (notify.Receipt, error) {
	backend := s.backends[d.Backend]
	if backend == nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("This worker has no backend %q.", d.Backend)}
	}
	if c.err != nil {
		return notify.Receipt{}, c.err
	}
	recipient, err := s.recipientOf(ctx, d, c)
	if err != nil {
		return notify.Receipt{}, err
	}
	if reason := s.withheld(d, recipient, c); reason != "" {
		return notify.Receipt{}, &notify.Skip{Reason: reason}
	}
	if err := s.checkSuppression(ctx, d, recipient, c); err != nil {
		return notify.Receipt{Address: addressOf(recipient)}, err
	}
	if c, err = s.refreshDigest(ctx, d, recipient, c); err != nil {
		return notify.Receipt{}, err
	}
	receipt, err := backend.Send(ctx, s.message(d, recipient, c))
	if strings.Contains(receipt.Subject, "=") { // a site's template may put a link there
		receipt.Subject = link.Disarm(notify.Content{Subject: receipt.Subject}).Subject
	}
	return receipt, err
}

// withheld returns why a delivery that was planned is not sent after all, or "".
func (s *Service) withheld(d *models.Delivery, r notify.Recipient, c clearance) string {
	if reason := cmp.Or(unreachable(r), c.Refusal); reason != "" || !optional(s.builders[c.Notification.Type]) {
		return reason
	}
	return notify.PreferencesFilter{}.Skip(c.Notification, s.withCategory(r, c.Notification.Type), d.Backend)
}
