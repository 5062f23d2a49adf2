package subscription

import (
	"cmp"
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Ping is what an endpoint answered to a test.
type Ping struct {
	OK       bool         `json:"ok"`
	Code     int          `json:"code,omitempty"`
	Response string       `json:"response,omitempty"`
	Cause    notify.Cause `json:"cause,omitempty"`
	Detail   string       `json:"detail,omitempty"`
}

// Ping sends a signed test payload now, and does not retry it. If a parked
// endpoint answers, its next probe is brought forward.
func (s *Service) Ping(ctx context.Context, at Address) (Ping, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return Ping{}, err
	}
	sub, id := s.enliven(*row, nil), uuid.NewString()
	payload, err := envelope(sub, id, s.Store.Now(), `{"event_type":"PING"}`)
	if problem := cmp.Or(sub.broken, sub.locked); problem != nil {
		return Ping{}, fault.Conflict("%v", problem)
	} else if err != nil {
		return Ping{}, err
	}
	receipt, err := s.post(ctx, sub, id, payload)
	ping := Ping{OK: err == nil, Code: receipt.Status, Response: receipt.Response}
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		ping.Cause, ping.Detail, err = failure.Cause, failure.Detail, nil
	}
	if ping.OK && row.ProbeAt != nil {
		_, err = s.change(ctx, at, func(*live, *models.Destination) error { return nil })
	}
	return ping, err
}
