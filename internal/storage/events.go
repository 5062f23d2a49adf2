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

// Skipped is a file that was left out of an event.
type Skipped struct{ Name, Reason string }

// ErrGone reports that the manifest or tombstone which a change wrote is not in the bucket.
var ErrGone = errors.New("it is not in the bucket")

// Meaning is what a change means to subscribers.
type Meaning struct {
	Events []bundle.Event
	// Skipped are the files that were left out of them.
	Skipped []Skipped
	// Reason says why there are no events.
	Reason string
}

// Interpret reads what a change means from its bucket, given what subscribers have
// been told. A fault means that the change or the manifest is unusable. Any
// other error may pass, also [ErrGone], and [ErrNotFound] for a blob.
func Interpret(ctx context.Context, bucket Bucket, change Change, told bundle.History) (m Meaning, err error) {
	key, ok := parseKey(change.Key)
	if !ok {
		return m, fault.Invalid("%.100q is not the key of a bundle.", change.Key)
	}
	if err := cmp.Or(change.CheckBucket(bucket), outbound.CheckNoTransaction(ctx)); err != nil {
		return m, err
	}
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	ctx, done := Metered(ctx)
	defer done()

	event := bundle.Event{Type: bundle.Create, Replica: change.Replica, UUID: input.ID(key.uuid), Version: input.ID(key.version)}
	if key.tombstone {
		event.Type = bundle.Tombstone
	} else if change.Removed {
		if event.Type, m.Reason, err = interpretRemoval(ctx, bucket, change.Key, told[event.Version]); event.Type == "" {
			return m, err
		}
	}
	switch event.Type {
	case bundle.Create:
		m.Skipped, err = readBundle(ctx, bucket, change.Key, &event)
	case bundle.Tombstone:
		m.Skipped, err = readTombstone(ctx, bucket, change.Key, &event)
	case bundle.Delete:
	}
	if err == nil {
		err = event.Validate()
	}
	if err != nil {
		return m, err
	}
	if event.Version == "" {
		if event.Versions, err = liveVersions(ctx, bucket, key.uuid, told); err != nil {
			return m, err
		}
		if len(event.Versions) == 0 {
			m.Reason = "The bundle has no version that is not tombstoned or deleted."
			return m, nil
		}
	}
	m.Events = event.Split()
	return m, nil
}

// interpretRemoval looks whether a manifest is gone, since a bucket that keeps
// versions reports each removal of an old copy or a delete marker too.
// It returns the type of the event to send, or the reason for none.
func interpretRemoval(ctx context.Context, bucket Bucket, key string, told bundle.State) (typ bundle.Type, reason string, err error) {
	object, err := bucket.Get(ctx, key)
	if err == nil {
		_ = object.Close() // it is not read
	}
	gone := errors.Is(err, ErrNotFound)
	switch {
	case err != nil && !gone && !errors.Is(err, errArchived):
		return "", "", fmt.Errorf("look for %s: %w", key, err)
	case gone && told.Latest == bundle.Delete:
		return "", "Subscribers have already been told that the bundle is deleted.", nil
	case gone:
		return bundle.Delete, "", nil
	case told.Latest == bundle.Delete && !told.Tombstoned: // removing a delete marker has brought it back
		return bundle.Create, "", nil
	}
	return "", "The bundle is still in the bucket.", nil
}

// readChanged is readJSON for the object that a change wrote.
func readChanged(ctx context.Context, bucket Bucket, key string) (json.RawMessage, error) {
	data, err := readJSON(ctx, bucket, key)
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("read %s: %w", key, ErrGone)
	}
	return data, err
}

// readTombstone adds who buried the bundle and why. The key alone says that it
// is gone, so subscribers are told even if the content is unreadable.
func readTombstone(ctx context.Context, bucket Bucket, key string, event *bundle.Event) ([]Skipped, error) {
	var content struct {
		Email        string          `json:"email"`
		Reason       string          `json:"reason"`
		AdminDeleted json.RawMessage `json:"admin_deleted"`
	}
	data, err := readChanged(ctx, bucket, key)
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

// liveVersions lists a bundle's versions that have no tombstone of their own: those
// in the bucket, and those that subscribers know but that were purged since. One may come twice.
func liveVersions(ctx context.Context, bucket Bucket, uuid string, told bundle.History) ([]input.ID, error) {
	keys, err := bucket.List(ctx, bundlePrefix+uuid+".")
	if err != nil {
		return nil, fmt.Errorf("list the versions of bundle %s: %w", uuid, err)
	}
	for _, version := range told.Live() {
		keys = append(keys, bundlePrefix+uuid+"."+string(version))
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
