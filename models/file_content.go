package models

import (
	"context"
	"time"
)

// fileChunk is a piece of a file's content.
type fileChunk struct {
	ContentID string
	Place     int
	Data      []byte
}

// AddChunk stores a piece of some content. Places start at 0.
func (s *Store) AddChunk(ctx context.Context, contentID string, place int, data []byte) error {
	return s.write(ctx).Create(&fileChunk{contentID, place, data}).Error
}

// Chunk reads a piece of some content.
func (s *Store) Chunk(ctx context.Context, contentID string, place int) ([]byte, error) {
	chunk, err := one[fileChunk](s.read(ctx).Where("content_id = ? AND place = ?", contentID, place), "content", contentID)
	if err != nil {
		return nil, err
	}
	return chunk.Data, nil
}

// DeleteChunks removes what the database has of some contents.
func (s *Store) DeleteChunks(ctx context.Context, contentIDs ...string) error {
	return s.write(ctx).Where(s.in("content_id", contentIDs)).Delete(&fileChunk{}).Error
}

// FileDeletion is a promise to delete the content of a file that is gone.
type FileDeletion struct {
	ContentID string `gorm:"primaryKey"`
	InBucket  bool
	DueAt     time.Time
}

// NextFileDeletion reads the deletion that is due first.
func (s *Store) NextFileDeletion(ctx context.Context) (*FileDeletion, error) {
	return one[FileDeletion](s.read(ctx).Order("due_at"), "deletion", "")
}

// PostponeFileDeletion moves a deletion to a later time.
func (s *Store) PostponeFileDeletion(ctx context.Context, contentID string, until time.Time) error {
	return s.write(ctx).Model(&FileDeletion{ContentID: contentID}).Update("due_at", utc(until)).Error
}

// FinishFileDeletion removes any chunks that came late, and then the promise.
func (s *Store) FinishFileDeletion(ctx context.Context, contentID string) error {
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := s.DeleteChunks(ctx, contentID); err != nil {
			return err
		}
		return s.write(ctx).Delete(&FileDeletion{ContentID: contentID}).Error
	})
}
