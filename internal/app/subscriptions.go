package app

import (
	"context"
	"fmt"
	"strings"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
)

func (a *App) wireSubscriptions() {
	s := (&subscription.Service{
		Store: a.Store, Auth: a.Auth, Directory: a.Directory, Sender: a.Sender, Planner: a.Planner, Links: a.Links, Outbound: a.Outbound,
		BundleAPI: a.Config.Storage.BundleAPI, Buckets: map[string]storage.Bucket{},
	}).Ready()
	a.Subscriptions, s.EventTypes = s, []string{"endorsement.created", "endorsement.withdrawn"}
	a.Planner.Sources[models.WorkEvent] = subscription.Planning{Service: s}
	a.Sender.Destinations.OnNews = append(a.Sender.Destinations.OnNews, s.HearNews)
	a.Notifications.AddReserved(subscription.Builders()...)
	a.Directory.OnDelete = append(a.Directory.OnDelete, s.DeleteAllOf)
	a.notices().Subscribe(s)
}

// OpenFilesBucket connects the bucket for attachments, if there is one.
func (a *App) OpenFilesBucket(ctx context.Context) error {
	if location := strings.TrimSpace(a.Config.FilesBucket); location != "" {
		bucket, err := storage.OpenWritable(ctx, location)
		if err != nil {
			return fmt.Errorf("DOCKET_FILES_BUCKET: %w", err)
		}
		a.Requests.Bucket = bucket
	}
	return nil
}

// OpenBuckets connects the buckets that storage events refer to, and the one for attachments.
func (a *App) OpenBuckets(ctx context.Context) error {
	if err := a.OpenFilesBucket(ctx); err != nil {
		return err
	}
	for replica, location := range map[string]string{bundle.AWS: a.Config.Storage.BucketAWS, bundle.GCP: a.Config.Storage.BucketGCP} {
		if location == "" {
			continue
		}
		bucket, err := storage.Open(ctx, location)
		if err != nil {
			return fmt.Errorf("DOCKET_BUCKET_%s: %w", strings.ToUpper(replica), err)
		}
		a.Subscriptions.Buckets[replica] = bucket
	}
	return nil
}
