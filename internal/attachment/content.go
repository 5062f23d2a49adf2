package attachment

import (
	"context"
	"crypto/md5" //nolint:gosec // InvenioRDM's checksum, which guards against accidents only
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// ErrTooLarge reports content that is longer than the room kept for it.
var ErrTooLarge = errors.New("the content is larger than its room")

var errInTransaction = errors.New("a file's content cannot be moved inside a transaction")

// Contents keeps the bytes of files.
type Contents struct {
	Store *models.Store
	// Bucket takes new content. If it is nil, the database does.
	Bucket Bucket
}

// Begin inserts an unfinished file, which keeps room for f.Size bytes. It may
// run in a transaction. [Contents.Write] must follow, outside it.
func (c Contents) Begin(ctx context.Context, f *models.RequestFile) error {
	f.ContentID, f.InBucket, f.Complete = models.NewID(), c.Bucket != nil, false
	f.ExpiresAt = new(c.Store.Now().Add(models.UploadTerm))
	return c.Store.AddFile(ctx, f)
}

// Write stores a file's content and completes it, with its size, its checksum
// and an expiry that may be nil. If it fails, the file is removed.
func (c Contents) Write(ctx context.Context, f *models.RequestFile, content io.Reader, expiry *time.Time) error {
	if models.InTx(ctx) {
		return errInTransaction
	}
	ctx, cancel := context.WithTimeout(ctx, models.UploadTerm/2) // so that it has ended before anything cleans up after it
	defer cancel()
	err := c.write(ctx, f, content, expiry)
	if err != nil {
		if err := c.Store.RemoveUnfinishedContent(context.WithoutCancel(ctx), f); err != nil {
			slog.WarnContext(ctx, "A failed upload is left for pruning", "file", f.ID, "error", err)
		}
	}
	return err
}

func (c Contents) write(ctx context.Context, f *models.RequestFile, content io.Reader, expiry *time.Time) error {
	hash := md5.New() //nolint:gosec // see the import
	source, put := &metered{from: io.TeeReader(content, hash), room: f.Size}, c.putChunks
	if f.InBucket {
		put = c.putObject
	}
	if err := put(ctx, f, source); err != nil {
		return err
	}
	checksum := fmt.Sprintf("md5:%x", hash.Sum(nil))
	if f.Checksum != "" && f.Checksum != checksum {
		return fault.Invalid("The content of %.80q has the checksum %s, not %.80s.", f.Key, checksum, f.Checksum)
	}
	f.Size, f.Checksum, f.Complete, f.ExpiresAt = source.size, checksum, true, expiry
	there, err := c.Store.UpdateFile(ctx, f)
	if err == nil && !there {
		return fault.Conflict("The file was deleted while it was being uploaded.")
	}
	return err
}

// metered counts what is read, and refuses more than there is room for.
type metered struct {
	from       io.Reader
	size, room int64
}

func (m *metered) Read(p []byte) (int, error) {
	n, err := m.from.Read(p)
	switch m.size += int64(n); {
	case m.size > m.room:
		return 0, ErrTooLarge
	case err != nil && !errors.Is(err, io.EOF):
		return 0, fault.Invalid("The file broke off after %d bytes, and was not kept. Send it again.", m.size)
	}
	return n, err
}

// Open returns a complete file's content. It holds no database connection between reads.
func (c Contents) Open(ctx context.Context, f *models.RequestFile) (io.ReadCloser, error) {
	if !f.InBucket {
		return c.openChunks(ctx, f)
	}
	if models.InTx(ctx) {
		return nil, errInTransaction
	}
	if c.Bucket == nil {
		return nil, fault.New(http.StatusServiceUnavailable, "This file is in a bucket, but DOCKET_FILES_BUCKET is not set.")
	}
	object, err := c.Bucket.Get(ctx, objectKey(f.ContentID))
	return object, bucketTrouble(ctx, err)
}
