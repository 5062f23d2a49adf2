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

// Backlog counts the work that has not reached Temporal, and gives the age of the oldest.
func (s *Service) Backlog(ctx context.Context) (int, time.Duration, error) {
	return s.Store.OutboxBacklog(ctx)
}
