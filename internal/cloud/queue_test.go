package cloud

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
)

func consume(t *testing.T, server *cloudtest.Queue, handle Handler) (stop func()) {
	t.Helper()
	cloudtest.Setenv(t)
	queue, err := OpenQueue(t.Context(), server.URL+"?region=eu-west-1")
	require.NoError(t, err)
	queue.FirstPause = 5 * time.Millisecond
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { queue.Consume(ctx, slog.New(slog.DiscardHandler), handle) })
	t.Cleanup(running.Wait)
	return stop
}

var queued = []byte("hello")

func TestMessageIsDeletedOnlyAfterItsHandlerSucceeds(t *testing.T) {
	server, calls, outcomes := cloudtest.NewQueue(t), make(chan []byte, 2), make(chan error)
	server.Send(queued)
	stop := consume(t, server, func(ctx context.Context, message []byte) error {
		calls <- message
		select {
		case err := <-outcomes:
			return err
		case <-t.Context().Done():
			return ctx.Err()
		}
	})
	first := <-calls
	require.Equal(t, queued, first)
	outcomes <- errors.New("the database is down")
	server.Redeliver()
	require.Equal(t, first, <-calls)
	require.Len(t, server.Bodies(), 1)

	stop() // work that commits during a shutdown is still acknowledged
	outcomes <- nil
	server.WaitForLength(t, 0)
}

func TestUnreadableMessageStaysAndBlocksNothing(t *testing.T) {
	server := cloudtest.NewQueue(t)
	server.Send([]byte("garbage"))
	server.Send(queued)
	consume(t, server, func(_ context.Context, body []byte) error {
		if string(body) == "garbage" {
			return errors.New("unreadable")
		}
		return nil
	})
	server.WaitForLength(t, 1)
	require.Equal(t, []string{"garbage"}, server.Bodies())
}

func TestConsumerBacksOffAndOutlastsAFailingQueue(t *testing.T) {
	server, start := cloudtest.NewQueue(t), time.Now()
	server.Denials.Store(4)
	server.Send(queued)
	consume(t, server, func(context.Context, []byte) error { return nil })
	server.WaitForLength(t, 0)
	require.GreaterOrEqual(t, time.Since(start), (5+10+20+40)*time.Millisecond)
}
