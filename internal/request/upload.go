package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/attachment"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// The limits on files. A megabyte is 1,000,000 bytes, as in InvenioRDM.
const (
	MaxFileSize = 10 * megabyte
	// FileQuota and MaxFiles are for all of a request's files.
	FileQuota = 100 * megabyte
	MaxFiles  = 1000
	// UnattachedTerm is how long an upload waits to be put in a comment.
	UnattachedTerm = 3 * 24 * time.Hour

	megabyte = 1_000_000
)

var (
	errFileSize = fault.Invalid("The file is larger than the limit of %d MB.", MaxFileSize/megabyte)
	errQuota    = fault.Invalid("This would take the request's files past their limit of %d MB. Delete some first.", FileQuota/megabyte)
	errFiles    = fault.Invalid("This would take the request past its limit of %d files. Delete some first.", MaxFiles)
)

// Upload is a file on its way in.
type Upload struct {
	Name string
	// Size is the length of Content in bytes, or -1 if that is not known.
	Size    int64
	Content io.Reader
}

// Upload stores a file, which only the caller sees until they name it in a
// comment. It keeps room for the file first, and then reads it with nothing locked.
func (s *Service) Upload(ctx context.Context, who Identity, requestID string, in Upload) (FileView, error) {
	var f *models.RequestFile
	_, err := s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) (err error) {
		if f, err = s.newUpload(ctx, request, in); err != nil {
			return err
		}
		return s.Contents().Begin(ctx, f)
	})
	if err != nil {
		return FileView{}, err
	}
	switch err := s.Contents().Write(ctx, f, in.Content, new(s.Store.Now().Add(UnattachedTerm))); {
	case errors.Is(err, attachment.ErrTooLarge) && f.Size == MaxFileSize:
		return FileView{}, errFileSize
	case errors.Is(err, attachment.ErrTooLarge):
		return FileView{}, errQuota
	case err != nil:
		return FileView{}, err
	}
	return s.fileView(f), nil
}

// newUpload returns a file that fits. For those who may not read notes, what is or
// may come to be in one takes no room: a refusal would tell them of it.
func (s *Service) newUpload(ctx context.Context, request seen, in Upload) (*models.RequestFile, error) {
	if !request.MayComment(request.Request) {
		return nil, errLocked
	}
	name, err := attachment.CleanName(in.Name)
	if err != nil {
		return nil, err
	}
	used, err := s.Store.FileUsage(ctx, request.ID, request.MayReadNotes())
	if err != nil {
		return nil, err
	}
	if in.Size < 0 {
		in.Size = max(min(MaxFileSize, FileQuota-used.Bytes), 0)
	} else if in.Size > MaxFileSize {
		return nil, errFileSize
	}
	return &models.RequestFile{
		ID: models.NewID(), RequestID: request.ID, Key: attachment.NewKey(name), Name: name, Size: in.Size, MediaType: attachment.MediaType(name),
		Uploader: request.who.Ref, Internal: request.MayReadNotes(), CreatedAt: s.Store.Now(),
	}, checkUsage(models.FileUsage{Files: used.Files + 1, Bytes: used.Bytes + in.Size})
}

func checkUsage(used models.FileUsage) error {
	switch {
	case used.Bytes > FileQuota:
		return errQuota
	case used.Files > MaxFiles:
		return errFiles
	}
	return nil
}

// Uploads returns the caller's files that are in no comment yet, oldest first.
func (s *Service) Uploads(ctx context.Context, who Identity, requestID string) (uploads []FileView, err error) {
	if _, err := s.read(ctx, who, requestID); err != nil {
		return nil, err
	}
	files, err := s.Store.FilesOf(ctx, requestID)
	for i := range files {
		if f := &files[i]; f.EventID == "" && f.Uploader == who.Ref {
			uploads = append(uploads, s.fileView(f))
		}
	}
	return uploads, err
}

