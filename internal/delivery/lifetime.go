package delivery

import (
	"time"

	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
)

const reasonExpired = "expired: the link in it no longer works"

// The places in the relay's line. Within its band, a mail's place is its
// recipient's among those of its notification. So notifications take turns, and
// one with few recipients never waits for a mailing.
const (
	placeUrgent = -1
	// placeNoRequest is where mail that is about no request begins.
	placeNoRequest = 100
)

// Line gives a new mail its place in the relay's line. nth counts its notification's recipients from 0.
func (s *Sender) Line(d *models.Delivery, n *models.Notification, nth int) {
	if until, limited := s.usefulUntil(n); limited {
		d.Place, d.RetryUntil = placeUrgent, &until
	} else if d.Place = nth; n.RequestID == "" {
		d.Place += placeNoRequest
	}
}

// usefulUntil returns the last moment at which a message is worth sending, if it
// has one. That leaves its reader a little time.
func (s *Sender) usefulUntil(n *models.Notification) (until time.Time, limited bool) {
	life, limited := s.Lifetimes[n.Type]
	return n.CreatedAt.Add(life - life/15), limited
}

// scheduleOf returns a notification's retry schedule, which is denser if its message is short-lived.
func (s *Sender) scheduleOf(n *models.Notification) retry.Schedule {
	if life, limited := s.Lifetimes[n.Type]; limited {
		return retry.Schedule{First: min(s.Schedule.First, life/30), Every: min(s.Schedule.Every, life/15), For: life}
	}
	return s.Schedule
}
