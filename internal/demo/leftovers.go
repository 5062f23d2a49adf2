package demo

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// This file is about databases from before they had a purpose, when the demo ran in any of them.

// firstRealStart returns when Docket generated the admin token, which it does
// only outside the demo. It is zero if that has not happened.
func firstRealStart(ctx context.Context, store *models.Store) (time.Time, error) {
	value, err := store.Property(ctx, "admin-token")
	if id, bad := uuid.Parse(value); bad == nil {
		return time.Unix(id.Time().UnixTime()), err
	}
	return time.Time{}, err
}

// loadTime returns when the demo was loaded, or the zero time if no trace of that is left.
func loadTime(ctx context.Context, store *models.Store) (time.Time, error) {
	return store.FirstRequestAbout(ctx, notify.NewRef(notify.KindRecord, submitted[0]))
}

// holdsOnlySamples reports whether the demo was loaded, and nothing shows that the database had a real use.
func holdsOnlySamples(ctx context.Context, store *models.Store) (bool, error) {
	done, doneErr := store.Property(ctx, loadedProperty)
	started, startErr := firstRealStart(ctx, store)
	loaded, loadErr := loadTime(ctx, store)
	users, usersErr := store.EntitiesOfKind(ctx, notify.KindUser, models.Page{Number: 1, Size: len(Users) + 1})
	earlier, accessErr := store.SetupBetween(ctx, time.Time{}, loaded, nil)
	if err := errors.Join(doneErr, startErr, loadErr, usersErr, accessErr); err != nil {
		return false, err
	}
	isReal := func(user models.Entity) bool {
		body, _ := input.Object(user.Body) // one that cannot be read is no sample
		return !slices.Contains(Users, user.Ref.ID) || !strings.Contains(repository, `"email": `+input.Encode(body["email"]))
	}
	return done != "" && started.IsZero() && !slices.ContainsFunc(users.Rows, isReal) &&
		len(earlier.Tokens)+len(earlier.Subscriptions)+len(earlier.Hooks)+len(earlier.Actors) == 0, nil
}

// RevokeLeftovers takes back, once, what the demo's visitors may have given
// themselves in a real installation's database. The requests and the directory stay.
func RevokeLeftovers(ctx context.Context, c *config.Config, store *models.Store) error {
	var given models.Setup
	found := false
	err := store.Tx(ctx, func(ctx context.Context) error {
		if err := store.Serialize(ctx, loadedProperty); err != nil {
			return err
		}
		done, err := store.Property(ctx, loadedProperty)
		if found = done != ""; err != nil || !found {
			return err
		}
		if given, err = givenInDemo(ctx, store); err != nil {
			return err
		}
		if err := revoke(ctx, store, given); err != nil {
			return err
		}
		if only, err := holdsOnlySamples(ctx, store); err != nil {
			return err
		} else if only {
			// In real use, a host would lose its effects with its hooks, so there the operator decides.
			if err := disconnect(ctx, store, given); err != nil {
				return err
			}
			given.Hooks, given.Actors = nil, nil
		}
		return store.SetProperty(ctx, loadedProperty, "")
	})
	if err != nil || !found {
		return err
	}
	slog.Warn("The demo has run in this database. Everyone is signed out, and what was set up since is withdrawn. Check the directory, and see docs/demo.md",
		"tokens_revoked", len(given.Tokens), "subscriptions_paused", len(given.Subscriptions), "hooks_to_check", len(given.Hooks), "actors_to_check", len(given.Actors))
	if err := os.Remove(tokenFile(c)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		slog.Warn("The demo's token no longer works, but its file could not be removed", "error", err)
	}
	return nil
}

// givenInDemo returns the access given from the demo's load until the first real start after it, or until now.
func givenInDemo(ctx context.Context, store *models.Store) (models.Setup, error) {
	from, loadErr := loadTime(ctx, store)
	until, startErr := firstRealStart(ctx, store)
	if err := errors.Join(loadErr, startErr); err != nil {
		return models.Setup{}, err
	}
	if !until.After(from) {
		until = store.Now().Add(time.Hour)
	}
	owners := []notify.Ref{notify.NewRef(notify.KindCommunity, community)}
	for _, id := range Users {
		owners = append(owners, notify.User(id))
	}
	return store.SetupBetween(ctx, from, until, owners)
}

func revoke(ctx context.Context, store *models.Store, given models.Setup) error {
	errs := []error{store.DeleteAllSessions(ctx)}
	for _, token := range given.Tokens {
		errs = append(errs, store.RevokeToken(ctx, token.ID))
	}
	for _, preference := range given.Preferences { // it may name a visitor's chat channel
		errs = append(errs, store.DeletePreference(ctx, preference.Owner))
	}
	for _, subscription := range given.Subscriptions {
		_, err := store.LockSubscriptions(ctx, subscription.ID)
		subscription.State = models.SubscriptionPaused
		errs = append(errs, err, store.SaveSubscription(ctx, &subscription))
	}
	return errors.Join(errs...)
}

func disconnect(ctx context.Context, store *models.Store, given models.Setup) error {
	var errs []error
	for _, hook := range given.Hooks {
		errs = append(errs, store.DeleteHook(ctx, hook.Type))
	}
	for _, actor := range given.Actors {
		errs = append(errs, store.DeleteActor(ctx, actor.ID), store.DeleteEntity(ctx, actor.Ref()))
	}
	return errors.Join(errs...)
}
