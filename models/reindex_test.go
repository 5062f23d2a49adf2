package models

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestARenameDoesNotWaitForABusyRequest(t *testing.T) {
	ctx := t.Context()
	s, err := Open(ctx, pgtest.URL(t), "")
	require.NoError(t, err)
	defer s.Close()
	_, err = s.Migrate(ctx)
	require.NoError(t, err)
	jobs, err := s.Reindexes(ctx, 1)
	require.NoError(t, err)
	assert.Empty(t, jobs, "a new database has nothing to index")

	require.NoError(t, s.write(ctx).Exec(firstRows[0]).Error)
	require.NoError(t, s.Tx(ctx, func(holding context.Context) error {
		if _, err := s.LockRequest(holding, "draft"); err != nil {
			return err
		}
		free, err := s.LockToReindex(ctx, []int64{1, 2, 3}, false)
		assert.Len(t, free, 2)
		return err
	}))
}
