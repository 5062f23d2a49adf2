// Package directory keeps what the host has told Docket about its entities.
package directory

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Service reads and writes the directory.
type Service struct {
	Store *models.Store
	// DeclaredRoles are the community roles that the operator's request types and builders name.
	DeclaredRoles []string
	// BeforeDelete and OnDelete run in the transaction that deletes an entity:
	// the first while it can still be read, the others once it is gone.
	BeforeDelete, OnDelete []func(ctx context.Context, ref notify.Ref) error
	// OnRename, if set, runs in the transaction that stores entities which are new or have a new name.
	OnRename func(ctx context.Context, refs ...notify.Ref) error
	// OnLoss, if set, runs in the transaction that blocks users, or changes groups or communities: someone may have lost a role.
	OnLoss func(ctx context.Context, refs ...notify.Ref) error
}

// warningsKey is where the answer to a Put lists its near misses. It is never stored.
const warningsKey = "_warnings"

// Put stores one of the host's entities. It returns it as stored, with a list of any near misses in its fields.
func (s *Service) Put(ctx context.Context, ref notify.Ref, body notify.Object) (notify.Object, error) {
	delete(body, warningsKey)
	warnings := s.useNearMisses(ref.Kind, body)
	body, err := s.put(ctx, ref, body)
	if err == nil && warnings != nil {
		body[warningsKey] = warnings
	}
	return body, err
}

func (s *Service) put(ctx context.Context, ref notify.Ref, body notify.Object) (notify.Object, error) {
	entity, err := entityOf(ref, body)
	if err != nil {
		return nil, err
	}
	return body, s.Save(ctx, []models.Entity{entity})
}

// Get returns an entity's body.
func (s *Service) Get(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	found, err := bodies(s.Store.Entities(ctx, []notify.Ref{ref}))
	if err == nil && found[ref] == nil {
		err = fault.NotFound("There is no %.40s %.80q in the directory.", ref.Kind, ref.ID)
	}
	return found[ref], err
}

// Delete removes an entity, and ends what depended on it. A guest, who has no entry, is named by address.
func (s *Service) Delete(ctx context.Context, ref notify.Ref) error {
	return s.Store.Tx(ctx, func(ctx context.Context) (err error) {
		if ref.Kind == notify.KindEmail {
			err = input.CheckAddress("id", ref.ID)
		} else {
			_, err = s.Store.LockEntity(ctx, ref)
		}
		if err != nil {
			return err
		}
		for _, step := range append(append(slices.Clone(s.BeforeDelete), s.Store.DeleteEntity), s.OnDelete...) {
			if err := step(ctx, ref); err != nil {
				return err
			}
		}
		return nil
	})
}

// Join makes a user or group a member of a community, in place of any role that it had.
func (s *Service) Join(ctx context.Context, community, member notify.Ref, role string) error {
	return s.change(ctx, community, func(body notify.Object) {
		members, _ := body["members"].([]any)
		members = slices.DeleteFunc(members, func(m any) bool {
			object, _ := m.(notify.Object)
			return object[member.Kind] == member.ID
		})
		body["members"] = append(members, notify.Object{member.Kind: member.ID, "role": role})
	})
}

// change edits a stored entity. Call it in a transaction.
func (s *Service) change(ctx context.Context, ref notify.Ref, edit func(body notify.Object)) error {
	entity, err := s.Store.LockEntity(ctx, ref)
	if err != nil {
		return err
	}
	body, err := input.Object(entity.Body)
	if err != nil {
		return err
	}
	edit(body)
	_, err = s.put(ctx, ref, body)
	return err
}

func bodies(entities []models.Entity, err error) (map[notify.Ref]notify.Object, error) {
	if err != nil {
		return nil, err
	}
	found := make(map[notify.Ref]notify.Object, len(entities))
	for _, entity := range entities {
		if found[entity.Ref], err = input.Object(entity.Body); err != nil {
			return nil, err
		}
	}
	return found, nil
}
