package httpkit

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func sourceOf(peer string, lines ...string) string {
	proxies := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fd00::/8")}
	return ClientAddress(proxies)(&http.Request{RemoteAddr: peer, Header: http.Header{"X-Forwarded-For": lines}})
}

func TestTheSourceIsTheLastAddressThatIsNoProxy(t *testing.T) {
	for want, headers := range map[string][][]string{
		"198.51.100.7": {
			{"198.51.100.7"}, {"198.51.100.7:51234"}, {"::ffff:198.51.100.7"}, {"[::ffff:198.51.100.7]:443"}, {"::ffff:198.51.100.7:51234"}, {`"198.51.100.7:1"`},
			{"192.0.2.1, 198.51.100.7:51234 ,\t10.0.0.2:80"}, {"192.0.2.1", "198.51.100.7", "[fd00::2]:80, ::ffff:10.0.0.3"}, {"unknown, 198.51.100.7"}, {",198.51.100.7,,", ""},
		},
		"2001:db8::7": {{"2001:db8::7"}, {"[2001:DB8:0::7]"}, {"[2001:db8::7]:51234"}, {"2001:db8::7:51234"}, {"2001:db8::7%eth0"}},
		"unknown":     {{"unknown"}, {"192.0.2.1, unknown"}, {"192.0.2.1, _hidden, 10.0.0.2"}, {"198.51.100.7:65536"}, {"198.51.100.7:"}, {"198.51.100.7 192.0.2.1"}, {"[198.51.100.7"}},
		"10.0.0.1":    {nil, {""}, {" , "}},
		"10.0.0.3":    {{"10.0.0.3:1, 10.0.0.2"}},
	} {
		for _, lines := range headers {
			assert.Equal(t, want, sourceOf("10.0.0.1:9", lines...), "%q", lines)
			assert.Equal(t, "192.0.2.9", sourceOf("[::ffff:192.0.2.9]:9", lines...), "a stranger's %q", lines)
		}
	}
}

func FuzzNothingThatAClientWritesChangesItsAddress(f *testing.F) {
	f.Add("10.0.0.2, [::1]:80,\"")
	f.Fuzz(func(t *testing.T, forged string) {
		require.Equal(t, "198.51.100.7", sourceOf("10.0.0.1:9", forged+", 198.51.100.7:51234"))
		if source := sourceOf("10.0.0.1:9", forged); source != unknownAddress {
			require.Equal(t, source, netip.MustParseAddr(source).String())
		}
	})
}

func TestAForeignNameIsNotAnswered(t *testing.T) {
	server := OnlyHosts([]string{"ops.example.org"}, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	for want, hosts := range map[int][]string{
		http.StatusOK:        {"127.0.0.1:8233", "[::1]:8233", "LOCALHOST:9000", "localhost.", "10.1.2.3", "Ops.example.org.:443"},
		http.StatusForbidden: {"", "rebound.example:8233", "localhost.rebound.example", "127.0.0.1.rebound.example", "x.ops.example.org", "ops.example.org.rebound.example"},
	} {
		for _, host := range hosts {
			r, w := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
			r.Host = host
			r.Header.Set("X-Forwarded-Host", "localhost")
			server.ServeHTTP(w, r)
			assert.Equal(t, want, w.Code, host)
		}
	}
}
