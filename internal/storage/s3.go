package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/docket-project/docket/internal/cloud"
)

type s3Bucket struct {
	client *s3.Client
	name   string
}

// Writable is a bucket in which Docket also stores and deletes objects.
type Writable interface {
	Bucket
	Put(ctx context.Context, key string, content io.ReadSeeker) error
	// Delete succeeds if there is no such object.
	Delete(ctx context.Context, key string) error
}

// OpenWritable opens s3://bucket?endpoint=&region=.
func OpenWritable(ctx context.Context, location string) (Writable, error) {
	parsed, options, err := cloud.ParseLocation(strings.TrimSpace(location))
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w; write s3://name", err)
	case parsed.Scheme != "s3" || strings.Trim(parsed.Path, "/") != "":
		return nil, errors.New("it must be s3://name, without a path")
	}
	return openS3(ctx, parsed.Host, options)
}

func openS3(ctx context.Context, name string, o cloud.Options) (Writable, error) {
	settings, err := cloud.AWSConfig(ctx, o)
	if err != nil {
		return nil, err
	}
	client := s3.NewFromConfig(settings, func(c *s3.Options) {
		c.DisableLogOutputChecksumValidationSkipped = true
		if o.Endpoint != "" {
			c.BaseEndpoint, c.UsePathStyle = &o.Endpoint, true
			c.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired // not every look-alike of S3 takes checksums in trailers
		}
	})
	return s3Bucket{client, name}, nil
}

func (b s3Bucket) Name() string { return b.name }

func (s3Bucket) Close() error { return nil }

func (b s3Bucket) Get(ctx context.Context, key string) (io.ReadCloser, error) {
	object, err := b.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &b.name, Key: &key})
	if _, missing := errors.AsType[*types.NoSuchKey](err); missing {
		return nil, ErrNotFound
	}
	if _, archived := errors.AsType[*types.InvalidObjectState](err); archived {
		return nil, errArchived
	}
	if err != nil {
		return nil, err
	}
	return object.Body, nil
}

func (b s3Bucket) Put(ctx context.Context, key string, content io.ReadSeeker) error {
	_, err := b.client.PutObject(ctx, &s3.PutObjectInput{Bucket: &b.name, Key: &key, Body: content, ContentType: new("application/octet-stream")})
	return err
}

func (b s3Bucket) Delete(ctx context.Context, key string) error {
	_, err := b.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &b.name, Key: &key})
	return err
}

func (b s3Bucket) List(ctx context.Context, prefix string) ([]string, error) {
	var keys []string
	pages := s3.NewListObjectsV2Paginator(b.client, &s3.ListObjectsV2Input{Bucket: &b.name, Prefix: &prefix, Delimiter: new("/")})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, err
		}
		for _, object := range page.Contents {
			keys = append(keys, aws.ToString(object.Key))
		}
	}
	return keys, nil
}
