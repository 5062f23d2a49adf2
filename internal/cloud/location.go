// Package cloud reads the locations of buckets and queues, and consumes SQS queues.
package cloud

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"

	"github.com/docket-project/docket/internal/outbound"
)

// Options are what a URL's ?endpoint= and ?region= say.
type Options struct{ Endpoint, Region string }

// ParseLocation reads the URL of a bucket or a queue. It never quotes the URL, which could hold a secret by mistake.
func ParseLocation(location string) (*url.URL, Options, error) {
	parsed, err := url.Parse(location)
	if err != nil || parsed.Host == "" {
		return nil, Options{}, errors.New("the URL is malformed, or names no bucket or host")
	}
	if parsed.User != nil {
		return nil, Options{}, errors.New("credentials belong in the cloud's own environment variables, not in the URL")
	}
	query, err := url.ParseQuery(parsed.RawQuery)
	if err != nil {
		return nil, Options{}, errors.New("the URL's options are malformed")
	}
	for name := range query {
		if name != "endpoint" && name != "region" {
			return nil, Options{}, fmt.Errorf("the URL has the unknown option %.40q; there are endpoint and region", name)
		}
	}
	o := Options{Endpoint: strings.TrimRight(query.Get("endpoint"), "/"), Region: query.Get("region")}
	if o.Endpoint != "" && !strings.HasPrefix(o.Endpoint, "http://") && !strings.HasPrefix(o.Endpoint, "https://") {
		return nil, Options{}, errors.New("the endpoint must start with https:// or http://")
	}
	return parsed, o, nil
}

// AWSConfig loads the credentials and the region from AWS's usual places.
func AWSConfig(ctx context.Context, o Options) (aws.Config, error) {
	settings, err := config.LoadDefaultConfig(ctx, config.WithHTTPClient(awshttp.NewBuildableClient().WithTransportOptions(outbound.Adapt)))
	if err != nil {
		return aws.Config{}, fmt.Errorf("load the AWS settings: %w", err)
	}
	settings.Region = cmp.Or(o.Region, settings.Region, "us-east-1")
	return settings, nil
}
