package transfer

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// addDesk gives a community its desk, unless it has one.
func (s *Session) addDesk(ctx context.Context, o *Outcome, line input.Line) error {
	var in deskLine
	if err := line.JSON(&in); err != nil {
		return err
	}
	desk := in.Desk
	desk.Community = notify.NewRef(notify.KindCommunity, string(in.Community))
	if err := input.CheckID("community", desk.Community.ID); err != nil {
		return err
	}
	if err := request.TidyDesk(&desk); err != nil {
		return err
	}
	store := s.store()
	return s.change(ctx, "desk "+desk.Community.String(), func(ctx context.Context) error {
		stored, err := store.Desk(ctx, desk.Community)
		switch {
		case err != nil:
			return err
		case input.Encode(stored) == input.Encode(desk):
			o.Result = Unchanged
			return nil
		case len(stored.Labels)+len(stored.SavedReplies)+len(stored.Approvals) > 0:
			o.Result = Kept
			o.warn("The community has other desk settings in Docket, which stand.")
			return nil
		case s.DryRun:
			return nil
		}
		for typ, n := range desk.Approvals {
			if _, err := store.SetCommunityApprovals(ctx, desk.Community, typ, n); err != nil {
				return err
			}
		}
		return store.PutDesk(ctx, desk)
	})
}

// addPreferences gives someone their choices, mutes among them, unless they have made any in Docket.
func (s *Session) addPreferences(ctx context.Context, o *Outcome, line input.Line) error {
	var in preferencesLine
	if err := line.JSON(&in); err != nil {
		return err
	}
	if err := checkRefs("owner", in.Owner); err != nil {
		return err
	}
	body, err := notification.Portable(string(in.Choices))
	if err != nil {
		return fault.InvalidField("preferences", "%v", err)
	}
	store, owners := s.store(), []notify.Ref{in.Owner}
	return s.change(ctx, "preferences/"+in.Owner.String(), func(ctx context.Context) error {
		if erased, err := s.mayBeErased(ctx, in.Owner); err != nil || erased {
			o.Result = LeftOut
			o.warn("These preferences are of someone who was erased in Docket, or of an address that no request has. They are left out.")
			return err
		}
		stored, err := store.Preferences(ctx, owners)
		if err != nil || len(stored) == 0 && s.DryRun {
			return err
		} else if len(stored) == 0 {
			return store.PutPreference(ctx, &models.Preference{Owner: in.Owner, Body: body})
		}
		o.Result = Unchanged
		if own, _ := notification.Portable(stored[0].Body); own != body { // what cannot be read differs too
			o.Result = Kept
			o.warn("These preferences have been set otherwise in Docket, which stands.")
		}
		return nil
	})
}

// addErased keeps later imports from bringing a user back. It erases nobody.
func (s *Session) addErased(ctx context.Context, o *Outcome, line input.Line) error {
	var in erasedLine
	if err := line.JSON(&in); err != nil {
		return err
	}
	user := notify.User(string(in.User))
	if err := input.CheckID("user", user.ID); err != nil {
		return err
	} else if user == notify.System {
		return fault.InvalidField("user", "The system cannot be erased.")
	}
	stored, err := s.store().Entities(ctx, []notify.Ref{user})
	if len(stored) > 0 {
		o.Result = Kept
		o.note("The user %.80q was erased where this line is from, but is in the directory here. An import erases nobody: delete the user.", user.ID)
	} else if err == nil && !s.DryRun {
		return s.store().NoteErasure(ctx, user, nil)
	}
	return err
}

// mayBeErased holds for an erased user. Nothing is kept of an erased address, so once
// anybody has been erased, it holds for each address that is no request's party.
func (s *Session) mayBeErased(ctx context.Context, person notify.Ref) (bool, error) {
	if person.Kind != notify.KindEmail {
		erased, err := s.store().ErasedUsers(ctx, []notify.Ref{person})
		return erased[person], err
	}
	if some, err := s.store().AnyErasedUser(ctx); err != nil || !some {
		return false, err
	}
	numbers, err := s.store().SomeNumbersNaming(ctx, []notify.Ref{person}, 1)
	return len(numbers) == 0, err
}

// change runs work in a transaction that holds a key. A dry run's work only reads, and needs none.
func (s *Session) change(ctx context.Context, key string, work func(context.Context) error) error {
	if s.DryRun {
		return work(ctx)
	}
	return s.store().Tx(ctx, func(ctx context.Context) error {
		if err := s.store().Serialize(ctx, key); err != nil {
			return err
		}
		return work(ctx)
	})
}
