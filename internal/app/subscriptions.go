package app

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/notify"
)

func (a *App) wireSubscriptions() {
	s := (&subscription.Service{
		Store: a.Store, Auth: a.Auth, Directory: a.Directory, Sender: a.Sender, Links: a.Links, Outbound: a.Outbound,
		BundleAPI: a.Config.Storage.BundleAPI, Buckets: map[string]storage.Bucket{},
	}).Ready()
	types := map[string]bool{"endorsement.created": true, "endorsement.withdrawn": true}
	for _, t := range a.Requests.Types {
		for action := range t.Actions {
			types[subscription.FamilyRequest+"."+action] = true
		}
	}
	delete(types, subscription.FamilyRequest+"."+request.Delete)
	a.Subscriptions, s.EventTypes = s, slices.Sorted(maps.Keys(types))
	a.Sender.Observers = append(a.Sender.Observers, s.Observe)
	a.Sender.Recorded = append(a.Sender.Recorded, s.Recorded)
	a.Notifications.AddReserved(subscription.Builders()...)
	a.Directory.OnDelete = append(a.Directory.OnDelete, s.DeleteAllOf)
	a.Requests.OnChange = append(a.Requests.OnChange, a.publishChange)
	s.Readers[subscription.FamilyRequest] = a.mayReadRequest
}

// publishChange leaves drafts out: they are their creator's alone.
func (a *App) publishChange(ctx context.Context, c request.Change) error {
	if !c.Request.IsOpen() && !c.Request.IsClosed() {
		return nil
	}
	return a.Subscriptions.Publish(ctx, subscription.Event{
		Type: subscription.FamilyRequest + "." + c.Action, ResourceID: c.Request.ID,
		Fields: notify.Object{"request": a.Requests.PlainView(c.Request), "action": c.Action, "actor": c.Actor},
	})
}

func (a *App) mayReadRequest(ctx context.Context, user notify.Ref, id string) (bool, error) {
	who, err := a.Requests.Identify(ctx, auth.User(user.ID))
	if err == nil {
		_, err = a.Requests.Get(ctx, who, id)
	}
	if fault.Status(err) != 0 {
		return false, nil
	}
	return err == nil, err
}

// OpenBuckets connects the buckets that storage events refer to.
func (a *App) OpenBuckets(ctx context.Context) error {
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
