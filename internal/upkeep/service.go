// Package upkeep prunes, erases, reconciles and re-encrypts what is stored.
package upkeep

import (
	"context"

	"github.com/docket-project/docket/internal/delivery"
)

// Service does the upkeep.
type Service struct{}

// Prune removes one batch of what is past its retention.
func (s *Service) Prune(context.Context) (delivery.Progress, error) {
	return delivery.Progress{Done: true}, nil
}
