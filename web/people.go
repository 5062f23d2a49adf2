package web

import (
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// picked reads what a picker names: from its list, or as typed beside a kind.
func (v *visit) picked(name string) (notify.Ref, error) {
	text := v.field(name)
	if typed, kind := v.field(name+"_id"), v.field(name+"_kind"); typed != "" && kind == notify.KindUser {
		return v.userCalled(name, typed)
	} else if typed != "" {
		text = notify.NewRef(kind, typed).String()
	}
	if text == "" {
		return notify.Ref{}, nil
	}
	ref, err := notify.ParseRef(text)
	if err != nil {
		return ref, fault.InvalidField(name, "Choose one from the list, or give its id.")
	}
	return ref, input.CheckID(name, ref.ID)
}

// userCalled finds the one user with a whole username, address or id. It never
// guesses, since whoever is named may read the request.
func (v *visit) userCalled(field, text string) (notify.Ref, error) {
	refs, err := v.candidates(text)
	if err != nil {
		return notify.Ref{}, err
	}
	users, err := v.Directory.Expand(v.ctx, refs...)
	if err != nil {
		return notify.Ref{}, err
	}
	maps.DeleteFunc(users, func(ref notify.Ref, user notify.Object) bool { return ref == notify.System || directory.IsGhost(user) })
	switch found := slices.Collect(maps.Keys(users)); len(found) {
	case 0:
		return notify.Ref{}, fault.InvalidField(field, "No user can be found by %.80q. Give a whole username, public mail address or id.", text)
	case 1:
		return found[0], nil
	}
	return notify.Ref{}, fault.InvalidField(field, "More than one user goes by %.80q. Write @ before a username, or user: before an id.", text)
}

func (v *visit) candidates(text string) ([]notify.Ref, error) {
	if id, ok := strings.CutPrefix(text, notify.KindUser+":"); ok {
		return []notify.Ref{notify.User(id)}, nil
	}
	named, err := v.Directory.UsersByName(v.ctx, strings.TrimPrefix(text, "@"))
	if err != nil {
		return nil, err
	}
	addressed, err := v.usersAt(text)
	return slices.Concat(named, addressed, []notify.Ref{notify.User(text)}), err
}

// usersAt returns the users who have an address, if the caller may see it.
func (v *visit) usersAt(address string) ([]notify.Ref, error) {
	users, err := v.Directory.UsersByEmail(v.ctx, address)
	if err != nil {
		return nil, err
	}
	who, err := v.who()
	if err != nil {
		return nil, err
	}
	viewer, err := v.Requests.ViewerOf(v.ctx, who, nil, users...)
	return slices.DeleteFunc(users, viewer.Hides), err
}

// changeReviewers adds or removes one. The revision keeps it from undoing another's change.
func (v *visit) changeReviewers(who request.Identity, add bool) error {
	r, err := v.Requests.Get(v.ctx, who, v.id())
	if err != nil {
		return err
	}
	ref, err := v.picked("reviewer")
	if !add { // the box for adding one may hold a name too
		ref, err = notify.ParseRef(v.field("reviewer"))
		if err != nil {
			return errNoStep
		}
	}
	if err != nil {
		return err
	}
	if ref.IsZero() {
		return fault.InvalidField("reviewer", "Name a user or a group.")
	}
	reviewers := slices.DeleteFunc(slices.Clone(r.Reviewers), func(other notify.Ref) bool { return other == ref })
	if add {
		reviewers = append(reviewers, ref)
	}
	_, err = v.Requests.Update(v.ctx, who, request.Target{ID: r.ID, Revision: r.Revision}, request.Patch{Reviewers: input.Given(reviewers)})
	return err
}
