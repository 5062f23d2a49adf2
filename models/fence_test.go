package models

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

// client connects as a program other than this version of Docket.
func client(t *testing.T, url string) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func TestAProcessOfTheFirstReleaseThatOutlivesTheMigrationDoesNoHarm(t *testing.T) {
	t.Parallel()
	ctx, url := t.Context(), pgtest.DirectURL(t)
	s := firstRelease(t, url)
	old, operator := client(t, url), client(t, url)
	_, err := old.Exec(ctx, "SET jit = off; SET enable_seqscan = off") // as that release begins each connection
	require.NoError(t, err)
	_, err = s.Migrate(ctx)
	require.NoError(t, err)

	require.NoError(t, s.SaveRequestEvent(ctx, &RequestEvent{ID: "comment", RequestID: "r", Type: EventComment}))
	require.NoError(t, s.SaveRequestEvent(ctx, &RequestEvent{ID: "note", RequestID: "r", Type: EventComment, Internal: true}))
	var shown []string
	require.NoError(t, old.QueryRow(ctx, "SELECT array_agg(id) FROM request_events WHERE request_id = 'r'").Scan(&shown))
	assert.Equal(t, []string{"comment"}, shown)

	for _, write := range []string{
		"UPDATE notifications SET status = 'planned'",
		"INSERT INTO leases (name, holder, expires_at) VALUES ('n', 'h', now()) ON CONFLICT DO NOTHING",
		"UPDATE requests SET locked = TRUE",
		"UPDATE subscriptions SET state = 'paused'",
		"DELETE FROM entities",
	} {
		_, err := old.Exec(ctx, write)
		assert.ErrorContains(t, err, "replace this process", write)
		assert.True(t, Unavailable(err), write)
		_, err = operator.Exec(ctx, write)
		assert.NoError(t, err, write)
		assert.NoError(t, s.write(ctx).Exec(write).Error, write)
	}

	others, err := s.OtherConnections(ctx)
	require.NoError(t, err)
	assert.Equal(t, 2, others)
}

func TestAMigrationOutlastsADeadlockWithARunningProcess(t *testing.T) {
	t.Parallel()
	ctx, url := t.Context(), pgtest.DirectURL(t)
	s, old := firstRelease(t, url), client(t, url)
	// A call writes requests and then outbox, and migration 7 locks them in the other order.
	_, err := old.Exec(ctx, "BEGIN; LOCK requests IN ROW EXCLUSIVE MODE")
	require.NoError(t, err)
	migrated := make(chan error, 1)
	go func() {
		_, err := s.Migrate(ctx)
		migrated <- err
	}()
	require.Eventually(t, func() bool {
		var waits bool
		return old.QueryRow(ctx, "SELECT EXISTS (SELECT 1 FROM pg_locks WHERE relation = 'requests'::regclass AND NOT granted)").Scan(&waits) == nil && waits
	}, time.Minute, 5*time.Millisecond)
	// The migration has waited longer, so Postgres rolls it back. On a very slow machine it picks this call, which does no harm.
	_, _ = old.Exec(ctx, "LOCK outbox IN ROW EXCLUSIVE MODE")
	_, err = old.Exec(ctx, "ROLLBACK")
	require.NoError(t, err)
	assert.NoError(t, <-migrated)
}
