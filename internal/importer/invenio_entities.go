package importer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invenio"
	"github.com/docket-project/docket/notify"
)

// siteEntity is an entity on its way from a site.
type siteEntity struct {
	ref notify.Ref
	invenio.Entity
	failure error
}

// names returns the entities that a request and its timeline refer to.
func (r *siteRequest) names() (refs []notify.Ref) {
	add := func(values ...any) {
		for _, value := range values {
			list, _ := value.([]any)
			for _, item := range append(list, value) {
				if ref, is := notify.RefOf(item); is {
					refs = append(refs, ref)
				}
			}
		}
	}
	add(r.line["created_by"], r.line["receiver"], r.line["topic"], r.line["reviewers"])
	for _, event := range r.events {
		replies, _ := event["children"].([]notify.Object)
		for _, e := range append(slices.Clip(replies), event) {
			add(e["created_by"], notify.Lookup(e, "payload.reviewers"))
		}
	}
	return refs
}

// bringEntities stores what some requests name. A request fails if one of
// those cannot be read, since a ghost in its place might hide nothing or reach nobody.
func (m *siteMove) bringEntities(ctx context.Context, requests []*siteRequest) error {
	var refs []notify.Ref
	for _, r := range requests {
		if !r.current {
			refs = append(refs, r.names()...)
		}
	}
	failures := map[notify.Ref]error{}
	if err := m.fetch(ctx, refs, failures); err != nil {
		return err
	}
	for _, r := range requests {
		for _, ref := range r.names() {
			if r.failure == nil && !r.current {
				r.failure = failures[ref]
			}
		}
	}
	return nil
}

// fetch stores entities after those that they name, so that one which is in the directory is there whole.
func (m *siteMove) fetch(ctx context.Context, refs []notify.Ref, failures map[notify.Ref]error) error {
	refs, err := m.wanted(ctx, refs)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(refs, 4*siteBatch) {
		var entities []*siteEntity
		for _, ref := range some {
			if failures[ref] == nil && !m.read[ref] {
				entities = append(entities, &siteEntity{ref: ref})
			}
		}
		inParallel(entities, func(e *siteEntity) { e.Entity, e.failure = m.site.Entity(ctx, e.ref) })
		var named []notify.Ref
		for _, e := range entities {
			if err := m.checkFailure(ctx, "entities", e.failure); err != nil {
				return err
			}
			named = append(named, e.Names...)
		}
		if err := m.fetch(ctx, named, failures); err != nil {
			return err
		}
		if err := m.store(ctx, entities, failures); err != nil {
			return err
		}
	}
	return nil
}

// wanted returns, once each, those of refs that the site is to be asked for.
func (m *siteMove) wanted(ctx context.Context, refs []notify.Ref) ([]notify.Ref, error) {
	refs = slices.DeleteFunc(refs, func(ref notify.Ref) bool { return !invenio.Holds(ref) || m.read[ref] })
	if len(refs) == 0 {
		return nil, nil
	}
	slices.SortFunc(refs, func(a, b notify.Ref) int { return strings.Compare(a.String(), b.String()) })
	refs = slices.Compact(refs)
	unwanted, err := m.directory.Store.ErasedUsers(ctx, refs)
	if err != nil {
		return nil, err
	}
	if !m.Refresh {
		stored, err := m.directory.Store.Entities(ctx, refs)
		if err != nil {
			return nil, err
		}
		for _, entity := range stored {
			unwanted[entity.Ref] = true
		}
	}
	return slices.DeleteFunc(refs, func(ref notify.Ref) bool { return unwanted[ref] }), nil
}

func (m *siteMove) store(ctx context.Context, entities []*siteEntity, failures map[notify.Ref]error) error {
	var lines []input.Line
	for _, e := range entities {
		for _, ref := range e.Names {
			if e.failure == nil {
				e.failure = failures[ref]
			}
		}
		if e.Warning != "" && e.failure == nil && !m.read[e.ref] {
			m.Warn("", 0, e.Warning)
		}
		switch {
		case e.failure != nil:
			failures[e.ref] = e.failure
			continue
		case m.read[e.ref]: // another has named it meanwhile
			continue
		case e.Body == nil:
			m.read[e.ref] = true
			continue
		case m.Refresh || m.Options.DryRun:
			m.read[e.ref] = true
		}
		if err := m.keepMembers(ctx, e); err != nil {
			return err
		}
		line, err := m.lineOf(e)
		if err != nil {
			m.read[e.ref] = false
			failures[e.ref] = fmt.Errorf("the %s %.80q: %w", e.ref.Kind, e.ref.ID, err)
			continue
		}
		lines = append(lines, line)
		m.session.Expect(e.ref)
	}
	return m.directory.ImportLines(ctx, func(yield func(input.Line, error) bool) {
		for _, line := range lines {
			if !yield(line, nil) {
				return
			}
		}
	}, m.Options.DryRun, &m.ImportReport, nil)
}

// keepMembers lets the members that Docket has stand, if the site does not tell its own.
func (m *siteMove) keepMembers(ctx context.Context, e *siteEntity) error {
	if !e.MembersUntold {
		return nil
	}
	stored, err := m.directory.Get(ctx, e.ref)
	if fault.IsNotFound(err) {
		return nil
	} else if members := stored["members"]; members != nil {
		e.Body["members"] = members
	}
	return err
}

// lineOf leaves out an address or a zone that the directory would refuse, since nobody can mend them in a line.
func (m *siteMove) lineOf(e *siteEntity) (input.Line, error) {
	for _, field := range []string{"email", "preferences.timezone"} {
		alone := notify.Object{}
		notify.Set(alone, field, notify.Lookup(e.Body, field))
		if err := directory.Check(e.ref, alone); err != nil && e.ref.Kind == notify.KindUser {
			notify.Set(e.Body, field, nil)
			m.Warn("", 0, fmt.Sprintf("The user %.80q comes without this field: %v", e.ref.ID, err))
		}
	}
	body, err := input.Object(input.Encode(e.Body))
	if err == nil {
		err = directory.Check(e.ref, body)
	}
	if err != nil {
		return input.Line{}, err
	}
	body["kind"] = e.ref.Kind
	return input.Line{Text: []byte(input.Encode(body))}, nil
}
