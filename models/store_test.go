package models_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestProcessesThatMigrateAtOnceApplyEachMigrationOnce(t *testing.T) {
	t.Parallel()
	t.Run("direct", func(t *testing.T) { migrateAtOnce(t, pgtest.DirectURL(t)) })
	for _, size := range []int{1, 2} {
		t.Run(fmt.Sprint("through a pool of ", size), func(t *testing.T) {
			url := pgtest.Bouncer{Size: size}.Through(t, pgtest.DirectURL(t))
			migrateAtOnce(t, url)
			assert.Empty(t, pgtest.Leftovers(t, url, size))
		})
	}
}

func migrateAtOnce(t *testing.T, url string) {
	files, err := filepath.Glob("migrations/*.sql")
	require.NoError(t, err)
	var applied atomic.Int64
	var all sync.WaitGroup
	for range 3 {
		store, err := models.Open(t.Context(), url, "")
		require.NoError(t, err)
		defer store.Close()
		all.Go(func() {
			n, err := store.Migrate(t.Context())
			assert.NoError(t, err)
			applied.Add(int64(n))
			pending, err := store.PendingMigrations(t.Context())
			assert.NoError(t, err)
			assert.False(t, pending)
		})
	}
	all.Wait()
	assert.EqualValues(t, len(files), applied.Load())
}

func TestASchemaThatIsNewerOrLacksAMigrationIsRefused(t *testing.T) {
	t.Parallel()
	for change, want := range map[string]string{
		"INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, TRUE)": "run a newer Docket",
		"DELETE FROM goose_db_version WHERE version_id = 7":                         "version 7",
	} {
		dir := t.TempDir()
		store, err := models.Open(t.Context(), "", dir)
		require.NoError(t, err)
		defer store.Close()
		_, err = store.Migrate(t.Context())
		require.NoError(t, err)
		db, err := sql.Open("sqlite", filepath.Join(dir, models.SQLiteFile))
		require.NoError(t, err)
		defer db.Close()
		_, err = db.ExecContext(t.Context(), change)
		require.NoError(t, err)
		_, err = store.PendingMigrations(t.Context())
		assert.ErrorContains(t, err, want)
	}
}

func TestSQLiteKeepsItsDataInAFolderWithAnOddName(t *testing.T) {
	t.Parallel()
	ctx, dir := t.Context(), filepath.Join(t.TempDir(), "my data? #100%")
	require.NoError(t, os.Mkdir(dir, 0o700))
	for _, first := range []bool{true, false} {
		store, err := models.Open(ctx, "", dir)
		require.NoError(t, err)
		pending, err := store.PendingMigrations(ctx)
		require.NoError(t, err)
		assert.Equal(t, first, pending)
		applied, err := store.Migrate(ctx)
		require.NoError(t, err)
		assert.Equal(t, first, applied > 0)
		value, err := store.InitProperty(ctx, "start", map[bool]string{true: "first", false: "second"}[first])
		require.NoError(t, err)
		assert.Equal(t, "first", value)
		require.NoError(t, store.Close())
	}
	assert.FileExists(t, filepath.Join(dir, "docket.db"))
}

func TestAFailedTransactionStoresAndAnnouncesNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		var heard []models.Outbox
		store.Enqueued = func(rows []models.Outbox) { heard = append(heard, rows...) }
		write := func(value string, outcome error) error {
			return store.Tx(t.Context(), func(ctx context.Context) error {
				require.NoError(t, store.SetProperty(ctx, "name", value))
				require.NoError(t, store.Enqueue(ctx, models.Outbox{Kind: models.WorkRequest, Ref: value}))
				return outcome
			})
		}
		refused := errors.New("refused")
		require.NoError(t, write("old", nil))
		require.NoError(t, write("kept", nil))
		require.ErrorIs(t, write("lost", refused), refused)

		value, err := store.Property(t.Context(), "name")
		require.NoError(t, err)
		assert.Equal(t, "kept", value)
		require.Len(t, heard, 2)
		assert.Equal(t, "kept", heard[1].Ref)
		assert.NotZero(t, heard[1].ID)
		rows, _, err := store.OutboxBacklog(t.Context())
		require.NoError(t, err)
		assert.Equal(t, 2, rows)
	})
}

func TestSweepsClaimEachDueRowOnce(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		ctx, now := t.Context(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
		store.Clock = func() time.Time { return now }
		rows := make([]models.Outbox, 40)
		for i := range rows {
			rows[i] = models.Outbox{Kind: models.WorkRequest, Ref: models.NewID(), Revision: i}
		}
		require.NoError(t, store.Enqueue(ctx, append(rows, models.Outbox{Kind: models.WorkDigest, Ref: "other"})...))
		sweep := func() (ids []int64) {
			var mu sync.Mutex
			var all sync.WaitGroup
			for range 5 {
				all.Go(func() {
					claimed, err := store.ClaimOutbox(ctx, models.WorkRequest, 10, time.Minute)
					assert.NoError(t, err)
					assert.LessOrEqual(t, len(claimed), 10)
					mu.Lock()
					defer mu.Unlock()
					for _, row := range claimed {
						assert.Equal(t, rows[row.Revision].Ref, row.Ref)
						assert.Equal(t, now.Add(time.Minute), row.DueAt)
						ids = append(ids, row.ID)
					}
				})
			}
			all.Wait()
			return ids
		}
		assert.Empty(t, sweep(), "the writer has a head start")

		now = now.Add(3*time.Second + time.Millisecond)
		due, err := store.DueWork(ctx)
		require.NoError(t, err)
		assert.ElementsMatch(t, []models.Work{models.WorkRequest, models.WorkDigest}, due)
		first := sweep()
		require.Len(t, first, 40)
		assert.Empty(t, sweep(), "claimed rows are hidden")

		require.NoError(t, store.DeleteOutbox(ctx, first[:30]))
		now = now.Add(time.Minute)
		assert.ElementsMatch(t, first[30:], sweep())
	})
}

func TestALeaseHasOneHolderUntilItsWorkEnds(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		ran := errors.New("the work ran")
		work := func(context.Context) error { return ran }
		ctx, cancel := context.WithCancel(t.Context())
		require.NoError(t, store.WithLease(ctx, "a", func(held context.Context) error {
			require.ErrorIs(t, store.WithLease(held, "a", work), models.ErrLeased)
			require.ErrorIs(t, store.WithLease(held, "b", work), ran)
			cancel()
			return nil
		}))
		require.ErrorIs(t, store.WithLease(t.Context(), "a", work), ran)

		require.NoError(t, store.WithLease(t.Context(), "a", func(held context.Context) error {
			require.NoError(t, store.LapseLeases(held))
			require.ErrorIs(t, store.WithLease(held, "a", work), ran, "a holder that stops renewing loses it")
			return nil
		}))
	})
}
