package bundle

import (
	"slices"

	"github.com/docket-project/docket/internal/input"
)

// History is what subscribers have been told of one bundle in one replica, by version.
type History map[input.ID]State

// State is what they have been told of one version.
type State struct {
	Latest     Type
	Tombstoned bool
}

// Add notes the next event.
func (h History) Add(version input.ID, typ Type) {
	h[version] = State{Latest: typ, Tombstoned: typ == Tombstone || typ == Delete && h[version].Tombstoned}
}

// Live returns the versions whose latest event is a CREATE, in order.
func (h History) Live() (versions []input.ID) {
	for version, state := range h {
		if state.Latest == Create {
			versions = append(versions, version)
		}
	}
	slices.Sort(versions)
	return versions
}
