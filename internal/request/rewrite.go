package request

import (
	"context"
	"reflect"

	"github.com/docket-project/docket/models"
)

// Rewrite stores a locked request if an erasure has changed its parties, its texts
// or the words that it is found by. That is no activity, and tells nobody.
func (s *Service) Rewrite(ctx context.Context, before, r *models.Request) error {
	entities, err := s.Directory.Expand(ctx, r.Creator, r.Receiver, r.Topic)
	if err != nil {
		return err
	}
	if r.Search = searchWords(r, entities); reflect.DeepEqual(before, r) {
		return nil
	}
	return s.store(ctx, r)
}
