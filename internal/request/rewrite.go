package request

import (
	"context"

	"github.com/docket-project/docket/models"
)

// Rewrite stores a locked request whose parties or texts an erasure has changed.
// That is no activity, and tells nobody.
func (s *Service) Rewrite(ctx context.Context, r *models.Request) error {
	entities, err := s.Directory.Expand(ctx, r.Creator, r.Receiver, r.Topic)
	if err != nil {
		return err
	}
	r.Search = searchWords(r, entities)
	return s.store(ctx, r)
}
