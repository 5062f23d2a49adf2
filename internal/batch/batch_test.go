package batch_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/batch"
)

func TestItemsThatWaitShareAFlushAndItsError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var flushed [][]int
		outcomes, full := make(chan error), errors.New("disk full")
		writer := batch.NewWriter(3, func(_ context.Context, items []int) error {
			flushed = append(flushed, items)
			return <-outcomes
		})
		errs := make([]error, 6)
		for i := range errs {
			go func() { errs[i] = writer.Write(t.Context(), i) }()
			synctest.Wait()
		}
		for _, outcome := range []error{nil, full, nil} {
			outcomes <- outcome
		}
		synctest.Wait()
		assert.Equal(t, [][]int{{0}, {1, 2, 3}, {4, 5}}, flushed)
		assert.Equal(t, []error{nil, full, full, full, nil, nil}, errs)
	})
}

func TestAWriterWhoLeavesDoesNotEndTheFlush(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	flushing := make(chan error)
	writer := batch.NewWriter(3, func(ctx context.Context, _ []int) error {
		leave()
		flushing <- ctx.Err()
		return nil
	})
	require.ErrorIs(t, writer.Write(ctx, 1), context.Canceled)
	require.NoError(t, <-flushing)
}
