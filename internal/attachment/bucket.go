package attachment

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// Bucket keeps content outside the database.
type Bucket interface {
	Get(ctx context.Context, key string) (io.ReadCloser, error)
	Put(ctx context.Context, key string, content io.ReadSeeker) error
	// Delete succeeds if there is no such object.
	Delete(ctx context.Context, key string) error
}

func objectKey(contentID string) string { return "attachments/" + contentID }

// putObject goes through a temporary file: S3 needs the length first, and its client reads again to sign and to retry.
func (c Contents) putObject(ctx context.Context, f *models.RequestFile, content io.Reader) error {
	const timeout = 2 * time.Minute
	spool, err := os.CreateTemp("", "docket-upload-")
	if err != nil {
		return err
	}
	if os.Remove(spool.Name()) != nil { // at once, so that a crash leaves nothing; Windows refuses that
		defer os.Remove(spool.Name())
	}
	defer spool.Close()
	size, err := io.Copy(spool, content)
	if err != nil {
		return err
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return bucketTrouble(ctx, c.Bucket.Put(limited, objectKey(f.ContentID), io.NewSectionReader(spool, 0, size)))
}

// bucketTrouble logs what the bucket said, which is the operator's business, and returns a refusal.
func bucketTrouble(ctx context.Context, err error) error {
	if err == nil || errors.Is(ctx.Err(), context.Canceled) {
		return err
	}
	slog.ErrorContext(ctx, "The bucket of attachments failed; check DOCKET_FILES_BUCKET and its credentials", "error", err)
	return fault.New(http.StatusServiceUnavailable, "The storage for files has failed. Try again later.")
}

// DeleteDue carries out some of the deletions that are due, and returns when the next one is. That is
// zero if there is none. One that the bucket refuses is tried again later, for as long as it takes.
func (c Contents) DeleteDue(ctx context.Context) (time.Time, error) {
	const patience = 10 * time.Second
	for began := time.Now(); ; {
		d, err := c.Store.NextFileDeletion(ctx)
		if fault.IsNotFound(err) {
			return time.Time{}, nil
		} else if err != nil {
			return time.Time{}, err
		}
		if d.DueAt.After(c.Store.Now()) || time.Since(began) > patience {
			return d.DueAt, nil
		}
		if err := c.delete(ctx, d); err != nil {
			return time.Time{}, err
		}
	}
}

func (c Contents) delete(ctx context.Context, d *models.FileDeletion) error {
	const timeout, pause = 10 * time.Second, 10 * time.Minute
	var problem error
	if d.InBucket && c.Bucket == nil {
		problem = errors.New("DOCKET_FILES_BUCKET is not set")
	} else if d.InBucket {
		limited, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		problem = c.Bucket.Delete(limited, objectKey(d.ContentID))
	}
	if problem == nil {
		return c.Store.FinishFileDeletion(ctx, d.ContentID)
	}
	slog.WarnContext(ctx, "A deleted attachment is still in the bucket, and will be tried again", "object", objectKey(d.ContentID), "error", problem)
	return c.Store.PostponeFileDeletion(ctx, d.ContentID, c.Store.Now().Add(pause))
}
