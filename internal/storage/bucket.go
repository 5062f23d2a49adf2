package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/docket-project/docket/internal/cloud"
)

// ErrNotFound reports that a bucket has no such object.
var ErrNotFound = errors.New("no such object")

// errArchived reports that an object exists, in a class of storage from which it cannot be read.
var errArchived = errors.New("the object is archived, and must be restored first")

// Bucket is where bundles are read from. Goroutines may share it.
type Bucket interface {
	// Name is the name in storage events. A folder has none, and stands for any bucket.
	Name() string
	// Get opens an object, or fails with [ErrNotFound].
	Get(ctx context.Context, key string) (io.ReadCloser, error)
	// List returns the keys that start with prefix and have no slash after it, in order.
	List(ctx context.Context, prefix string) ([]string, error)
	Close() error
}

// Open opens s3://bucket?endpoint=&region=, gs://bucket?endpoint= or a folder's
// path. Credentials come from each cloud's usual places, except that Google
// Storage with an endpoint uses none.
func Open(ctx context.Context, location string) (Bucket, error) {
	scheme, rest, isURL := strings.Cut(location, "://")
	switch {
	case !isURL:
		return openFolder(location)
	case scheme == "file":
		return openFolder(rest)
	case scheme != "s3" && scheme != "gs":
		return nil, fmt.Errorf("a bucket is s3://name, gs://name or a folder's path, not %.20s://", scheme)
	}
	parsed, options, err := cloud.ParseLocation(location)
	if err != nil {
		return nil, err
	}
	if strings.Trim(parsed.Path, "/") != "" {
		return nil, errors.New("a bucket's URL takes no path: bundles/ and blobs/ are read from its top")
	}
	if scheme == "s3" {
		return openS3(ctx, parsed.Host, options)
	}
	return openGCS(ctx, parsed.Host, options)
}
