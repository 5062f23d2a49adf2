package cli

import (
	"fmt"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/app"
)

type (
	reconcileCommand struct{}
	rotateKeyCommand struct{}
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

func (rotateKeyCommand) Run(s *session) error {
	return s.withApp(false, func(a *app.App) error {
		changed, err := a.Upkeep.RotateKey(s.ctx)
		if err == nil {
			fmt.Printf("Every stored secret is encrypted with the first key. Changed: %d.\n", changed)
			fmt.Println("Links in mail that was sent earlier work only while their key stays in DOCKET_SECRET_KEY.")
		}
		return err
	})
}
