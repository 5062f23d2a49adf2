package directory

import (
	"cmp"
	"context"
	"slices"

	"github.com/docket-project/docket/notify"
)

// LeaveAll takes a user off the lists of the host's entities. Call it in a transaction.
func (s *Service) LeaveAll(ctx context.Context, user notify.Ref) error {
	memberships, err := s.Store.Memberships(ctx, user)
	for i := 0; i < len(memberships) && err == nil; i++ {
		if m := memberships[i]; m.Member == user && slices.Contains(Kinds, m.Owner.Kind) {
			err = s.leave(ctx, user, m.Owner)
		}
	}
	return err
}

func (s *Service) leave(ctx context.Context, user, owner notify.Ref) error {
	return s.change(ctx, owner, func(body notify.Object) {
		list := cmp.Or(memberLists[owner.Kind], "members")
		members, _ := body[list].([]any)
		body[list] = slices.DeleteFunc(members, func(m any) bool {
			if object, ok := m.(notify.Object); ok {
				m = object[notify.KindUser]
			}
			return m == user.ID
		})
	})
}
