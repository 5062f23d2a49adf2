package coar

import (
	"cmp"
	"context"
	"slices"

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

// locate finds the record that the first known of some places names. Where
// versions share a DOI, the preferred one wins, else the last by id.
func (s *Service) locate(ctx context.Context, places []activity.Resource, preferred string) (record, error) {
	for _, place := range places {
		found, err := s.recordsAt(ctx, place)
		if err != nil {
			return record{}, err
		}
		if len(found) == 0 {
			continue
		}
		if slices.Contains(found, notify.NewRef(notify.KindRecord, preferred)) {
			return s.loadRecord(ctx, preferred)
		}
		r, err := s.loadRecord(ctx, found[len(found)-1].ID)
		if err == nil && slices.ContainsFunc(found, func(ref notify.Ref) bool { return !slices.Contains(r.versions, ref.ID) }) {
			err = fault.Conflict("Several records are known as %.200s.", cmp.Or(place.ID, place.CiteAs))
		}
		return r, err
	}
	return record{}, fault.NotFound("No record is known as %.200s.", cmp.Or(places[0].ID, places[0].CiteAs))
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
