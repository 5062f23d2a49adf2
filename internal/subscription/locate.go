package subscription

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
)

// Locate returns the address of a subscription in either replica. What is done at that address checks the caller's rights.
func (s *Service) Locate(ctx context.Context, c auth.Caller, id string) (Address, error) {
	row, err := s.Store.Subscription(ctx, id)
	if err != nil {
		return Address{}, err
	}
	return Address{Caller: c, Replica: row.Replica, ID: row.ID}, nil
}
