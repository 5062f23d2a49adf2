package delivery

import (
	"context"
	"fmt"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Progress tells a workflow when to take its next step. It holds no address or text.
type Progress struct {
	Done bool `json:"done,omitempty"`
	// At is when to go on. The zero time is now.
	At time.Time `json:"at,omitzero"`
	// The rest is for operators.
	Status   string `json:"status,omitempty"`
	Backend  string `json:"backend,omitempty"`
	Attempts int    `json:"attempts,omitempty"`
	// Cause and Code are those of the latest attempt.
	Cause notify.Cause `json:"cause,omitempty"`
	Code  int          `json:"code,omitempty"`
	// Until is when the retry schedule ends.
	Until time.Time `json:"until,omitzero"`
}

// Describe says how a delivery's latest attempt failed, and what follows.
func (p Progress) Describe() string {
	text := fmt.Sprintf("Attempt %d failed: %s", p.Attempts, p.Cause)
	if p.Code != 0 {
		text += fmt.Sprintf(" (%d)", p.Code)
	}
	switch {
	case !p.Done:
		return text + ". The next is due at " + p.At.Format(time.RFC3339) + "."
	case p.Status == models.DeliveryRetrying:
		return text + ". Its endpoint's workflow takes over."
	}
	return text + ". It was the last."
}

// Read says how a delivery that has its own workflow stands.
func (s *Sender) Read(ctx context.Context, id string) (Progress, error) {
	d, err := s.Store.Delivery(ctx, id)
	if fault.IsNotFound(err) {
		return Progress{Done: true}, nil
	} else if err != nil {
		return Progress{}, err
	}
	p := Progress{Done: !d.Unfinished() || d.WorkflowID != ownWorkflow(d), Status: d.Status, Backend: d.Backend, Attempts: d.Attempts}
	if d.NextAttemptAt != nil {
		p.At = *d.NextAttemptAt
	}
	if d.RetryUntil != nil && !p.Done {
		p.Until = *d.RetryUntil
	}
	latest, err := s.Store.LatestAttempt(ctx, id)
	p.Cause, p.Code = safeCause(latest.Cause), latest.Code
	return p, err
}

// Attempt makes the next attempt at such a delivery, if that is due. It reports whether it made one that failed.
func (s *Sender) Attempt(ctx context.Context, id string) (p Progress, failed bool, err error) {
	_, counts, err := s.sendOne(ctx, models.WorkDelivery.WorkflowID(id), func(d *models.Delivery) bool {
		return d.NextAttemptAt == nil || !d.NextAttemptAt.After(s.Store.Now())
	})
	if err != nil {
		return p, false, err
	}
	p, err = s.Read(ctx, id)
	return p, counts.Failed() > 0, err
}
