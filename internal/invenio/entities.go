package invenio

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// Entity is a user, group, community or record, as Docket's directory takes it.
type Entity struct {
	// Body is nil if the entity is gone.
	Body notify.Object
	// Names are the entities that it names: members, owners and communities.
	Names   []notify.Ref
	Warning string
	// MembersUntold says that the site has refused to list its members.
	MembersUntold bool
}

// keptFields is what Docket uses of each kind. The rest stays behind, and with
// it what must not spread: a record's secret links, and where a user signed in from.
var keptFields = map[string][]string{
	notify.KindUser: {
		"username", "email", "profile", "active", "blocked_at", "verified_at", "confirmed_at", "links.avatar",
		"preferences.locale", "preferences.timezone", "preferences.visibility", "preferences.email_visibility", "preferences.notifications.enabled",
	},
	notify.KindGroup: {"name", "description"},
	notify.KindCommunity: {
		"slug", "metadata.title", "metadata.description", "metadata.type", "access.visibility", "access.review_policy", "links.logo", "links.self_html",
	},
	notify.KindRecord: {"metadata.title", "access.record", "parent.id", "versions.index", "links.self_html"},
}

// Holds reports whether a site may have an entity.
func Holds(ref notify.Ref) bool { return keptFields[ref.Kind] != nil && ref != notify.System }

// Entity reads one that the site [Holds].
func (s *Site) Entity(ctx context.Context, ref notify.Ref) (e Entity, err error) {
	folder := map[string]string{notify.KindUser: "/users/", notify.KindGroup: "/groups/", notify.KindCommunity: "/communities/", notify.KindRecord: "/records/"}[ref.Kind]
	path := folder + url.PathEscape(ref.ID)
	var whole notify.Object
	if err = s.read(ctx, path, nil, &whole); ref.Kind == notify.KindRecord && fault.IsNotFound(err) {
		err = s.read(ctx, path+"/draft", nil, &whole)
	}
	// For a user or group that does not exist, a site answers 403.
	hidden := fault.Status(err) == http.StatusForbidden && (ref.Kind == notify.KindUser || ref.Kind == notify.KindGroup)
	if hidden || IsGone(err) || notify.Lookup(whole, "deletion_status.is_deleted") == true {
		e.Warning = fmt.Sprintf("The site does not give a %s that is named. If that is not deleted, mend the site or the token, and import again with --refresh.", ref.Kind)
		return e, nil
	} else if err != nil {
		return e, err
	}
	e.Body = notify.Object{}
	for _, field := range keptFields[ref.Kind] {
		if value := notify.Lookup(whole, field); value != nil {
			notify.Set(e.Body, field, value)
		}
	}
	switch ref.Kind {
	case notify.KindRecord:
		e.addRecord(whole)
	case notify.KindCommunity:
		err = s.addMembers(ctx, &e, ref.ID, path)
	case notify.KindGroup:
		err = s.addUsers(ctx, &e, ref.ID)
	}
	return e, err
}

// IsGone reports whether the site has answered that something does not exist, or no longer does.
func IsGone(err error) bool { return fault.IsNotFound(err) || fault.Status(err) == http.StatusGone }

// IsWithheld reports whether the site lacks a route, or keeps it from the token.
func IsWithheld(err error) bool { return IsGone(err) || fault.Status(err) == http.StatusForbidden }

func untold(kind, id string) string {
	return fmt.Sprintf("The site does not tell who is in the %s %.80q. Import its members from a sheet, or import again with --refresh once the site tells them.", kind, id)
}

func (e *Entity) addRecord(record notify.Object) {
	owners, communities := []string{}, []string{}
	ownedBy := notify.Lookup(record, "parent.access.owned_by")
	listed, _ := ownedBy.([]any) // as it was before version 12
	for _, item := range append(listed, ownedBy) {
		if owner, is := notify.RefOf(item); is && owner.Kind == notify.KindUser && owner != notify.System {
			owners, e.Names = append(owners, owner.ID), append(e.Names, owner)
		}
	}
	for _, id := range directory.CommunitiesOf(record) {
		communities, e.Names = append(communities, id), append(e.Names, notify.NewRef(notify.KindCommunity, id))
	}
	e.Body["owners"], e.Body["communities"] = owners, communities
	if doi := notify.Text(record, "pids.doi.identifier"); directory.NormalDOI(doi) != "" {
		e.Body["doi"] = doi
	}
	e.keepOfEach(record, "pids", "identifier")
	e.keepOfEach(record, "parent.pids", "identifier")
	if !directory.FilesRestricted(record) {
		e.keepOfEach(record, "files.entries", "mimetype", "links.content", "access.hidden")
		if preview := notify.Text(record, "files.default_preview"); preview != "" {
			notify.Set(e.Body, "files.default_preview", preview)
		}
	}
}

// keepOfEach keeps some fields of each value in the object at a path.
func (e *Entity) keepOfEach(record notify.Object, path string, fields ...string) {
	items, _ := notify.Lookup(record, path).(notify.Object)
	all := notify.Object{}
	for key, item := range items {
		whole, _ := item.(notify.Object)
		kept := notify.Object{}
		for _, field := range fields {
			if value := notify.Lookup(whole, field); value != nil {
				notify.Set(kept, field, value)
			}
		}
		all[key] = kept
	}
	if len(all) > 0 {
		notify.Set(e.Body, path, all)
	}
}

func (s *Site) addMembers(ctx context.Context, e *Entity, id, community string) error {
	hits, err := s.collect(ctx, community+"/members", nil)
	if IsWithheld(err) {
		e.Warning, e.MembersUntold, err = untold(notify.KindCommunity, id), true, nil
	}
	members := []notify.Object{}
	for _, hit := range hits {
		var m struct {
			Role   string
			Member struct {
				Type string
				ID   any
			}
		}
		if err := json.Unmarshal(hit.JSON, &m); err != nil {
			return fmt.Errorf("%s: a member cannot be read: %w", community, err)
		}
		if ref := notify.NewRef(m.Member.Type, notify.IDOf(m.Member.ID)); ref.Kind == notify.KindUser || ref.Kind == notify.KindGroup {
			members, e.Names = append(members, notify.Object{ref.Kind: ref.ID, "role": m.Role}), append(e.Names, ref)
		}
	}
	e.Body["members"] = members
	return err
}

// addUsers finds a group's members by searching for its name. A site that does not know the
// field searches people's names instead, so each hit counts only if its own groups confirm it.
func (s *Site) addUsers(ctx context.Context, e *Entity, groupID string) error {
	hits, err := s.collect(ctx, "/users/all", url.Values{"q": {"roles:" + strconv.Quote(notify.Text(e.Body, "name"))}})
	members := []string{}
	for i := 0; i < len(hits) && err == nil; i++ {
		type group struct{ ID string }
		var own struct{ Groups []group }
		if err = s.read(ctx, "/users/"+url.PathEscape(hits[i].ID)+"/groups", nil, &own); slices.Contains(own.Groups, group{groupID}) {
			members, e.Names = append(members, hits[i].ID), append(e.Names, notify.User(hits[i].ID))
		}
	}
	if err != nil && fault.Status(err)/100 != 4 {
		return err
	}
	if e.Body["members"] = members; err != nil || len(members) == 0 {
		e.Warning, e.MembersUntold = untold(notify.KindGroup, groupID), err != nil && len(members) == 0
	}
	return nil
}
