package transfer

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// FileSet is some files' ids, in any case.
type FileSet map[string]bool

// Add adds an id.
func (s FileSet) Add(id string) { s[strings.ToLower(id)] = true }

func (s FileSet) has(id string) bool { return s[strings.ToLower(id)] }

// dropMissingFiles takes out of an item's comments the files that neither Docket nor the import has.
func (b *batch) dropMissingFiles(it *item) (dropped bool) {
	missing := func(ref models.FileRef) bool {
		f := b.files[ref.ID]
		return !b.Files.has(ref.ID) && (f == nil || f.RequestID != it.ID)
	}
	for i := range it.history.Events {
		if p := &it.history.Events[i].Payload; slices.ContainsFunc(p.Files, missing) {
			p.Files, dropped = slices.DeleteFunc(slices.Clone(p.Files), missing), true
		}
	}
	return dropped
}

// AddFile stores an attachment of a request that has been flushed. It calls content only if Docket lacks the file.
func (s *Session) AddFile(ctx context.Context, line int, in File, content func() ([]byte, error)) error {
	o := Outcome{Kind: KindFile, Line: line}
	f, err := s.placeFile(ctx, &o, in)
	if err != nil || o.Result != New || s.DryRun {
		return s.finish(ctx, &o, err)
	}
	data, err := content()
	if err != nil {
		return s.finish(ctx, &o, fault.Invalid("%v", err))
	}
	f.Size = int64(len(data))
	return s.finish(ctx, &o, s.Requests.RestoreFile(ctx, f, bytes.NewReader(data)))
}

// placeFile finds the comment that a file belongs to. Who reads the file follows from that, whatever the line says.
func (s *Session) placeFile(ctx context.Context, o *Outcome, in File) (f models.RequestFile, err error) {
	f = models.RequestFile{
		Key: in.Key, Name: in.Name, MediaType: in.MediaType, Checksum: in.Checksum, Uploader: cmp.Or(in.CreatedBy, notify.System),
		Internal: in.Internal, CreatedAt: in.Created.Time,
	}
	if f.ID, err = tidyID("id", input.ID(in.ID)); err != nil {
		return f, err
	}
	o.ID = f.ID
	if f.RequestID, err = tidyID("request_id", input.ID(in.RequestID)); err != nil {
		return f, err
	}
	if in.CommentID != "" {
		if f.EventID, err = tidyID("comment_id", input.ID(in.CommentID)); err != nil {
			return f, err
		}
	}
	const maxKey = 1000
	if len(f.Key) > maxKey || slices.Contains([]string{".", ".."}, f.Key) {
		return f, fault.InvalidField("key", "Expected a file's name, of at most %d bytes.", maxKey)
	}
	if err := checkRefs("created_by", f.Uploader); err != nil || s.foreseen.has(requestRef(f.RequestID)) {
		return f, err
	}
	known, err := s.store().Files(ctx, []string{f.ID})
	if same := known[f.ID]; err != nil || same != nil && same.RequestID == f.RequestID {
		o.Result = Unchanged
		return f, err
	}
	wanted, err := s.isWanted(ctx, &f, in.CreatedBy)
	if err == nil && !wanted {
		o.Result = LeftOut
		o.warn("This file was deleted in Docket, or its comment was imported without it, and is left out. In the second case, import it together with its request's line.")
	}
	return f, err
}

// isWanted reports whether a file's request and comment still have a place for it.
func (s *Session) isWanted(ctx context.Context, f *models.RequestFile, uploader notify.Ref) (bool, error) {
	imports, err := s.store().Imports(ctx, []string{f.RequestID})
	if err != nil {
		return false, err
	}
	record, imported := imports[f.RequestID]
	r, err := s.store().Request(ctx, f.RequestID)
	if fault.IsNotFound(err) && imported {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if f.EventID == "" {
		erased, err := s.store().ErasedUsers(ctx, []notify.Ref{f.Uploader})
		spared := s.afterErasure && (f.Uploader.Kind != notify.KindEmail || f.Uploader == r.Creator)
		return record.Brought() && (!record.Erased || spared) && !erased[f.Uploader], err
	}
	comment, err := s.store().RequestEvent(ctx, f.RequestID, f.EventID)
	if s.DryRun && fault.IsNotFound(err) {
		return true, nil // the comment may be a new one
	} else if err != nil {
		return false, err
	}
	f.Uploader, f.Internal = cmp.Or(uploader, comment.Creator), comment.Internal
	return slices.Contains(comment.Payload.FileIDs(), f.ID), nil
}
