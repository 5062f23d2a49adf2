package upkeep

import (
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Erase removes a user's or a guest's name, address, comments and files from what is
// stored. It runs in the transaction that deletes them, while they can still be read.
func (s *Service) Erase(ctx context.Context, ref notify.Ref) error {
	switch ref.Kind {
	case notify.KindUser:
		return s.eraseUser(ctx, ref)
	case notify.KindEmail:
		return s.eraseGuest(ctx, ref.ID)
	}
	return nil
}

func (s *Service) eraseUser(ctx context.Context, user notify.Ref) error {
	body, err := s.Directory.Get(ctx, user)
	if err != nil {
		return err
	}
	address, err := unlessShared(ctx, notify.Text(body, "email"), s.Directory.UsersByEmail)
	if err != nil {
		return err
	}
	username, err := unlessShared(ctx, notify.Text(body, "username"), s.Directory.UsersByName)
	if err != nil {
		return err
	}
	if err := s.leaveAll(ctx, user); err != nil {
		return err
	}
	return s.erase(ctx, newPerson(user, address, username, notify.Text(body, "profile.full_name")))
}

// unlessShared returns an address or username, or "" if several users have it.
func unlessShared(ctx context.Context, value string, usersBy func(context.Context, string) ([]notify.Ref, error)) (string, error) {
	if users, err := usersBy(ctx, value); err != nil || len(users) > 1 {
		return "", err
	}
	return value, nil
}

// eraseGuest puts a user who never existed in the guest's place, which reads as "Deleted user" and gets no mail.
func (s *Service) eraseGuest(ctx context.Context, address string) error {
	users, err := s.Directory.UsersByEmail(ctx, address)
	if err != nil {
		return err
	}
	if len(users) > 0 {
		return fault.Conflict("This address belongs to the user %.80q. Deleting that user also erases what they did as a guest.", users[0].ID)
	}
	standIn := notify.User("erased-" + models.NewID())
	if err := s.erase(ctx, newPerson(standIn, address, "", "")); err != nil {
		return err
	}
	return s.Requests.CloseRequestsOf(ctx, standIn)
}

func (s *Service) erase(ctx context.Context, p person) error {
	inRequest, err := s.eraseFromRequests(ctx, p)
	if err != nil {
		return err
	}
	if err := s.Store.NoteErasure(ctx, p.user, slices.Collect(maps.Keys(inRequest))); err != nil {
		return err
	}
	if err := s.eraseFromFiles(ctx, p, inRequest); err != nil {
		return err
	}
	waiting, err := s.Store.ForgetRecipient(ctx, p.user, p.refs(), "directory: the recipient was erased")
	if err != nil {
		return err
	}
	if p.address != "" {
		if err := s.Store.ForgetAddress(ctx, p.address); err != nil {
			return err
		}
	}
	if err := s.eraseFromNotifications(ctx, p, inRequest); err != nil {
		return err
	}
	if err := s.eraseFromInbound(ctx, p); err != nil {
		return err
	}
	if err := s.eraseFromReviews(ctx, p, slices.Collect(maps.Keys(inRequest))); err != nil {
		return err
	}
	var work []models.Outbox
	for _, id := range slices.Compact(slices.Sorted(slices.Values(waiting))) {
		work = append(work, models.WorkFor(id))
	}
	return s.Store.Enqueue(ctx, work...)
}

func (s *Service) leaveAll(ctx context.Context, user notify.Ref) error {
	actors, err := s.Store.AllActors(ctx)
	if err != nil {
		return err
	}
	for _, listed := range actors {
		if !slices.Contains(listed.Members, user.ID) {
			continue
		}
		actor, err := s.Store.LockActor(ctx, listed.ID)
		if err != nil {
			return err
		}
		actor.Members = slices.DeleteFunc(actor.Members, func(id string) bool { return id == user.ID })
		if err := s.Store.PutActor(ctx, actor); err != nil {
			return err
		}
	}
	return s.Directory.LeaveAll(ctx, user)
}
