package request

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

func uniqueKey(r *models.Request) string {
	return secret.Hash(r.Type, r.Creator.String(), r.Receiver.String(), r.Topic.String())
}

// claimUnique refuses a request that repeats one which is not yet closed.
func (s *Service) claimUnique(ctx context.Context, t *Type, r *models.Request) error {
	if !t.Unique {
		return nil
	}
	key := uniqueKey(r)
	if key == r.UniqueKey {
		return nil
	}
	if err := s.Store.Serialize(ctx, key); err != nil {
		return err
	}
	other, err := s.Store.RequestByUniqueKey(ctx, key)
	if err == nil {
		return fault.Invalid("This is a duplicate: the same request exists already, as %s, and is not closed.", other.ID)
	}
	if !fault.IsNotFound(err) {
		return err
	}
	r.UniqueKey = key
	return nil
}

// checkOneOpen refuses to open a request beside another with its topic and receiver, whoever made that.
func (s *Service) checkOneOpen(ctx context.Context, t *Type, r *models.Request) error {
	if !t.OneOpen {
		return nil
	}
	if err := s.Store.Serialize(ctx, secret.Hash(t.ID, r.Receiver.String(), r.Topic.String())); err != nil {
		return err
	}
	other, err := s.Store.OpenRequestLike(ctx, r)
	if other != "" {
		return fault.Invalid("This is a duplicate: the %s %s has the same topic and receiver, and is open (the rule one_open).", t.ID, other)
	}
	return err
}
