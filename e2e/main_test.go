// Package e2e tests the built binary as its users reach it.
package e2e

import (
	"testing"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

type (
	JSON  = dockettest.JSON
	Env   = dockettest.Env
	Value = dockettest.Value
)

var is = dockettest.Is

func TestMain(m *testing.M) { pgtest.Main(m) }

// onBoth runs a test on SQLite and on Postgres, where Temporal then runs too.
func onBoth(t *testing.T, test func(t *testing.T, database Env)) {
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, Env{})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, Env{"DATABASE_URL": pgtest.URL(t)})
	})
}
