package nettest_test

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/nettest"
)

func TestADroppedConnectionCountsAsWaitingUntilItsClientLeaves(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	relay, err := nettest.Start(listener.Addr().String())
	require.NoError(t, err)
	defer relay.Close()
	client, err := net.Dial("tcp", relay.Addr())
	require.NoError(t, err)
	server, err := listener.Accept()
	require.NoError(t, err)
	defer server.Close()
	pass := func(from, to net.Conn) {
		_, err := from.Write([]byte("?"))
		require.NoError(t, err)
		if to != nil {
			_, err = io.ReadFull(to, make([]byte, 1))
			require.NoError(t, err)
		}
	}
	waiting := func(want int) func() bool {
		return func() bool {
			n, _ := relay.Waiting()
			return n == want
		}
	}
	pass(client, server)
	pass(server, client)
	assert.Equal(t, 1, relay.Drop())
	assert.Condition(t, waiting(0), "an idle client waits for nothing")
	pass(client, nil)
	require.Eventually(t, waiting(1), time.Minute, time.Millisecond)
	require.NoError(t, client.Close())
	require.Eventually(t, waiting(0), time.Minute, time.Millisecond)

	require.NoError(t, server.SetReadDeadline(time.Now().Add(50*time.Millisecond)))
	_, err = server.Read(make([]byte, 1))
	assert.ErrorContains(t, err, "timeout", "the server hears neither the question nor the end")
}
