package directory

import (
	"context"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Memberships lists what a user belongs to or owns, directly or through a group.
func (s *Service) Memberships(ctx context.Context, user notify.Ref) ([]models.Member, error) {
	return s.Store.Memberships(ctx, user)
}

// Refs lists the entities of one kind.
func (s *Service) Refs(ctx context.Context, kind string, page models.Page) (models.List[notify.Ref], error) {
	list, err := s.Store.EntitiesOfKind(ctx, kind, page)
	return models.Map(list, func(e *models.Entity) notify.Ref { return e.Ref }), err
}
