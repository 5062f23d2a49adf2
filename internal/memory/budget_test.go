package memory

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOneOwnerLeavesRoomForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(10, 4)
		reserve := func(owner string, bytes int) (func(), error) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			return budget.Reserve(ctx, owner, bytes)
		}
		first, err := reserve("greedy", 6)
		require.NoError(t, err, "the first claim may pass the share")
		_, err = reserve("greedy", 1)
		require.ErrorIs(t, err, context.DeadlineExceeded)

		huge := make(chan error)
		go func() { _, err := budget.Reserve(t.Context(), "huge", 1000); huge <- err }()
		synctest.Wait()
		second, err := reserve("modest", 4)
		require.NoError(t, err, "a waiter holds up nobody")
		first()
		first()
		second()
		require.NoError(t, <-huge)
		assert.Equal(t, 10, budget.used)
	})
}

func TestRandomWorkStaysWithinTheBudgetAndReturnsAllOfIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget, random := NewBudget(100, 60), rand.New(rand.NewPCG(1, 2))
		var inUse, admitted atomic.Int64
		var work sync.WaitGroup
		for range 1000 {
			owner, bytes, patience, takes := strconv.Itoa(random.IntN(4)), 1+random.IntN(100), random.IntN(500), random.IntN(5)
			work.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(patience))
				defer cancel()
				if release, err := budget.Reserve(ctx, owner, bytes); err == nil {
					admitted.Add(1)
					assert.LessOrEqual(t, inUse.Add(int64(bytes)), int64(100))
					time.Sleep(time.Duration(takes))
					inUse.Add(-int64(bytes))
					release()
				}
			})
		}
		work.Wait()
		assert.Greater(t, admitted.Load(), int64(100))
		assert.Less(t, admitted.Load(), int64(1000))
		assert.Zero(t, budget.used)
		assert.Empty(t, budget.held)
		assert.Empty(t, budget.waiting)
	})
}
