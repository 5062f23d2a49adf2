package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Blocked reports whether the host has shut a user out.
func Blocked(user notify.Object) bool {
	inactive := slices.Contains([]string{"false", "0", "no"}, word(user, "active"))
	return inactive || !slices.Contains([]string{"", "false"}, word(user, "blocked_at"))
}

// Restricted reports whether an entity's name is for its own people only. Any
// access that is not public counts, so that a misspelling hides too much.
func Restricted(entity notify.Object) bool {
	if access, _ := entity["access"].(string); slices.Contains([]string{"restricted", "private", "closed"}, strings.ToLower(strings.TrimSpace(access))) {
		return true
	}
	return slices.ContainsFunc([]string{"access.record", "access.visibility"}, func(path string) bool {
		return word(entity, path) != "" && word(entity, path) != "public"
	})
}

// FilesRestricted reports whether a record's files are not for everyone: it is restricted, they are, or it is under embargo.
func FilesRestricted(record notify.Object) bool {
	return Restricted(record) || !slices.Contains([]string{"", "public"}, word(record, "access.files")) || word(record, "access.embargo.active") == "true"
}

// word returns the value at a path in lower case, however the host typed it.
func word(entity notify.Object, path string) string {
	value := notify.Lookup(entity, path)
	if value == nil {
		return ""
	}
	return strings.ToLower(strings.TrimSpace(fmt.Sprint(value)))
}

// CommunitiesOf returns the ids of a record's communities, from a plain list or InvenioRDM's.
func CommunitiesOf(record notify.Object) (ids []string) {
	for _, path := range []string{"communities", "communities.ids", "parent.communities.ids"} {
		items, _ := notify.Lookup(record, path).([]any)
		for _, item := range items {
			if ref, is := notify.RefOf(item); is && ref.Kind == notify.KindCommunity {
				item = ref.ID
			} else if object, is := item.(notify.Object); is {
				item = object["id"]
			}
			if id := notify.IDOf(item); input.CheckID("", id) == nil {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// readAccess reads out who may see an entity.
func readAccess(e *models.Entity, body notify.Object) {
	switch e.Ref.Kind {
	case notify.KindUser:
		if e.Blocked = Blocked(body); word(body, "preferences.email_visibility") == "public" {
			e.Aliases = append(e.Aliases, models.AliasPublicAddress)
		}
		return
	case notify.KindRecord:
		for _, id := range CommunitiesOf(body) {
			e.Aliases = append(e.Aliases, models.AliasInCommunity(id))
		}
	}
	if Restricted(body) {
		e.Aliases = append(e.Aliases, models.AliasRestricted)
	}
}

// BlockedAddresses returns those of some addresses that belong to a blocked user.
func (s *Service) BlockedAddresses(ctx context.Context, addresses ...notify.Ref) (map[notify.Ref]bool, error) {
	if len(addresses) == 0 {
		return nil, nil
	}
	names := make([]string, len(addresses))
	for i, address := range addresses {
		names[i] = EmailAlias(address.ID)
	}
	users, err := bodies(s.Store.AliasedEntities(ctx, names))
	blocked := map[notify.Ref]bool{}
	for _, user := range users {
		if Blocked(user) {
			blocked[notify.NewRef(notify.KindEmail, notify.Text(user, "email"))] = true
		}
	}
	return blocked, err
}

// IndexStored indexes, once, the entities that an earlier version stored: who may see them, and records' identifiers.
func (s *Service) IndexStored(ctx context.Context) error {
	return s.indexOnce(ctx, "directory/access-and-pid-index", notify.Ref{}, func(e *models.Entity, body notify.Object) {
		readAccess(e, body)
		readPIDs(e, body)
	})
}

// indexOnce adds what read finds in each entity that sorts after from, unless the job of that name is done.
func (s *Service) indexOnce(ctx context.Context, name string, from notify.Ref, read func(*models.Entity, notify.Object)) error {
	if done, err := s.Store.Property(ctx, name); err != nil || done != "" {
		return err
	}
	for after, more := from, true; more; {
		var page []models.Entity
		err := s.Store.Tx(ctx, func(ctx context.Context) (err error) {
			if page, err = s.Store.LockEntitiesAfter(ctx, after, importBatch); err != nil {
				return err
			}
			for i := range page {
				body, err := input.Object(page[i].Body)
				if err != nil {
					return fmt.Errorf("the directory's %s cannot be read: %w", page[i].Ref, err)
				}
				read(&page[i], body)
			}
			return s.Store.IndexEntities(ctx, page)
		})
		if err != nil {
			return err
		}
		if more = len(page) == importBatch; more {
			after = page[len(page)-1].Ref
		}
	}
	return s.Store.SetProperty(ctx, name, "done")
}
