package directory

import (
	"cmp"
	"context"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// Expand returns each of refs as templates and pages see it: its body, with id,
// entity_kind and display_name. One that is gone becomes a ghost. Zero refs are left out.
func (s *Service) Expand(ctx context.Context, refs ...notify.Ref) (map[notify.Ref]notify.Object, error) {
	found, err := bodies(s.Store.Entities(ctx, refs))
	if err != nil {
		return nil, err
	}
	return expand(found, refs), nil
}

// Hold is [Service.Expand] for entities that must exist until the transaction ends.
func (s *Service) Hold(ctx context.Context, refs ...notify.Ref) (map[notify.Ref]notify.Object, error) {
	found, err := bodies(s.Store.HoldEntities(ctx, refs))
	if err != nil {
		return nil, err
	}
	return expand(found, refs), nil
}

// Resolve implements [notify.Resolver].
func (s *Service) Resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	found, err := s.Expand(ctx, ref)
	if err == nil && (IsGhost(found[ref]) || ref.IsZero()) {
		return nil, notify.ErrUnknown
	}
	return found[ref], err
}

func expand(found map[notify.Ref]notify.Object, refs []notify.Ref) map[notify.Ref]notify.Object {
	for _, ref := range refs {
		switch body := found[ref]; {
		case ref.IsZero():
		case body != nil:
			// A large community's list would be copied into every message.
			if ref.Kind == notify.KindCommunity || ref.Kind == notify.KindGroup {
				delete(body, "members")
			}
			Label(ref, body)
		case ref == notify.System:
			found[ref] = Label(ref, notify.Object{"username": "system", "profile": notify.Object{"full_name": "System"}})
		case ref.Kind == notify.KindEmail:
			found[ref] = Label(ref, notify.Object{"email": ref.ID})
		default:
			found[ref] = Ghost(ref)
		}
	}
	return found
}

// Label adds the fields that every expanded entity has.
func Label(ref notify.Ref, body notify.Object) notify.Object {
	text := func(path string) string { return notify.Text(body, path) }
	name := cmp.Or(text("profile.full_name"), text("metadata.title"), text("name"), text("username"), text("slug"), text("title"))
	if ref.Kind == notify.KindEmail {
		name = cmp.Or(name, ref.ID)
	}
	body["id"], body["entity_kind"], body["display_name"] = ref.ID, ref.Kind, cmp.Or(name, ref.Kind+" "+ref.ID)
	return body
}

// Ghost stands in for an entity that is gone.
func Ghost(ref notify.Ref) notify.Object {
	name := "Deleted " + ref.Kind
	body := notify.Object{"is_ghost": true, "name": name}
	if ref.Kind == notify.KindUser {
		body["username"], body["profile"] = name, notify.Object{"full_name": name}
	} else {
		body["metadata"] = notify.Object{"title": name}
	}
	return Label(ref, body)
}

// IsGhost reports whether an expanded entity stands in for one that is gone.
func IsGhost(entity notify.Object) bool { return entity["is_ghost"] == true }

// NameOf returns what to call an expanded entity.
func NameOf(entity notify.Object) string { return notify.Text(entity, "display_name") }

// Belongs returns a 403 unless a user has one of some roles in an entity.
func (s *Service) Belongs(ctx context.Context, user, owner notify.Ref, roles ...string) error {
	memberships, err := s.Store.Memberships(ctx, user)
	if err != nil {
		return err
	}
	for _, m := range memberships {
		if m.Owner == owner && (len(roles) == 0 || slices.Contains(roles, m.Role)) {
			return nil
		}
	}
	return fault.Forbidden("Permission denied: you do not have the role that this needs in the %s %q.", owner.Kind, owner.ID)
}
