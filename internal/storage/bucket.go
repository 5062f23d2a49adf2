package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
)

// ErrNotFound reports that a bucket has no such object.
var ErrNotFound = errors.New("no such object")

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
	parsed, options, err := parseLocation(location)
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

type options struct{ endpoint, region string }

// parseLocation never quotes the URL, which could hold a secret by mistake.
func parseLocation(location string) (*url.URL, options, error) {
	parsed, err := url.Parse(location)
	if err != nil || parsed.Host == "" {
		return nil, options{}, errors.New("the URL is malformed, or names no bucket or host")
	}
	if parsed.User != nil {
		return nil, options{}, errors.New("credentials belong in the cloud's own environment variables, not in the URL")
	}
	query, err := url.ParseQuery(parsed.RawQuery)
	if err != nil {
		return nil, options{}, errors.New("the URL's options are malformed")
	}
	for name := range query {
		if name != "endpoint" && name != "region" {
			return nil, options{}, fmt.Errorf("the URL has the unknown option %.40q; there are endpoint and region", name)
		}
	}
	o := options{endpoint: strings.TrimRight(query.Get("endpoint"), "/"), region: query.Get("region")}
	if o.endpoint != "" && !strings.HasPrefix(o.endpoint, "http://") && !strings.HasPrefix(o.endpoint, "https://") {
		return nil, options{}, errors.New("the endpoint must start with https:// or http://")
	}
	return parsed, o, nil
}
