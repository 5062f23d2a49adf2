package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	gcs "cloud.google.com/go/storage"
	"google.golang.org/api/iterator"
	"google.golang.org/api/option"

	"github.com/docket-project/docket/internal/cloud"
)

type gcsBucket struct {
	client *gcs.Client
	name   string
}

func openGCS(ctx context.Context, name string, o cloud.Options) (Bucket, error) {
	settings := []option.ClientOption{gcs.WithJSONReads()}
	if o.Endpoint != "" {
		// Google's credentials are neither looked for nor shown to another server.
		settings = append(settings, option.WithoutAuthentication(), option.WithHTTPClient(&http.Client{}),
			option.WithEndpoint(strings.TrimSuffix(o.Endpoint, "/storage/v1")+"/storage/v1/"))
	}
	// The client refreshes its credentials under this context for as long as it lives.
	client, err := gcs.NewClient(context.WithoutCancel(ctx), settings...)
	if err != nil {
		return nil, fmt.Errorf("open Google Storage: %w", err)
	}
	client.SetRetry(gcs.WithMaxAttempts(3)) // the default is to try for ever
	return gcsBucket{client, name}, nil
}

func (b gcsBucket) Name() string { return b.name }

func (b gcsBucket) Close() error { return b.client.Close() }

func (b gcsBucket) Get(ctx context.Context, key string) (io.ReadCloser, error) {
	reader, err := b.client.Bucket(b.name).Object(key).NewReader(ctx)
	// The client gives the same error if the whole bucket is missing. Only the server's words differ.
	if errors.Is(err, gcs.ErrObjectNotExist) && !strings.Contains(err.Error(), "bucket does not exist") {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return reader, nil
}

func (b gcsBucket) List(ctx context.Context, prefix string) ([]string, error) {
	var keys []string
	objects := b.client.Bucket(b.name).Objects(ctx, &gcs.Query{Prefix: prefix, Delimiter: "/"})
	for {
		object, err := objects.Next()
		if errors.Is(err, iterator.Done) {
			return keys, nil
		}
		if err != nil {
			return nil, err
		}
		if object.Name != "" { // otherwise it is a folder
			keys = append(keys, object.Name)
		}
	}
}
