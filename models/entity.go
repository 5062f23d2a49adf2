package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// Entity is one of the host's users, groups, communities, records or submissions.
type Entity struct {
	Ref notify.Ref `gorm:"primaryKey;type:text"`
	// Body is a JSON object.
	Body      string
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
	// Members and Aliases are read out of the body, so that SQL can find them.
	Members []Member `gorm:"-"`
	Aliases []string `gorm:"-"`
	// Blocked ends a user's sessions for good when the entity is stored.
	Blocked bool `gorm:"-"`
}

// Member says that a user or group belongs to an entity.
type Member struct {
	Owner  notify.Ref `gorm:"type:text"`
	Member notify.Ref `gorm:"type:text"`
	Role   string
}

type alias struct {
	Name string
	Ref  notify.Ref `gorm:"type:text"`
}

func (alias) TableName() string { return "aliases" }

// PutEntities stores entities, of which no two share a Ref, replacing what was there.
func (s *Store) PutEntities(ctx context.Context, entities []Entity) error {
	var refs []notify.Ref
	var members []Member
	for i, entity := range entities {
		entities[i].UpdatedAt = s.Now()
		refs, members = append(refs, entity.Ref), append(members, entity.Members...)
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := upsert(s.write(ctx), &entities); err != nil {
			return err
		}
		if err := s.keepFormerAddresses(ctx, entities); err != nil {
			return err
		}
		if err := s.unindexEntities(ctx, refs, ""); err != nil {
			return err
		}
		if err := insertNew(s.write(ctx), members); err != nil {
			return err
		}
		return s.IndexEntities(ctx, entities)
	})
}

// DeleteEntity removes an entity.
func (s *Store) DeleteEntity(ctx context.Context, ref notify.Ref) error {
	if err := s.write(ctx).Where("ref = ?", ref).Delete(&Entity{}).Error; err != nil {
		return err
	}
	return s.unindexEntities(ctx, []notify.Ref{ref}, AliasRestricted)
}

// unindexEntities removes entities' members, and their aliases except for one.
func (s *Store) unindexEntities(ctx context.Context, refs []notify.Ref, except string) error {
	if err := s.write(ctx).Where(s.in("owner", refTexts(refs))).Delete(&Member{}).Error; err != nil {
		return err
	}
	return s.write(ctx).Where(s.in("ref", refTexts(refs))).Where("name <> ?", except).Delete(&alias{}).Error
}

// Entities returns those of refs that exist.
func (s *Store) Entities(ctx context.Context, refs []notify.Ref) ([]Entity, error) {
	return all[Entity](s.read(ctx).Where(s.in("ref", refTexts(refs))))
}

// EntitiesOfKind lists the entities of one kind, by id.
func (s *Store) EntitiesOfKind(ctx context.Context, kind string, page Page) (List[Entity], error) {
	return paged[Entity](s.read(ctx).Where("ref > ? AND ref < ?", kind+":", kind+";"), "ref", page)
}

// HoldEntities is [Store.Entities], and keeps them from being changed or
// deleted until the transaction ends.
func (s *Store) HoldEntities(ctx context.Context, refs []notify.Ref) ([]Entity, error) {
	query := s.write(ctx)
	if s.postgres {
		query = query.Clauses(clause.Locking{Strength: clause.LockingStrengthShare})
	}
	return all[Entity](query.Where(s.in("ref", refTexts(refs))))
}

// LockEntity reads an entity in order to change it.
func (s *Store) LockEntity(ctx context.Context, ref notify.Ref) (*Entity, error) {
	return one[Entity](s.locked(ctx).Where("ref = ?", ref), ref.Kind, ref.ID)
}

// LockEntities reads those of refs that exist in order to change them.
func (s *Store) LockEntities(ctx context.Context, refs []notify.Ref) ([]Entity, error) {
	return all[Entity](s.locked(ctx).Where(s.in("ref", refTexts(refs))).Order("ref"))
}

// Aliased returns the entities that are known by a name.
func (s *Store) Aliased(ctx context.Context, name string) ([]notify.Ref, error) {
	return refColumn(s.read(ctx).Model(&alias{}).Select("ref").Where("name = ?", name).Order("ref"))
}

// Memberships returns everything that a user belongs to, directly or through a group.
func (s *Store) Memberships(ctx context.Context, user notify.Ref) ([]Member, error) {
	return scan[[]Member](s.read(ctx).Raw(`
		SELECT owner, member, role FROM members WHERE member = ?
		UNION ALL
		SELECT m.owner, m.member, m.role FROM members g JOIN members m ON m.member = g.owner WHERE g.member = ?`,
		user, user))
}

// Users pages through the users who belong to an entity, directly or through a
// group. Without roles, every role counts.
func (s *Store) Users(ctx context.Context, owner notify.Ref, roles []string, after notify.Ref, limit int) ([]notify.Ref, error) {
	role := gorm.Expr("1 = 1")
	if len(roles) > 0 {
		role = s.in("m.role", roles)
	}
	const firstUser = "user:" // groups sort before users
	from := max(after.String(), firstUser)
	return refColumn(s.read(ctx).Raw(`
		SELECT member FROM (SELECT DISTINCT m.member FROM members m WHERE m.owner = ? AND m.member > ? AND ? ORDER BY 1 LIMIT ?) direct
		UNION
		SELECT g.member FROM members m JOIN members g ON g.owner = m.member
		WHERE m.owner = ? AND m.member < ? AND g.member > ? AND ?
		ORDER BY 1 LIMIT ?`, owner, from, role, limit, owner, firstUser, from, role, limit))
}

// refColumn runs a query that selects one column of references.
func refColumn(query *gorm.DB) ([]notify.Ref, error) {
	var texts []string
	if err := query.Scan(&texts).Error; err != nil {
		return nil, err
	}
	refs := make([]notify.Ref, len(texts))
	for i, text := range texts {
		if err := refs[i].Scan(text); err != nil {
			return nil, err
		}
	}
	return refs, nil
}
