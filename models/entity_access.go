package models

import (
	"context"
	"strings"

	"github.com/docket-project/docket/notify"
)

// These aliases index who may see an entity, so that asking reads no body.
const (
	// AliasRestricted outlives its entity, since requests keep copies of its title.
	AliasRestricted    = "access:restricted"
	AliasPublicAddress = "access:public-address"
	// aliasCommunity is followed by the id of a community that a record is in.
	aliasCommunity = "access:community:"
)

// AliasInCommunity is the alias of every record in a community.
func AliasInCommunity(id string) string { return aliasCommunity + id }

// Access is what the directory says about who may see an entity.
type Access struct {
	Restricted, PublicAddress bool
	// Communities are those that a record is in.
	Communities []notify.Ref
	// Owners are a record's owners or a submission's preparers, if it is restricted.
	Owners []notify.Ref
}

// Accesses holds each entity's [Access]. One that is missing has the zero value.
type Accesses map[notify.Ref]Access

// Accesses reads who may see some entities, in one query.
func (s *Store) Accesses(ctx context.Context, refs ...notify.Ref) (Accesses, error) {
	among := s.in("a.ref", refTexts(refs))
	// Joining '' keeps the planner off the index of names, where one name has very many rows.
	rows, err := scan[[]struct {
		Ref, Member notify.Ref `gorm:"type:text"`
		Name        string
	}](s.read(ctx).Raw(`
		SELECT a.ref, a.name, '' AS member FROM aliases a WHERE ? AND a.name || '' LIKE 'access:%'
		UNION ALL
		SELECT a.ref, '', m.member FROM aliases a JOIN members m ON m.owner = a.ref
		WHERE ? AND a.name || '' = ? AND a.ref || '' NOT LIKE 'community:%'`, among, among, AliasRestricted))
	found := Accesses{}
	for _, row := range rows {
		access := found[row.Ref]
		switch community, inOne := strings.CutPrefix(row.Name, aliasCommunity); {
		case inOne:
			access.Communities = append(access.Communities, notify.Ref{Kind: notify.KindCommunity, ID: community})
		case row.Name == AliasRestricted:
			access.Restricted = true
		case row.Name == AliasPublicAddress:
			access.PublicAddress = true
		default:
			access.Owners = append(access.Owners, row.Member)
		}
		found[row.Ref] = access
	}
	return found, err
}

// MembershipsAmong returns which of some users belong to which of some
// entities, directly or through a group. Each row's member is the user.
func (s *Store) MembershipsAmong(ctx context.Context, users, owners []notify.Ref) ([]Member, error) {
	among, texts := s.in("m.owner", refTexts(owners)), refTexts(users)
	return scan[[]Member](s.read(ctx).Raw(`
		SELECT m.owner, m.member, m.role FROM members m WHERE ? AND ?
		UNION ALL
		SELECT m.owner, g.member, m.role FROM members m JOIN members g ON g.owner = m.member
		WHERE ? AND m.member < 'user:' AND ?`, among, s.in("m.member", texts), among, s.in("g.member", texts)))
}

// AliasedEntities returns the entities that are known by any of some names.
func (s *Store) AliasedEntities(ctx context.Context, names []string) ([]Entity, error) {
	return all[Entity](s.read(ctx).Where("ref IN (SELECT ref FROM aliases WHERE ?)", s.in("name", names)))
}

// LockEntitiesAfter pages through the directory in order to index it again.
func (s *Store) LockEntitiesAfter(ctx context.Context, after notify.Ref, limit int) ([]Entity, error) {
	return all[Entity](s.locked(ctx).Where("ref > ?", after).Order("ref").Limit(limit))
}

// IndexEntities adds entities' aliases, and ends the sessions of those who are blocked.
func (s *Store) IndexEntities(ctx context.Context, entities []Entity) error {
	var aliases []alias
	var blocked []notify.Ref
	for _, entity := range entities {
		for _, name := range entity.Aliases {
			aliases = append(aliases, alias{name, entity.Ref})
		}
		if entity.Blocked {
			blocked = append(blocked, entity.Ref)
		}
	}
	if err := insertNew(s.write(ctx), aliases); err != nil || blocked == nil {
		return err
	}
	return s.write(ctx).Where(s.in("subject", refTexts(blocked))).Delete(&Session{}).Error
}
