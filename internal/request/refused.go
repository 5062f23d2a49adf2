package request

import (
	"context"
	"strings"

	"github.com/docket-project/docket/internal/fault"
)

// Refused is an open request whose parties break its type's rules.
type Refused struct{ ID, Number, Reason string }

// EachRefused holds every open request to the rules as they are now, and returns how many are open.
func (s *Service) EachRefused(ctx context.Context, visit func(Refused)) (open int, err error) {
	const batch = 500
	for after := int64(0); ; {
		requests, err := s.Store.OpenRequestsAfter(ctx, after, batch)
		if err != nil || len(requests) == 0 {
			return open, err
		}
		for i := range requests {
			r := &requests[i]
			if err := s.CheckParties(ctx, systemIdentity, r); fault.Status(err) != 0 {
				visit(Refused{r.ID, formatNumber(r.Number), strings.TrimPrefix(err.Error(), "Permission denied: ")})
			} else if err != nil {
				return open, err
			}
			open, after = open+1, r.Number
		}
	}
}
