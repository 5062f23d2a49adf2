package coar

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// record is one version of a record, with the ids of all its versions.
type record struct {
	notify.Ref
	body     notify.Object
	versions []string
}

func (s *Service) loadRecord(ctx context.Context, id string) (r record, err error) {
	r.Ref = notify.NewRef(notify.KindRecord, id)
	if r.body, err = s.Directory.Get(ctx, r.Ref); err != nil {
		return r, err
	}
	versions, err := s.Directory.Versions(ctx, r.Ref)
	for _, version := range versions {
		r.versions = append(r.versions, version.ID)
	}
	return r, err
}

// locate finds the record that the first known of some places in an actor's message names. It returns the
// versions that go by that name, and loads the preferred one if it is among them, else the latest.
func (s *Service) locate(ctx context.Context, actorID string, places []activity.Resource, preferred string) (r record, named []string, err error) {
	if len(places) == 0 {
		return r, nil, fault.NotFound("The message names no record.")
	}
	for _, place := range places {
		found, err := s.recordsAt(ctx, place)
		if err != nil {
			return r, nil, err
		}
		if len(found) == 0 {
			continue
		}
		// The record of the Offer that a message answers is no guess, even if another claims the same name.
		if named = idsOf(found); slices.Contains(named, preferred) {
			r, err = s.loadRecord(ctx, preferred)
			return r, named, err
		}
		for _, name := range []string{place.ID, place.CiteAs} {
			if found, err = s.Directory.PreferOwners(ctx, name, found); err != nil {
				return r, nil, err
			}
		}
		if named, err = s.oneRecord(ctx, actorID, idsOf(found)); err != nil {
			return r, nil, err
		}
		if len(named) == 0 {
			return r, nil, fault.Conflict("Several records are known as %.200s.", cmp.Or(place.ID, place.CiteAs))
		}
		if preferred, err = s.latest(ctx, named); err == nil {
			r, err = s.loadRecord(ctx, preferred)
		}
		return r, named, err
	}
	return r, nil, fault.NotFound("No record is known as %.200s.", cmp.Or(places[0].ID, places[0].CiteAs))
}

func idsOf(refs []notify.Ref) []string {
	ids := make([]string, len(refs))
	for i, ref := range refs {
		ids[i] = ref.ID
	}
	return ids
}

// oneRecord narrows some versions to those of one record. Of unrelated records, that is the one with
// an open request to an actor, else the one that it was ever asked about. On a tie it returns none.
func (s *Service) oneRecord(ctx context.Context, actorID string, ids []string) (best []string, err error) {
	if len(ids) == 1 {
		return ids, nil
	}
	for bestRank := -1; len(ids) > 0; {
		r, err := s.loadRecord(ctx, ids[0])
		if err != nil {
			return nil, err
		}
		related := func(id string) bool { return id == r.ID || slices.Contains(r.versions, id) }
		versions := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !related(id) })
		ids = slices.DeleteFunc(ids, related)
		switch rank, err := s.rankByRequest(ctx, actorID, r); {
		case err != nil:
			return nil, err
		case rank > bestRank:
			best, bestRank = versions, rank
		case rank == bestRank:
			best = nil
		}
	}
	return best, nil
}

// rankByRequest is 2 if an actor has an open request about a record, 1 if it had one, and else 0.
func (s *Service) rankByRequest(ctx context.Context, actorID string, r record) (int, error) {
	offer, err := optional(s.Store.LatestOffer(ctx, actorID, r.versions))
	if offer == nil {
		return 0, err
	}
	asked, err := s.Store.Request(ctx, offer.RequestID)
	if err != nil || !asked.IsOpen() {
		return 1, err
	}
	return 2, nil
}

// latest returns the newest of some versions. A published one beats a draft. Then
// versions.index decides, then versions.is_latest, created, and the id.
func (s *Service) latest(ctx context.Context, ids []string) (string, error) {
	if len(ids) == 1 {
		return ids[0], nil
	}
	var best string
	for page := range slices.Chunk(ids, 100) {
		refs := make([]notify.Ref, len(page))
		for i, id := range page {
			refs[i] = notify.NewRef(notify.KindRecord, id)
		}
		bodies, err := s.Directory.Expand(ctx, refs...)
		if err != nil {
			return "", err
		}
		for ref, body := range bodies {
			index, _ := strconv.Atoi(notify.IDOf(notify.Lookup(body, "versions.index")))
			best = max(best, fmt.Sprintf("%t %020d %t %s\x00%s", body["is_published"] != false, index, notify.Lookup(body, "versions.is_latest") == true, notify.Text(body, "created"), ref.ID))
		}
	}
	_, id, _ := strings.Cut(best, "\x00")
	return id, nil
}

func (s *Service) recordsAt(ctx context.Context, place activity.Resource) ([]notify.Ref, error) {
	byID, err := s.Directory.RecordsAt(ctx, place.ID)
	if err != nil {
		return nil, err
	}
	cited, err := s.Directory.RecordsAt(ctx, place.CiteAs)
	if err != nil || len(byID) == 0 || len(cited) == 0 {
		return append(byID, cited...), err
	}
	both := slices.DeleteFunc(byID, func(ref notify.Ref) bool { return !slices.Contains(cited, ref) })
	if len(both) == 0 {
		return nil, fault.Conflict("The id %.200s and the ietf:cite-as %.200s name different records.", place.ID, place.CiteAs)
	}
	return both, nil
}

// covers reports whether an actor may write about a record.
func covers(a *models.Actor, r record) bool {
	if len(a.Records)+len(a.Communities) == 0 {
		return true
	}
	isRecord := func(id string) bool { return slices.Contains(r.versions, id) || id == directory.ParentOf(r.body) }
	return slices.ContainsFunc(a.Records, isRecord) ||
		slices.ContainsFunc(directory.CommunitiesOf(r.body), func(id string) bool { return slices.Contains(a.Communities, id) })
}
