package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invenio"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/transfer"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// parallel is how many calls to a site are under way, and siteBatch how many timelines are in memory.
	parallel, siteBatch = 4, 25
	// maxFailures is after how many unreadable items in a row a site counts as down.
	maxFailures = 25
)

// siteMove turns what a site shows into the lines that a file would have.
type siteMove struct {
	*move
	site *invenio.Site
	// read has each entity that was asked for, and is not in the directory or need not be asked for again.
	read map[notify.Ref]bool
	// roles has, for a type and a community, the roles that its open requests would give.
	roles map[[2]string]map[string]string
	// failures counts, for each kind of item, those that have failed in a row.
	failures map[string]int
}

// siteRequest is a request on its way from a site.
type siteRequest struct {
	id   string
	line notify.Object
	// mark changes when the request or its timeline does, as far as the list of requests shows that.
	mark string
	// current says that Docket has read it with this mark.
	current bool
	events  []notify.Object
	files   []invenio.Attachment
	failure error
}

// FromInvenio imports a site's requests, with their timelines, their files and the entities that they name.
// Unless o.Refresh is set, it passes over the entities that Docket has and the requests that look as they did.
func FromInvenio(ctx context.Context, d *directory.Service, site *invenio.Site, o Options) (Report, error) {
	m := &siteMove{move: newMove(d, o), site: site, read: map[notify.Ref]bool{}, roles: map[[2]string]map[string]string{}, failures: map[string]int{}}
	if site.Warning != "" {
		m.Warn("", 0, site.Warning)
	}
	newest, total, err := site.Newest(ctx)
	if err != nil {
		return m.Report, err
	}
	var highest int64
	for _, hit := range newest {
		highest = max(highest, request.NumberOf(keyText(keysOf(input.Line{Text: hit.JSON}).Number)))
	}
	if err := m.begin(ctx, total, highest); err != nil {
		return m.Report, err
	}
	err = site.Requests(ctx, func(hits []invenio.Hit) error {
		for some := range slices.Chunk(hits, siteBatch) {
			if err := m.bring(ctx, some); err != nil {
				return err
			}
		}
		return nil
	})
	return m.Report, err
}

func (m *siteMove) bring(ctx context.Context, hits []invenio.Hit) error {
	requests, err := m.compare(ctx, hits)
	if err != nil {
		return err
	}
	inParallel(requests, func(r *siteRequest) {
		if !r.current && r.failure == nil {
			r.events, r.files, r.failure = m.site.Timeline(ctx, r.id)
		}
	})
	if err := m.bringEntities(ctx, requests); err != nil {
		return err
	}
	stored, files := map[string]bool{}, transfer.FileSet{}
	for _, r := range requests {
		for _, f := range r.files {
			files.Add(f.ID)
		}
	}
	m.session.Files = files
	m.heard = func(o transfer.Outcome) { stored[o.ID] = o.Refusal == nil && o.Result != transfer.LeftOut }
	for _, r := range requests {
		if err := m.add(ctx, r); err != nil {
			return err
		}
	}
	if err := m.session.Flush(ctx); err != nil {
		return err
	}
	// A request counts as read only once it has its files, so a repeat fetches what is missing.
	marks := map[string]string{}
	for _, r := range requests {
		failed := m.Failed
		if r.current || !stored[r.id] {
			continue
		} else if err := m.bringFiles(ctx, r); err != nil {
			return err
		} else if m.Failed == failed && !m.Options.DryRun {
			marks[r.id] = r.mark
		}
	}
	return m.directory.Store.MarkImportsRead(ctx, marks)
}

// compare finds out which requests Docket has as the site lists them.
func (m *siteMove) compare(ctx context.Context, hits []invenio.Hit) ([]*siteRequest, error) {
	requests, ids := make([]*siteRequest, len(hits)), make([]string, len(hits))
	for i, hit := range hits {
		r := &siteRequest{id: hit.ID}
		r.line, r.failure = input.Object(string(hit.JSON))
		// In an older site's list, nothing shows a new comment.
		if closed := r.line["is_closed"] == true; closed || r.line["last_activity_at"] != nil {
			r.mark = secret.Hash(input.Encode([]any{
				r.line["revision_id"], r.line["updated"], r.line["last_activity_at"], notify.Lookup(r.line, "last_reply.id"), notify.Lookup(r.line, "last_reply.revision_id"),
			}))
		}
		requests[i], ids[i] = r, hit.ID
	}
	known, err := m.directory.Store.Imports(ctx, ids)
	for _, r := range requests {
		r.current = !m.Refresh && r.mark != "" && known[r.id].ReadMark == r.mark
	}
	return requests, err
}

