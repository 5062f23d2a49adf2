package pass

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// identifier names an object of pass-core.
type identifier struct {
	Type string   `json:"type"`
	ID   input.ID `json:"id"`
}

// toOne and toMany are relationships.
type (
	toOne struct {
		Data identifier `json:"data"`
	}
	toMany struct {
		Data []identifier `json:"data"`
	}
)

// resource has what Docket reads of a submissionEvent, a submission and a user.
type resource struct {
	identifier
	Attributes struct {
		EventType     string `json:"eventType"`
		PerformedDate string `json:"performedDate"`
		PerformerRole string `json:"performerRole"`
		Comment       string `json:"comment"`
		Link          string `json:"link"`

		// Metadata is JSON in a string.
		Metadata       any    `json:"metadata"`
		SubmitterEmail string `json:"submitterEmail"`

		Email       string `json:"email"`
		DisplayName string `json:"displayName"`
		FirstName   string `json:"firstName"`
		LastName    string `json:"lastName"`
	} `json:"attributes"`
	Relationships struct {
		Submission  toOne  `json:"submission"`
		PerformedBy toOne  `json:"performedBy"`
		Submitter   toOne  `json:"submitter"`
		Preparers   toMany `json:"preparers"`
	} `json:"relationships"`
}

// document is one object, with those that were asked for beside it.
type document struct {
	Data     resource   `json:"data"`
	Included []resource `json:"included"`
}

// read fetches an object and some of its relationships.
func (c *Core) read(ctx context.Context, typ string, given input.ID, include string) (d document, err error) {
	id, ok := coreID(given)
	if !ok {
		return d, errUnexpected
	}
	if err = c.get(ctx, typ+"/"+id+"?include="+include, &d); err == nil && d.Data.identifier != (identifier{typ, input.ID(id)}) {
		err = errUnexpected
	}
	if err != nil {
		return d, fmt.Errorf("PASS's %s %s cannot be read: %w", typ, id, err)
	}
	return d, nil
}

// user is one of PASS's users. The zero user is nobody.
type user struct {
	ref  notify.Ref
	name string
}

// users returns the included users, in the order in which they are named.
func (d document) users(named ...identifier) []user {
	known := make(map[identifier]user, len(d.Included))
	for _, r := range d.Included {
		a := r.Attributes
		known[r.identifier] = user{addressIn(a.Email), cmp.Or(strings.TrimSpace(a.DisplayName), strings.TrimSpace(a.FirstName+" "+a.LastName))}
	}
	users := make([]user, len(named))
	for i, id := range named {
		if users[i] = known[id]; users[i].ref.IsZero() && id.ID != "" {
			// Erasure goes by address, so no name is kept without one.
			users[i] = user{ref: notify.NewRef(kindPASSUser, input.Storable(string(id.ID), input.MaxID))}
		}
	}
	return users
}
