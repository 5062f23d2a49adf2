// Package storage turns the notifications of S3 and Google Storage into bundle
// events, reading each bundle from a bucket or a folder.
package storage

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/input"
)

const (
	bundlePrefix    = "bundles/"
	tombstoneSuffix = ".dead"
)

// Change is one bundle's manifest or tombstone being written or removed.
type Change struct {
	// ID is the same whenever and however this change is reported. It differs when
	// the object is written again, provided that the report has a sequencer,
	// generation or time, as every real one does.
	ID string
	// Replica is bundle.AWS for S3 and bundle.GCP for Google Storage.
	Replica string
	// Bucket is empty if the report does not name it.
	Bucket  string
	Key     string
	Removed bool
	// At is zero if the report does not say.
	At time.Time
}

// EventID is the deduplication key of one of the events that [Events] gives for c.
func (c Change) EventID(event bundle.Event) string { return hash(c.ID, string(event.Version)) }

// identified returns c with its ID, or nothing if c concerns no subscriber.
// occurrence tells apart the writes to one key.
func (c Change) identified(occurrence string) []Change {
	if key, ok := parseKey(c.Key); !ok || key.tombstone && c.Removed {
		return nil
	}
	c.ID = hash(c.Replica, c.Bucket, c.Key, fmt.Sprint(c.Removed), occurrence)
	return []Change{c}
}

func hash(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:16])
}

// bundleKey is bundles/<uuid>.<version>, that with ".dead", or bundles/<uuid>.dead.
type bundleKey struct {
	uuid, version string
	tombstone     bool
}

func parseKey(text string) (key bundleKey, ok bool) {
	name, ok := strings.CutPrefix(text, bundlePrefix)
	if !ok || strings.ContainsAny(name, `/\`) || input.CheckID("key", name) != nil {
		return key, false
	}
	name, key.tombstone = strings.CutSuffix(name, tombstoneSuffix)
	key.uuid, key.version, _ = strings.Cut(name, ".")
	return key, key.uuid != "" && (key.version != "" || key.tombstone)
}

func timeOrZero(text string) time.Time {
	at, err := input.ParseTime(text)
	if err != nil {
		return time.Time{}
	}
	return at
}