func (m *siteMove) add(ctx context.Context, r *siteRequest) error {
	if r.failure == nil && !r.current {
		r.failure = m.addRole(ctx, r)
	}
	outcome := transfer.Outcome{Kind: transfer.KindRequest, ID: r.id, Result: transfer.Unchanged}
	if err := m.checkFailure(ctx, "requests", r.failure); err != nil {
		return cmp.Or(m.session.Flush(ctx), err)
	}
	switch {
	case r.failure == nil && !r.current:
		r.line["events"] = r.events
		return m.session.AddRequest(ctx, input.Line{Text: []byte(input.Encode(r.line))})
	case errors.Is(r.failure, invenio.ErrRequestGone):
		outcome.Result, outcome.Notices = transfer.LeftOut, []string{"The site lists it, but no longer has it."}
	default:
		outcome.Refusal = r.failure
	}
	m.count(outcome)
	return nil
}

// checkFailure returns an error if the import cannot go on after something failed, or did not.
func (m *siteMove) checkFailure(ctx context.Context, kind string, failure error) error {
	switch {
	case failure == nil:
		m.failures[kind] = 0
	case errors.Is(failure, invenio.ErrUnusable):
		return failure
	case errors.Is(failure, invenio.ErrRequestGone), kind == "files" && invenio.IsGone(failure):
		// What is lost says nothing of whether the site works, and no repeat would get past it.
	default:
		m.failures[kind]++
	}
	if m.failures[kind] >= maxFailures {
		return fmt.Errorf("%w: %d %s in a row failed, the last with %w", invenio.ErrUnusable, maxFailures, kind, failure)
	}
	return ctx.Err()
}

// addRole puts in the payload the role that an invitation would give. A site keeps that with the community.
func (m *siteMove) addRole(ctx context.Context, r *siteRequest) (err error) {
	community, _ := notify.RefOf(r.line["topic"])
	key := [2]string{notify.Text(r.line, "type"), community.ID}
	if invenio.RoleLists[key[0]] == "" || community.Kind != notify.KindCommunity || r.line["status"] != models.StatusSubmitted {
		return nil
	}
	if m.roles[key][r.id] == "" {
		if m.roles[key], err = m.site.Roles(ctx, community.ID, key[0]); invenio.IsWithheld(err) {
			m.Warn("", 0, fmt.Sprintf("The site does not list a community's %s, which have the roles. Once it does, import again with --refresh.", invenio.RoleLists[key[0]]))
			return nil
		}
	}
	if role := m.roles[key][r.id]; role != "" {
		notify.Set(r.line, "payload.role", role)
	}
	return err
}

func (m *siteMove) bringFiles(ctx context.Context, r *siteRequest) error {
	for _, f := range r.files {
		file := transfer.File{
			ID: f.ID, RequestID: r.id, CommentID: f.CommentID, Key: f.Key, Name: f.Name, MediaType: f.MIMEType, Created: input.Time{Time: f.Created.Truncate(time.Microsecond)},
		}
		var failure error
		err := m.session.AddFile(ctx, 0, file, func() (content []byte, err error) {
			content, failure = m.site.File(ctx, r.id, f)
			return content, failure
		})
		if err := cmp.Or(err, m.checkFailure(ctx, "files", failure)); err != nil {
			return err
		}
	}
	return nil
}

func inParallel[T any](items []T, work func(T)) {
	var calls sync.WaitGroup
	slots := make(chan struct{}, parallel)
	for _, item := range items {
		slots <- struct{}{}
		calls.Go(func() {
			defer func() { <-slots }()
			work(item)
		})
	}
	calls.Wait()
}
