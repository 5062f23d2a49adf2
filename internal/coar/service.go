// Package coar exchanges COAR Notify messages with peer-review services.
package coar

import (
	"context"

	"github.com/docket-project/docket/internal/delivery"
)

// Service is the inbox, the outbox and the registry of actors.
type Service struct{}

// Process handles a received message.
func (s *Service) Process(context.Context, string) (delivery.Progress, error) {
	return delivery.Progress{Done: true}, nil
}
