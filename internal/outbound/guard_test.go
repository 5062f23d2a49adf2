package outbound

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func allowing(prefixes ...string) *Client {
	var allow []netip.Prefix
	for _, prefix := range prefixes {
		allow = append(allow, netip.MustParsePrefix(prefix))
	}
	return New(allow)
}

func TestOnlyTheOpenInternetIsPublic(t *testing.T) {
	for want, addresses := range map[bool]string{
		true: `1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 198.20.0.0 223.255.255.255
			2600::1 2001:200::1 ::ffff:1.1.1.1 64:ff9b::101:101`,
		false: `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.255.0.1 168.63.129.16 169.254.169.254
			172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 192.88.99.1 192.168.0.1 198.19.255.255 198.51.100.1 203.0.113.1
			224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 ::7f00:1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::ffff:0:a00:1 64:ff9b::a00:1
			64:ff9b:1::1 100::1 2001::1 2001:db8::1 2001:db8::1%eth0 2002:a00:1:: 3fff::1 fc00::1 fd00:ec2::254 fe80::1%eth0 fec0::1 ff02::1`,
	} {
		for address := range strings.FieldsSeq(addresses) {
			require.Equal(t, want, public(netip.MustParseAddr(address)), address)
		}
	}
}

func TestURLIsJudgedWithoutTheNetwork(t *testing.T) {
	const setting = "DOCKET_OUTBOUND_ALLOW"
	strict, office := allowing(), allowing("10.1.0.0/16", "127.0.0.0/8")
	for _, c := range []struct {
		client    *Client
		url, want string
	}{
		{strict, "https://example.org/s3cret", ""},
		{strict, "HTTPS://bücher.example:8443/s3cret", ""},
		{strict, "https://1.1.1.1/s3cret", ""},
		{strict, "http://example.org/s3cret", setting},
		{strict, "https://10.1.2.3/s3cret", setting},
		{strict, "https://[::ffff:7f00:1]/s3cret", setting},
		{strict, "https://[fe80::1%25eth0]/s3cret", setting},
		{strict, "https://LOCALHOST./s3cret", setting},
		{strict, "https://app.localhost/s3cret", setting},
		{strict, "https://2130706433/s3cret", "usual form"},
		{strict, "https://0x7f.1/s3cret", "usual form"},
		{strict, "https://0177.0.0.1/s3cret", "usual form"},
		{strict, "https://user:s3cret@example.org", "password"},
		{strict, "https://example.org:0/s3cret", "port"},
		{strict, "https://example.org:65536/s3cret", "port"},
		{strict, "https://example.org/?s3cret x", "space"},
		{strict, "https://example.org/s3cret\n", "absolute"},
		{strict, "ftp://example.org/s3cret", "absolute"},
		{strict, "example.org/s3cret", "absolute"},
		{office, "http://10.1.2.3/s3cret", ""},
		{office, "http://localhost/s3cret", ""},
		{office, "http://intranet.example/s3cret", ""},
		{office, "https://10.2.0.1/s3cret", setting},
		{office, "http://1.1.1.1/s3cret", setting},
		{Trusted(), "http://10.2.0.1/s3cret", ""},
		{Trusted(), "file:///s3cret", "absolute"},
	} {
		if err := c.client.CheckURL(c.url); c.want == "" {
			require.NoError(t, err, c.url)
		} else {
			require.ErrorContains(t, err, c.want, c.url)
			require.NotContains(t, err.Error(), "s3cret")
		}
	}
}

func TestAllowedNetworkOpensPlainHTTPToNoOther(t *testing.T) {
	c := allowing("10.1.0.0/16")
	require.NoError(t, c.control("http")(t.Context(), "tcp", "10.1.0.1:80", nil))
	require.NoError(t, c.control("https")(t.Context(), "tcp", "1.1.1.1:443", nil))
	require.ErrorIs(t, c.control("http")(t.Context(), "tcp", "1.1.1.1:80", nil), errPlain)
}

func TestPrivateServerIsRefusedUntilItIsAllowed(t *testing.T) {
	server := serve(t, func(http.ResponseWriter, *http.Request) {})
	_, err := allowing("10.0.0.0/8").Deliver(t.Context(), Request{URL: server.URL})
	failed := failureOf(t, err)
	require.Equal(t, notify.CauseBlocked, failed.Cause)
	require.Contains(t, failed.Detail, "DOCKET_OUTBOUND_ALLOW")
	require.False(t, failed.Permanent, "a setting can mend it")
	require.Zero(t, server.connections.Load())

	for _, c := range []*Client{loopback(), Trusted()} {
		_, err = c.Deliver(t.Context(), Request{URL: server.URL})
		require.NoError(t, err)
	}
}

// Going straight to the transport is what happens to a name that passed CheckURL and resolves to loopback.
func TestAddressIsCheckedAgainAtConnectTime(t *testing.T) {
	server := serve(t, func(http.ResponseWriter, *http.Request) {})
	for scheme, transport := range allowing().transports {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, scheme+"://"+server.Listener.Addr().String(), nil)
		require.NoError(t, err)
		_, err = transport.RoundTrip(request) //nolint:bodyclose // There is no answer.
		require.Error(t, err)
		failed := explain(t.Context(), request.Host, err)
		require.Equal(t, notify.CauseBlocked, failed.Cause)
		require.Contains(t, failed.Detail, "DOCKET_OUTBOUND_ALLOW")
	}
	require.Zero(t, server.connections.Load())
}
