// Package storage turns the notifications of S3 and Google Storage into bundle
// events, reading each bundle from a bucket or a folder.
package storage

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/fault"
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

// EventID is the id of the event that c gives for a version of its bundle.
func (c Change) EventID(version input.ID) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte(hash(c.ID, string(version)))).String()
}

// Bundle returns the bundle that changed. A tombstone of all versions has no version.
func (c Change) Bundle() (id, version input.ID) {
	key, _ := parseKey(c.Key)
	return input.ID(key.uuid), input.ID(key.version)
}

// BuriedBy reports whether c concerns a manifest, and key is a tombstone that covers it.
func (c Change) BuriedBy(key string) bool {
	own, _ := parseKey(c.Key)
	return !own.tombstone && (key == c.Key+tombstoneSuffix || key == bundlePrefix+own.uuid+tombstoneSuffix)
}

// CheckBucket refuses a change that was reported by another bucket.
func (c Change) CheckBucket(bucket Bucket) error {
	if name := bucket.Name(); name != "" && c.Bucket != "" && name != c.Bucket {
		return fault.Invalid("The event is from the bucket %.100q, but Docket is set to read %q.", c.Bucket, name)
	}
	return nil
}

// BundleRef stands for a bundle in a replica, where its own id may not be shown.
func BundleRef(replica string, id input.ID) string { return hash(replica, string(id)) }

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
