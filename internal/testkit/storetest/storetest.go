// Package storetest gives tests fresh, migrated stores on both databases.
package storetest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
)

// Each runs a test on both databases, as parallel subtests. A package that uses
// it calls [pgtest.Main] from its TestMain.
func Each(t *testing.T, test func(t *testing.T, store *models.Store)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, SQLite(t))
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, open(t, pgtest.URL(t), ""))
	})
}

// SQLite returns an empty store, which is closed when the test ends.
func SQLite(t testing.TB) *models.Store {
	t.Helper()
	return open(t, "", t.TempDir())
}

func open(t testing.TB, databaseURL, dataDir string) *models.Store {
	t.Helper()
	store, err := models.Open(t.Context(), databaseURL, dataDir)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	_, err = store.Migrate(t.Context())
	require.NoError(t, err)
	return store
}
