package hook

import "context"

// Delete removes a type's hooks, if it has any.
func (s *Service) Delete(ctx context.Context, typ string) error { return s.Store.DeleteHook(ctx, typ) }
