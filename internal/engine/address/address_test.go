package address

import (
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTakenPortNamesTheAddressAndTheSettingUntilItIsFreed(t *testing.T) {
	holder, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	at := holder.Addr().String()
	_, err = Free("SETTING", at)
	require.ErrorContains(t, err, "cannot listen on "+at+"; set SETTING")

	require.NoError(t, holder.Close())
	got, err := Free("SETTING", at)
	require.NoError(t, err)
	require.Equal(t, at, got.String())
}

func TestMalformedAddressNamesTheSetting(t *testing.T) {
	for _, bad := range []string{"", "7233", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:99999"} {
		_, err := Free("SETTING", bad)
		require.ErrorContains(t, err, "SETTING is", bad)
	}
}

func TestWildcardIsReachedOverLoopback(t *testing.T) {
	for listen, want := range map[string]string{"0.0.0.0:1": "127.0.0.1:1", "[::]:1": "127.0.0.1:1", "[::1]:1": "[::1]:1"} {
		require.Equal(t, want, Dialable(netip.MustParseAddrPort(listen)).String())
	}
}
