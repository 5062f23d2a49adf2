// Package bundle describes what happens to a bundle, and what its subscribers
// are sent, in the formats of the Human Cell Atlas data store (DSS).
package bundle

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

// Type says what happened to a bundle.
type Type string

// The types of event.
const (
	Create    Type = "CREATE"
	Tombstone Type = "TOMBSTONE"
	Delete    Type = "DELETE"
)

// The replicas, whose events and subscriptions are independent.
const (
	AWS = "aws"
	GCP = "gcp"
)

const (
	// MaxEventBytes is the largest event.
	MaxEventBytes = 16 << 20
	// MaxVersions is the most versions that one published tombstone may list.
	MaxVersions = 1000
	// maxRepeatedBytes caps the details of a tombstone of all versions, which each version's event repeats.
	maxRepeatedBytes = 16 << 10
)

// Event is one thing that happened to a bundle, as it is published.
type Event struct {
	Type    Type     `json:"event_type"`
	Replica string   `json:"replica"`
	UUID    input.ID `json:"uuid"`
	// Version is kept as spelled. Only a tombstone of all versions has none.
	Version input.ID `json:"version,omitempty"`

	// Manifest is an object, or a bare array of files.
	Manifest json.RawMessage `json:"manifest,omitempty"`
	// Files maps each original file name to its JSON.
	Files map[string]json.RawMessage `json:"files,omitempty"`

	Email  string `json:"email,omitempty"`
	Reason string `json:"reason,omitempty"`
	// AdminDeleted is passed on as published, since both true and "true" are in use.
	AdminDeleted json.RawMessage `json:"admin_deleted,omitempty"`
	// Versions lists what a tombstone of all versions covers.
	Versions []input.ID `json:"versions,omitempty"`
}

// ParseEvent reads and validates an event from UTF-8 JSON.
func ParseEvent(data []byte) (Event, error) {
	var event Event
	if err := input.JSON(data, &event); err != nil {
		return Event{}, err
	}
	err := event.Validate()
	return event, err
}

// Validate settles the case of the type and the replica, and refuses an event
// that is incomplete, naming the field, or too large to search.
func (e *Event) Validate() error {
	e.Type = Type(strings.ToUpper(strings.TrimSpace(string(e.Type))))
	if e.Type != Create && e.Type != Tombstone && e.Type != Delete {
		return fault.InvalidField("event_type", "Expected CREATE, TOMBSTONE or DELETE, not %.40q.", e.Type)
	}
	e.Replica = strings.ToLower(strings.TrimSpace(e.Replica))
	if err := CheckReplica(e.Replica); err != nil {
		return err
	}
	if err := input.CheckID("uuid", strings.TrimSpace(string(e.UUID))); err != nil {
		return err
	}
	if err := e.checkVersions(); err != nil {
		return err
	}
	if c := opening(e.Manifest); c != 0 && c != '{' && c != '[' {
		return fault.InvalidField("manifest", "Expected an object, or an array of files.")
	}
	if c := opening(e.AdminDeleted); c != 0 && c != 't' && c != 'f' && c != '"' {
		return fault.InvalidField("admin_deleted", "Expected true, false or a string.")
	}
	if _, unnamed := e.Files[""]; unnamed {
		return fault.InvalidField("files", "Each file needs a name.")
	}
	if size := len(e.Email) + len(e.Reason) + len(e.AdminDeleted); e.Version == "" && size > maxRepeatedBytes {
		return fault.OverLimit("reason", "With email and admin_deleted it has %d bytes; the limit for a tombstone of all versions is %d.", size, maxRepeatedBytes)
	}
	if e.Type == Create {
		return e.Shape().CheckWidth() // so that filters can read whatever is accepted
	}
	return nil
}

func (e *Event) checkVersions() error {
	switch all := e.Type == Tombstone && e.Version == ""; {
	case !all && e.Version == "":
		return fault.InvalidField("version", "A %s event needs the bundle's version.", e.Type)
	case !all && len(e.Versions) > 0:
		return fault.InvalidField("versions", "Only a TOMBSTONE without a version may list versions.")
	case !all:
		return input.CheckID("version", strings.TrimSpace(string(e.Version)))
	case len(e.Versions) > MaxVersions:
		return fault.OverLimit("versions", "It lists %d versions; the limit is %d.", len(e.Versions), MaxVersions)
	}
	for _, version := range e.Versions {
		if err := input.CheckID("versions", strings.TrimSpace(string(version))); err != nil {
			return err
		}
	}
	return nil
}

// CheckReplica refuses anything but [AWS] and [GCP].
func CheckReplica(replica string) error {
	if replica != AWS && replica != GCP {
		return fault.InvalidField("replica", "Expected aws or gcp, not %.40q.", replica)
	}
	return nil
}

// Split returns the events to notify of: one for each distinct version that a
// tombstone lists, and otherwise the event itself.
func (e Event) Split() []Event {
	if len(e.Versions) == 0 {
		return []Event{e}
	}
	distinct := map[input.ID]bool{}
	for _, version := range e.Versions {
		distinct[version] = true
	}
	var events []Event
	for _, version := range slices.Sorted(maps.Keys(distinct)) {
		one := e
		one.Version, one.Versions = version, nil
		events = append(events, one)
	}
	return events
}

// FormatVersion writes a time as a DSS_VERSION.
func FormatVersion(at time.Time) string { return at.UTC().Format("2006-01-02T150405.000000Z") }

// opening returns the first byte of a JSON value, or 0 if it is absent or null.
func opening(value json.RawMessage) byte {
	if value = bytes.TrimSpace(value); len(value) > 0 && value[0] != 'n' {
		return value[0]
	}
	return 0
}
