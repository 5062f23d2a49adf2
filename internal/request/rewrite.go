package request

import (
	"context"
	"reflect"

	"github.com/docket-project/docket/models"
)

// Rewrite stores a locked request if an erasure has changed its parties, its texts
// or the words that it is found by. That is no activity, and tells nobody.
func (s *Service) Rewrite(ctx context.Context, before, r *models.Request) error {
	if err := s.indexAfresh(ctx, r); err != nil || reflect.DeepEqual(before, r) {
		return err
	}
	return s.store(ctx, r)
}
