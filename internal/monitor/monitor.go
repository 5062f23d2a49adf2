// Package monitor tells operators and probes how Docket is doing.
package monitor

import (
	"context"
	"time"

	"github.com/docket-project/docket/models"
)

// Service reads the figures of the whole installation.
type Service struct{ Store *models.Store }

// Ping reports whether the database answers.
func (s *Service) Ping(ctx context.Context) error { return s.Store.Ping(ctx) }

// Traffic counts the deliveries that began in a period, up to a limit.
func (s *Service) Traffic(ctx context.Context, from, to time.Time, limit int) (models.Traffic, error) {
	return s.Store.TrafficBetween(ctx, from, to, limit)
}

// Waiting says how much work waits in each state, and for how long.
func (s *Service) Waiting(ctx context.Context) ([]models.Waiting, error) { return s.Store.Waiting(ctx) }
