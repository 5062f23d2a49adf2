package models

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestAFullDatabaseIsUnavailableUntilItHasRoom(t *testing.T) {
	t.Parallel()
	s, err := Open(t.Context(), "", t.TempDir())
	require.NoError(t, err)
	defer s.Close()
	require.NoError(t, s.writer.Exec("CREATE TABLE t (data BLOB); PRAGMA max_page_count = 10").Error)
	grow := func(ctx context.Context) error {
		return s.write(ctx).Exec("INSERT INTO t VALUES (zeroblob(1000000))").Error
	}
	err = s.Tx(t.Context(), grow)
	assert.True(t, Unavailable(err), "%v", err)
	require.NoError(t, s.writer.Exec("PRAGMA max_page_count = 10000").Error)
	assert.NoError(t, s.Tx(t.Context(), grow))
}

func TestPostgresEndsAnAbandonedTransactionButNoSnapshot(t *testing.T) {
	t.Parallel()
	s, err := Open(t.Context(), pgtest.URL(t), "")
	require.NoError(t, err)
	defer s.Close()
	var limits []string
	read := func(ctx context.Context) error {
		limit, err := scan[string](s.read(ctx).Raw("SELECT current_setting('idle_in_transaction_session_timeout')"))
		limits = append(limits, limit)
		return err
	}
	require.NoError(t, s.Snapshot(t.Context(), read))
	require.NoError(t, s.Tx(t.Context(), read))
	assert.Equal(t, []string{"0", "30s"}, limits)
}
