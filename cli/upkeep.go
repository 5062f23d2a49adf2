package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/upkeep"
)

type (
	reconcileCommand struct{}
	rotateKeyCommand struct {
		AbandonLostKeys bool `env:"-" help:"First give up the secrets that no key opens, and list them. Each must then be set again."`
	}
)

func (reconcileCommand) Run(s *session) error {
	return s.withApp(false, func(a *app.App) error {
		counts, err := a.Upkeep.Reconcile(s.ctx)
		if err != nil {
			return err
		}
		for _, kind := range slices.Sorted(maps.Keys(counts)) {
			fmt.Printf("%-13s %d\n", kind, counts[kind])
		}
		fmt.Println("This work is in the outbox. Any running Docket takes it to Temporal.")
		return nil
	})
}

func (c rotateKeyCommand) Run(s *session) error {
	if c.AbandonLostKeys {
		if err := s.abandonLostKeys(); err != nil {
			return err
		}
	}
	return s.withApp(false, func(a *app.App) error {
		changed, err := a.Upkeep.RotateKey(s.ctx)
		if err == nil {
			fmt.Printf("Every stored secret that can be read is encrypted with the first key. Changed: %d.\n", changed)
			fmt.Println("Links in mail that was sent earlier work only while their key stays in DOCKET_SECRET_KEY.")
		}
		return err
	})
}

// abandonLostKeys does without the services, which refuse to start while a key is missing.
func (s *session) abandonLostKeys() (err error) {
	store, err := s.openStore()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	keys, err := app.Keys(s.config)
	if err != nil {
		return err
	}
	return (&upkeep.Service{Store: store, Keys: keys}).AbandonLostKeys(s.ctx, func(table, id string) {
		fmt.Printf("Lost: %s %q\n", table, id)
	})
}
