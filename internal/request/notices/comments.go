package notices

import (
	"context"
	"iter"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const reasonNote = "access: the recipient may not read internal notes"

// filesKey is where a notification about a comment has the names of its files. The
// gate adds them before each attempt, so they are as the comment has them now, and no copy is kept.
const filesKey = "comment_files"

// noteReaders yields those of some recipients who may read the request's notes.
type noteReaders struct {
	requests *request.Service
	among    []notify.RecipientGenerator
}

func (s Source) noteReaders(among ...notify.RecipientGenerator) Readers {
	return Readers{noteReaders{s.Requests, among}}
}

func (g noteReaders) Recipients(ctx context.Context, d notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	return func(yield func(notify.Recipient, error) bool) {
		r, err := g.requests.Store.Request(ctx, notify.Text(n.Context, "request.id"))
		if err != nil {
			if !fault.IsNotFound(err) {
				yield(notify.Recipient{}, err)
			}
			return
		}
		for _, generator := range g.among {
			for recipient, err := range generator.Recipients(ctx, d, n) {
				var who request.Identity
				if err == nil {
					who, err = g.requests.Identify(ctx, auth.Caller{Ref: recipient.Ref})
				}
				if (err != nil || g.requests.MayReadNotes(who, r)) && !yield(recipient, err) {
					return
				}
			}
		}
	}
}

// withholdsNote reports whether a notification holds a note that a recipient may not read. No builder or sender
// overrides this, and a chat channel never qualifies, since anyone may be in it.
func (b *batch) withholdsNote(about *subject, v request.Viewer) bool {
	return slices.ContainsFunc(about.noteIDs, func(id string) bool {
		note := b.comments[id]
		return note == nil || note.RequestID != about.requestID || !v.MayReadNotes()
	})
}

// remark returns the comment that came with a notification's action, or nil if it may not be shown.
func (about *subject) remark(comments map[string]*models.RequestEvent) *models.RequestEvent {
	if e := comments[about.remarkID]; e != nil && e.Type == models.EventComment && e.RequestID == about.requestID && !e.Internal {
		return e
	}
	return nil
}

// loadFiles gives each subject the names of its comment's files.
func (b *batch) loadFiles(ctx context.Context) error {
	var ids []string
	for _, comment := range b.comments {
		ids = append(ids, comment.Payload.FileIDs()...)
	}
	files, err := b.Requests.Store.Files(ctx, ids)
	for _, about := range b.subjects {
		comment := b.comments[about.eventID]
		if comment == nil {
			comment = about.remark(b.comments)
		}
		for i := 0; comment != nil && i < len(comment.Payload.Files); i++ {
			if f := files[comment.Payload.Files[i].ID]; f != nil {
				about.fileNames = append(about.fileNames, f.Name)
			}
		}
	}
	return err
}
