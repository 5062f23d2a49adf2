package attachment

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/docket-project/docket/models"
)

// chunkSize is the most of a file that is in memory, or in one statement.
const chunkSize = 256 << 10

// putChunks commits each chunk by itself, so that a slow sender holds no lock.
func (c Contents) putChunks(ctx context.Context, f *models.RequestFile, content io.Reader) error {
	buffer := make([]byte, min(f.Size+1, chunkSize))
	for place := 0; ; place++ {
		n, err := io.ReadFull(content, buffer)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		if err := c.Store.AddChunk(ctx, f.ContentID, place, buffer[:n]); err != nil || n < len(buffer) {
			return err
		}
	}
}

// openChunks reads the first chunk at once, so that trouble shows before an answer begins.
func (c Contents) openChunks(ctx context.Context, f *models.RequestFile) (io.ReadCloser, error) {
	r := &chunkReader{left: f.Size, chunk: func(place int) ([]byte, error) { return c.Store.Chunk(ctx, f.ContentID, place) }}
	return io.NopCloser(r), r.fill()
}

type chunkReader struct {
	chunk   func(place int) ([]byte, error)
	place   int
	current bytes.Reader
	// left counts the bytes after the current chunk.
	left int64
}

func (r *chunkReader) fill() error {
	if r.current.Len() > 0 || r.left <= 0 {
		return nil
	}
	data, err := r.chunk(r.place)
	if err == nil {
		r.current.Reset(data)
		r.place, r.left = r.place+1, r.left-int64(len(data))
	}
	return err
}

func (r *chunkReader) Read(p []byte) (int, error) {
	if err := r.fill(); err != nil {
		return 0, err
	}
	return r.current.Read(p)
}
