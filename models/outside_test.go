package models_test

import (
	"context"
	"errors"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
)

func TestOutsideCallsAreMadeOnceEachWithNothingWrittenYet(t *testing.T) {
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		calls, refusal := 0, errors.New("no")
		call := func(ctx context.Context) (int, error) {
			assert.False(t, models.InTx(ctx))
			written, err := store.InitProperty(ctx, "call "+strconv.Itoa(calls), "made") // on SQLite, this needs the only writer
			require.NoError(t, err)
			require.Equal(t, "made", written)
			early, err := store.Property(ctx, "early")
			require.NoError(t, err)
			assert.Empty(t, early)
			if calls++; calls == 2 {
				return calls, refusal
			}
			return calls, nil
		}
		var first, second int
		var secondErr error
		require.NoError(t, store.Tx(t.Context(), func(ctx context.Context) error {
			require.NoError(t, store.SetProperty(ctx, "early", "yes"))
			return store.Tx(ctx, func(ctx context.Context) error {
				// Work that drops the error is rolled back all the same.
				first, _ = models.Outside(ctx, "same", call)
				second, secondErr = models.Outside(ctx, "same", call)
				return nil
			})
		}))
		assert.Equal(t, []int{1, 2, 2}, []int{first, second, calls})
		assert.Equal(t, refusal, secondErr)
		early, err := store.Property(t.Context(), "early")
		require.NoError(t, err)
		assert.Equal(t, "yes", early)
	})
}

func TestAQuestionThatNeverSettlesEndsItsTransaction(t *testing.T) {
	calls := 0
	err := storetest.SQLite(t).Tx(t.Context(), func(ctx context.Context) error {
		_, err := models.Outside(ctx, strconv.Itoa(calls), func(context.Context) (bool, error) { calls++; return true, nil })
		return err
	})
	assert.Equal(t, 409, fault.Status(err))
	assert.Equal(t, 5, calls)
}
