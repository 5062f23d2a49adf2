package request

import (
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/attachment"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// FileView is a file as an upload's answer shows it, in InvenioRDM's format.
type FileView struct {
	ID       string       `json:"id"`
	Key      string       `json:"key"`
	Size     int64        `json:"size"`
	Mimetype string       `json:"mimetype"`
	Checksum string       `json:"checksum"`
	Metadata FileMetadata `json:"metadata"`
	Links    FileLinks    `json:"links"`
}

// FileMetadata is what the uploader said of a file.
type FileMetadata struct {
	OriginalFilename string `json:"original_filename"`
}

// FileLinks are a file's URLs. DownloadHTML is for someone who is signed in to the pages.
type FileLinks struct {
	Self         string `json:"self"`
	Content      string `json:"content"`
	DownloadHTML string `json:"download_html"`
}

// AttachedFile is a file as an expanded comment shows it.
type AttachedFile struct {
	FileID           string    `json:"file_id"`
	Key              string    `json:"key"`
	OriginalFilename string    `json:"original_filename"`
	Size             int64     `json:"size"`
	Mimetype         string    `json:"mimetype"`
	Created          time.Time `json:"created"`
	Links            FileLinks `json:"links"`
}

// FilePath returns the path of a file's download among the pages.
func FilePath(requestID, key string) string {
	return "/requests/" + requestID + "/files/" + url.PathEscape(key)
}

func (s *Service) fileLinks(f *models.RequestFile) FileLinks {
	path := FilePath(f.RequestID, f.Key)
	return FileLinks{s.Links.API(path), s.Links.API(path + "/content"), s.Links.Public + path}
}

func (s *Service) fileView(f *models.RequestFile) FileView {
	return FileView{f.ID, f.Key, f.Size, f.MediaType, f.Checksum, FileMetadata{f.Name}, s.fileLinks(f)}
}

// ShowAttached returns a file as an expanded comment shows it.
func (s *Service) ShowAttached(f *models.RequestFile) AttachedFile {
	return AttachedFile{f.ID, f.Key, f.Name, f.Size, f.MediaType, f.CreatedAt, s.fileLinks(f)}
}

// expandFiles adds their files to the events that are expanded.
func (s *Service) expandFiles(ctx context.Context, events ...EventView) error {
	events = slices.DeleteFunc(slices.Clone(events), func(e EventView) bool { return e.Expanded == nil })
	var ids []string
	for _, e := range events {
		ids = append(ids, e.Payload.FileIDs()...)
	}
	files, err := s.Store.Files(ctx, ids)
	for _, e := range events {
		for _, id := range e.Payload.FileIDs() {
			if f := files[id]; f != nil {
				e.Expanded.Files = append(e.Expanded.Files, s.ShowAttached(f))
			}
		}
	}
	return err
}

// Contents returns where the bytes of files are kept. It checks nobody's rights.
func (s *Service) Contents() attachment.Contents {
	return attachment.Contents{Store: s.Store, Bucket: s.Bucket}
}

// file reads a file that the caller may see, with its comment. That is nil for an upload that is in none.
func (s *Service) file(ctx context.Context, request seen, key string) (*models.RequestFile, *models.RequestEvent, error) {
	f, err := s.Store.FileByKey(ctx, request.ID, key)
	if err != nil {
		return nil, nil, err
	}
	missing := fault.NotFound("There is no file %.80q.", key)
	if f.EventID == "" {
		if moderates := request.System || request.Admin && request.MayReadNotes(); f.Uploader != request.who.Ref && !moderates {
			return nil, nil, missing
		}
		return f, nil, nil
	}
	event, err := s.event(ctx, request, f.EventID)
	if fault.IsNotFound(err) {
		return nil, nil, missing
	}
	return f, event, err
}

// Download opens a file that the caller may read.
func (s *Service) Download(ctx context.Context, who Identity, requestID, key string) (d attachment.Download, err error) {
	request, err := s.read(ctx, who, requestID)
	if err != nil {
		return d, err
	}
	if d.RequestFile, _, err = s.file(ctx, request, key); err != nil {
		return d, err
	}
	d.ReadCloser, err = s.Contents().Open(ctx, d.RequestFile)
	return d, err
}

// DeleteFile removes an upload or, as an edit of its comment, an attachment.
func (s *Service) DeleteFile(ctx context.Context, who Identity, requestID, key string) error {
	_, err := s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) error {
		f, event, err := s.file(ctx, request, key)
		switch {
		case err != nil:
			return err
		case event == nil:
			return s.Store.RemoveFiles(ctx, f.ID)
		case !request.mayDelete(event):
			return fault.Forbidden("Permission denied: only the author of its comment can delete a file.")
		}
		others := slices.DeleteFunc(slices.Clone(event.Payload.Files), func(ref models.FileRef) bool { return ref.ID == f.ID })
		return s.reviseComment(ctx, request, event, StepEditComment, others)
	})
	return err
}
