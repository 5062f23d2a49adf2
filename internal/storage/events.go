package storage

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
)

const (
	// MaxObjectBytes is the largest manifest or file that is read.
	MaxObjectBytes = 8 << 20
	// readTimeout keeps a silent server from holding up a queue.
	readTimeout = 2 * time.Minute
)

// Skipped is a file that was left out of an event, for the caller to log.
type Skipped struct{ Name, Reason string }

// Events reads what a change means from its bucket. A fault means that the
// change or the manifest is unusable. Any other error may pass, [ErrNotFound]
// for a manifest or blob included, so the change must not be acknowledged.
func Events(ctx context.Context, bucket Bucket, change Change) ([]bundle.Event, []Skipped, error) {
	key, ok := parseKey(change.Key)
	if !ok {
		return nil, nil, fault.Invalid("%.100q is not the key of a bundle.", change.Key)
	}
	if name := bucket.Name(); name != "" && change.Bucket != "" && name != change.Bucket {
		return nil, nil, fault.Invalid("The event is from the bucket %.100q, but Docket is set to read %q.", change.Bucket, name)
	}
	if err := outbound.CheckNoTransaction(ctx); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	ctx, done := Metered(ctx)
	defer done()

	event := bundle.Event{Replica: change.Replica, UUID: input.ID(key.uuid), Version: input.ID(key.version)}
	var skipped []Skipped
	var err error
	switch {
	case change.Removed:
		event.Type = bundle.Delete
	case key.tombstone:
		event.Type = bundle.Tombstone
		skipped, err = readTombstone(ctx, bucket, change.Key, &event)
	default:
		event.Type = bundle.Create
		skipped, err = readBundle(ctx, bucket, change.Key, &event)
	}
	if err == nil {
		err = event.Validate()
	}
	if err != nil {
		return nil, nil, err
	}
	if event.Version == "" {
		if event.Versions, err = liveVersions(ctx, bucket, key.uuid); err != nil || len(event.Versions) == 0 {
			return nil, skipped, err
		}
	}
	return event.Split(), skipped, nil
}

// readTombstone adds who buried the bundle and why. The key alone says that it
// is gone, so subscribers are told even if the content is unreadable.
func readTombstone(ctx context.Context, bucket Bucket, key string, event *bundle.Event) ([]Skipped, error) {
	var content struct {
		Email        string          `json:"email"`
		Reason       string          `json:"reason"`
		AdminDeleted json.RawMessage `json:"admin_deleted"`
	}
	data, err := readJSON(ctx, bucket, key)
	if err == nil {
		err = input.JSON(data, &content)
	}
	detailed := *event
	detailed.Email, detailed.Reason, detailed.AdminDeleted = content.Email, content.Reason, content.AdminDeleted
	if err == nil {
		err = detailed.Validate()
	}
	if fault.Status(err) != 0 {
		return []Skipped{{key, err.Error()}}, nil
	}
	*event = detailed
	return nil, err
}

// liveVersions lists a bundle's versions that have no tombstone of their own.
func liveVersions(ctx context.Context, bucket Bucket, uuid string) ([]input.ID, error) {
	keys, err := bucket.List(ctx, bundlePrefix+uuid+".")
	if err != nil {
		return nil, fmt.Errorf("list the versions of bundle %s: %w", uuid, err)
	}
	present := map[string]bool{}
	for _, key := range keys {
		present[key] = true
	}
	var versions []input.ID
	for _, text := range keys {
		if key, ok := parseKey(text); ok && !key.tombstone && !present[text+tombstoneSuffix] {
			versions = append(versions, input.ID(key.version))
		}
	}
	return versions, nil
}

// readJSON returns an object as UTF-8 JSON, or a fault if it is not that.
func readJSON(ctx context.Context, bucket Bucket, key string) (json.RawMessage, error) {
	object, err := bucket.Get(ctx, key)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", key, err)
	}
	data, err := io.ReadAll(io.LimitReader(meteredReader{ctx, object}, MaxObjectBytes+1))
	if err = errors.Join(err, object.Close()); err != nil {
		return nil, fmt.Errorf("read %s: %w", key, err)
	}
	if len(data) > MaxObjectBytes {
		return nil, fault.New(http.StatusRequestEntityTooLarge, "It is larger than the limit of %d bytes.", MaxObjectBytes)
	}
	if data, err = input.UTF8(data, ""); err != nil {
		return nil, err
	}
	if data = bytes.TrimSpace(data); !json.Valid(data) { // decoding says where, but copies it all
		return nil, input.JSON(data, new(json.RawMessage))
	}
	return data, cmp.Or(input.CheckJSON(data), bundle.FileShape("", data).Check())
}
