package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// UploadTerm is the longest that a file's content may take to be stored.
const UploadTerm = time.Hour

// RequestFile is a file that was uploaded to a request.
type RequestFile struct {
	ID        string
	RequestID string
	// EventID is the comment that it is attached to, or "".
	EventID string
	// Key names it in URLs, and Name is what its uploader called it.
	Key, Name string
	// Size is in bytes. Until the file is complete, it is the room that is kept for it.
	Size      int64
	MediaType string
	// Checksum is "md5:" and the hash in hex.
	Checksum string
	Uploader notify.Ref `gorm:"type:text"`
	// Internal says that it belongs to a note, or may come to.
	Internal bool
	// ContentID names its chunks or, if InBucket is set, its object.
	ContentID string
	InBucket  bool
	Complete  bool
	// ExpiresAt is when it is pruned. A complete file in a comment has none.
	ExpiresAt *time.Time
	CreatedAt time.Time
}

// FileRef is how a comment names a file.
type FileRef struct {
	ID string `json:"file_id"`
}

// AddFile inserts a file.
func (s *Store) AddFile(ctx context.Context, f *RequestFile) error {
	return s.write(ctx).Create(f).Error
}

// UpdateFile stores a file's fields, and reports whether it was still there.
func (s *Store) UpdateFile(ctx context.Context, f *RequestFile) (bool, error) {
	result := s.write(ctx).Model(f).Where("content_id = ?", f.ContentID).Select("*").Updates(f)
	return result.RowsAffected > 0, result.Error
}

func (s *Store) completeFiles(ctx context.Context) *gorm.DB {
	return s.read(ctx).Where("complete").Order("created_at, id")
}

// FileByKey reads one of a request's complete files.
func (s *Store) FileByKey(ctx context.Context, requestID, key string) (*RequestFile, error) {
	return one[RequestFile](s.completeFiles(ctx).Where("request_id = ? AND key = ?", requestID, key), "file", key)
}

// Files returns the complete files among ids, by id.
func (s *Store) Files(ctx context.Context, ids []string) (map[string]*RequestFile, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	rows, err := all[RequestFile](s.completeFiles(ctx).Where(s.in("id", ids)))
	files := make(map[string]*RequestFile, len(rows))
	for i := range rows {
		files[rows[i].ID] = &rows[i]
	}
	return files, err
}

// FilesOf returns the complete files of some requests, oldest first.
func (s *Store) FilesOf(ctx context.Context, requestIDs ...string) ([]RequestFile, error) {
	return all[RequestFile](s.completeFiles(ctx).Where(s.in("request_id", requestIDs)))
}

// FileUsage is how much of a request's room is taken, unfinished uploads included.
type FileUsage struct {
	Files int
	Bytes int64
}

// FileUsage adds up a request's files, with or without the internal ones.
func (s *Store) FileUsage(ctx context.Context, requestID string, withInternal bool) (FileUsage, error) {
	query := s.read(ctx).Model(&RequestFile{}).Select("count(*) AS files, CAST(coalesce(sum(size), 0) AS BIGINT) AS bytes")
	return scan[FileUsage](public(query.Where("request_id = ?", requestID), withInternal))
}

// RemoveFiles removes files by id.
func (s *Store) RemoveFiles(ctx context.Context, ids ...string) error {
	if len(ids) == 0 {
		return nil
	}
	_, err := s.removeFiles(ctx, s.in("id", ids))
	return err
}

// RemoveUnfinishedFile removes a file unless it is complete.
func (s *Store) RemoveUnfinishedFile(ctx context.Context, id string) error {
	_, err := s.removeFiles(ctx, gorm.Expr("id = ? AND NOT complete", id))
	return err
}

// RemoveUnfinishedContent removes the file whose upload has failed, or else what chunks it has left.
// One that is complete stays: its last statement may have failed only in answering.
func (s *Store) RemoveUnfinishedContent(ctx context.Context, f *RequestFile) error {
	if _, err := s.removeFiles(ctx, gorm.Expr("id = ? AND content_id = ? AND NOT complete", f.ID, f.ContentID)); err != nil {
		return err
	}
	return s.write(ctx).Where("content_id = ? AND NOT EXISTS (SELECT 1 FROM request_files WHERE id = ? AND content_id = ?)", f.ContentID, f.ID, f.ContentID).
		Delete(&fileChunk{}).Error
}

// RemoveFilesBy removes whatever some people uploaded.
func (s *Store) RemoveFilesBy(ctx context.Context, uploaders []notify.Ref) error {
	_, err := s.removeFiles(ctx, s.in("uploader", refTexts(uploaders)))
	return err
}

// PruneFiles removes a batch of uploads that expired before a time.
func (s *Store) PruneFiles(ctx context.Context, before time.Time, limit int) (int, error) {
	// The condition is repeated, so that a file attached meanwhile stays.
	return s.removeFiles(ctx, gorm.Expr("expires_at < ? AND id IN (SELECT id FROM request_files WHERE expires_at < ? LIMIT ?)", utc(before), utc(before), limit))
}

// removeFiles deletes rows with their chunks. For content that is in a bucket, or
// may still be arriving, it leaves a [FileDeletion].
func (s *Store) removeFiles(ctx context.Context, which clause.Expr) (removed int, err error) {
	err = s.Tx(ctx, func(ctx context.Context) error {
		files, err := scan[[]RequestFile](s.write(ctx).Raw("DELETE FROM request_files WHERE ? RETURNING content_id, in_bucket, complete", which))
		if removed = len(files); err != nil || removed == 0 {
			return err
		}
		var contents []string
		var later []FileDeletion
		var work []Outbox
		for _, f := range files {
			switch contents = append(contents, f.ContentID); {
			case !f.Complete:
				later = append(later, FileDeletion{f.ContentID, f.InBucket, s.Now().Add(UploadTerm)})
			case f.InBucket:
				later, work = append(later, FileDeletion{f.ContentID, true, s.Now()}), []Outbox{{Kind: WorkRetention, Ref: All}}
			}
		}
		if err := s.DeleteChunks(ctx, contents...); err != nil {
			return err
		}
		if err := insertNew(s.write(ctx), later); err != nil {
			return err
		}
		return s.Enqueue(ctx, work...)
	})
	return removed, err
}