// setFiles makes some files a comment's own, and deletes the others that it had.
// A new one must be an upload of the caller's. The comment is left to be saved.
func (s *Service) setFiles(ctx context.Context, request seen, event *models.RequestEvent, refs []models.FileRef) error {
	if len(refs) > MaxFiles {
		return errFiles
	}
	ids := make([]string, len(refs))
	for i, ref := range refs {
		ids[i] = strings.ToLower(strings.TrimSpace(input.Storable(ref.ID, 100)))
	}
	files, err := s.Store.Files(ctx, ids)
	if err != nil {
		return err
	}
	had, disclosed := event.Payload.FileIDs(), false
	event.Payload.Files = nil
	for i, id := range ids {
		if slices.Index(ids, id) < i {
			continue
		}
		if event.Payload.Files = append(event.Payload.Files, models.FileRef{ID: id}); slices.Contains(had, id) {
			continue
		}
		f := files[id]
		disclosed = disclosed || f != nil && f.Internal && !event.Internal
		if attached, err := s.attach(ctx, request, event, f); err != nil {
			return err
		} else if !attached {
			return fault.InvalidField(fmt.Sprintf("payload.files[%d]", i), "You have no upload %.80q on this request that is not in a comment yet. Upload the file again.", id)
		}
	}
	if err := s.Store.RemoveFiles(ctx, slices.DeleteFunc(had, func(id string) bool { return slices.Contains(ids, id) })...); err != nil || !disclosed {
		return err
	}
	used, err := s.Store.FileUsage(ctx, request.ID, false)
	return cmp.Or(err, checkUsage(used))
}

// attach puts a file in a comment, and reports whether it was the caller's to put there.
func (s *Service) attach(ctx context.Context, request seen, event *models.RequestEvent, f *models.RequestFile) (bool, error) {
	if f == nil || f.RequestID != request.ID || f.Uploader != request.who.Ref || f.EventID != "" {
		return false, nil
	}
	f.EventID, f.Internal, f.ExpiresAt = event.ID, event.Internal, nil
	return s.Store.UpdateFile(ctx, f)
}

// RestoreFile stores a file from elsewhere under its own ID, Key and CreatedAt, with no check
// of rights or quota. It needs RequestID, EventID, Name, Uploader, Internal and the exact Size too,
// and checks a Checksum that is given. It runs outside a transaction. A file that is
// already there is left as it is, and its content is not read.
func (s *Service) RestoreFile(ctx context.Context, f models.RequestFile, content io.Reader) error {
	known, err := s.Store.Files(ctx, []string{f.ID})
	if err != nil {
		return err
	}
	if same := known[f.ID]; same != nil && same.RequestID == f.RequestID {
		return nil
	} else if same != nil {
		return fault.Conflict("The file %.80q belongs to another request.", f.ID)
	}
	if _, err := s.Store.FileByKey(ctx, f.RequestID, f.Key); !fault.IsNotFound(err) {
		return cmp.Or[error](err, fault.Conflict("The request has another file with the key %.80q.", f.Key))
	}
	if f.Name, err = attachment.CleanName(cmp.Or(f.Name, f.Key)); err != nil {
		return err
	}
	f.Key, f.MediaType, f.Size = cmp.Or(f.Key, attachment.NewKey(f.Name)), cmp.Or(f.MediaType, attachment.MediaType(f.Name)), max(f.Size, 0)
	f.CreatedAt = cmp.Or(f.CreatedAt, s.Store.Now()).UTC().Truncate(time.Microsecond)
	var expiry *time.Time
	if f.EventID == "" {
		expiry = new(s.Store.Now().Add(UnattachedTerm))
	}
	if err := s.Store.RemoveUnfinishedFile(ctx, f.ID); err != nil {
		return err
	}
	if err := s.Contents().Begin(ctx, &f); err != nil {
		return err
	}
	if err = s.Contents().Write(ctx, &f, content, expiry); errors.Is(err, attachment.ErrTooLarge) {
		return fault.Invalid("The content of %.80q is longer than its size, %d bytes.", f.Key, f.Size)
	}
	return err
}
