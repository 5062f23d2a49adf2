package outbound

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/proxytest"
	"github.com/docket-project/docket/notify"
)

type env map[string]string

func (e env) get(name string) string { return e[name] }

// behind returns a network whose DNS knows only the given names, each with addresses apart by spaces.
func behind(t *testing.T, variables env, caFile string, names env) *network {
	t.Helper()
	n, err := newNetwork(Settings{Getenv: variables.get, CAFile: caFile})
	require.NoError(t, err)
	n.lookup = func(_ context.Context, _, host string) (found []netip.Addr, err error) {
		for address := range strings.FieldsSeq(names[host]) {
			found = append(found, netip.MustParseAddr(address))
		}
		if found == nil {
			err = &net.DNSError{Name: host, Err: "no such host"}
		}
		return found, err
	}
	return n
}

// onlyLoopback allows the one address at which the tests' servers listen.
var onlyLoopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}

// exemptNothing sends loopback through the proxy too, so that it can stand for a remote address.
func exemptNothing(string) bool { return false }

func TestProxyVariablesAreReadAsPeopleWriteThem(t *testing.T) {
	for want, variables := range map[string]env{
		"http a.example:3128": {"HTTPS_PROXY": "a.example:3128"},
		"http b.example:80":   {"https_proxy": "http://b.example/", "HTTPS_PROXY": "http://other.example"},
		"https c.example:443": {"https_proxy": " ", "HTTPS_PROXY": "\"HTTPS://c.example\"\r"},
		"http d.example:8080": {"HTTPS_PROXY": "campus%5Cada:p@ss@d.example:8080"},
		"http [fd00::1]:3128": {"HTTPS_PROXY": "[fd00::1]:3128"},
		"http 10.0.0.1:3128":  {"HTTPS_PROXY": "10.0.0.1:3128"},
	} {
		p := behind(t, variables, "", nil).proxies["https"]
		assert.Equal(t, want, p.url.Scheme+" "+addressOf(p.url))
	}
	for _, value := range []string{
		"socks5://u:s3cret@h:1080", "http://u:s3cret#1@h:3128", "http://u:12/s3cret@h", "u:1?s3cret@h", "http://u:s3cret%@h", "http://u:s3cret@", "u:s3cret@h:99999", "u:s3cret",
	} {
		_, err := newNetwork(Settings{Getenv: env{"http_proxy": value}.get})
		require.ErrorContains(t, err, "http_proxy", value)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestNoProxyTakesDomainsNetworksAndPorts(t *testing.T) {
	exempt := exemptions("Campus.example., .sub.example;*.star.example 10.0.0.0/8,one.example:8443,192.0.2.7:81,[2001:db8::1],2001:db8:1::/48")
	for want, addresses := range map[bool]string{
		true: `campus.example:443 WWW.campus.example.:80 a.sub.example:443 a.star.example:443 10.9.9.9:443 [::ffff:10.0.0.1]:443 one.example:8443
			192.0.2.7:81 [2001:db8::1]:443 [2001:db8:1::9]:443 LOCALHOST:80 app.localhost:80 127.0.0.2:80 [::1]:80 169.254.0.9:80`,
		false: "offcampus.example:443 campus.example.org:443 sub.example:443 11.0.0.1:443 one.example:443 192.0.2.7:80 [2001:db8::2]:443",
	} {
		for address := range strings.FieldsSeq(addresses) {
			assert.Equal(t, want, exempt(address), address)
		}
	}
	both := behind(t, env{"no_proxy": `"lower.example"`, "NO_PROXY": "upper.example"}, "", nil)
	assert.True(t, both.exempt("lower.example:443") && both.exempt("upper.example:443"))
	assert.True(t, exemptions("*")("any.example:443"))
	assert.False(t, exemptions("")("any.example:443"))
}

// recordingProxy connects nowhere. It answers everything with one status, and keeps what it was asked for.
func recordingProxy(t *testing.T, status int, header http.Header) (address string, asked func() []string) {
	var mu sync.Mutex
	var targets []string
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		targets = append(targets, r.Method+" "+r.Host)
		mu.Unlock()
		for name, values := range header {
			w.Header()[name] = values
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, "You sent "+r.Header.Get("Proxy-Authorization"))
	})
	return server.Listener.Addr().String(), func() (taken []string) {
		mu.Lock()
		defer mu.Unlock()
		taken, targets = targets, nil
		return taken
	}
}

func TestTheGuardJudgesBeforeTheProxyIsAsked(t *testing.T) {
	address, asked := recordingProxy(t, http.StatusBadGateway, nil)
	port, own := proxytest.Port(dockettest.FreeAddress()), proxytest.Port(address)
	n := behind(t, env{"HTTPS_PROXY": address, "HTTP_PROXY": address}, "", env{
		"good.test": "127.0.0.1", "private.test": "127.0.0.2", "mixed.test": "127.0.0.2 ::ffff:127.0.0.1", "wiki": "127.0.0.1",
	})
	n.exempt = exemptNothing
	const pinned, refused = "CONNECT 127.0.0.1", ""
	for _, c := range []struct{ url, byAddress, byName string }{
		{"https://good.test", pinned, "CONNECT good.test"},
		{"https://wiki", pinned, "CONNECT wiki"},
		{"https://127.0.0.1", pinned, pinned},
		{"https://mixed.test", pinned, refused},
		{"https://private.test", refused, refused},
		{"https://127.0.0.2", refused, refused},
		{"https://unknown.test", refused, "CONNECT unknown.test"},
		{"https://intranet", refused, refused},
		{"https://db.INTERNAL.", refused, refused},
		{"https://１２７.０.０.２", refused, refused},
		{"https://0x7f.２", refused, refused},
		{"http://good.test", pinned, pinned},
		{"http://127.0.0.1", "POST 127.0.0.1", "POST 127.0.0.1"},
		{"http://private.test", refused, refused},
		{"http://unknown.test", refused, refused},
	} {
		for resolves, want := range map[bool]string{false: c.byAddress, true: c.byName} {
			mode := *n
			mode.proxyResolves = resolves
			_, err := mode.newClient(false, onlyLoopback).Deliver(t.Context(), Request{URL: c.url + ":" + port})
			require.Error(t, err)
			assert.Equal(t, want, strings.TrimSuffix(strings.Join(asked(), ","), ":"+port), "%s, resolving %t: %v", c.url, resolves, err)
		}
	}
	_, err := n.newClient(false, nil).Deliver(t.Context(), Request{URL: "https://unknown.test:" + port})
	assert.ErrorContains(t, err, "DOCKET_PROXY_RESOLVES")

	for _, exempt := range []func(string) bool{exemptNothing, exemptions("")} {
		for _, host := range []string{"http://127.0.0.1:", "http://127.0.0.1:0", "https://good.test:", "http://good.test:", "http://[::ffff:127.0.0.1]:"} {
			mode := *n
			mode.exempt = exempt
			_, err := mode.newClient(false, onlyLoopback).Deliver(t.Context(), Request{URL: host + own})
			assert.ErrorContains(t, err, string(errIsProxy), host)
		}
	}
	assert.Empty(t, asked())
}

func TestAnAnswerThatMayBeTheProxysSaysSoAndHoldsNoLogin(t *testing.T) {
	target := dockettest.FreeAddress()
	for _, c := range []struct {
		scheme string
		status int
		header http.Header
		want   string
	}{
		{"http", 502, nil, "may be the proxy's"},
		{"http", 403, nil, "may be the proxy's"},
		{"http", 502, http.Header{"Proxy-Status": {"gate; error=connection_refused"}}, "The proxy got no answer from " + target + " (502 Bad Gateway, connection_refused)"},
		{"https", 502, nil, "The proxy got no answer"},
		{"https", 410, nil, "does not let Docket reach"},
		{"https", 407, http.Header{"Proxy-Authenticate": {"Negotiate", "NTLM"}}, "other than Basic"},
	} {
		address, _ := recordingProxy(t, c.status, c.header)
		n := behind(t, env{c.scheme + "_proxy": "u:s3cret@" + address}, "", nil)
		n.exempt = exemptNothing
		receipt, err := n.newClient(false, onlyLoopback).Deliver(t.Context(), Request{URL: c.scheme + "://" + target})
		assert.ErrorContains(t, err, c.want)
		assert.False(t, failureOf(t, err).Permanent)
		assert.NotContains(t, receipt.Response, n.proxies[c.scheme].credentials())
	}
}

func TestAProxyThatIsDownOrSilentIsNamed(t *testing.T) {
	silent := serve(t, func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
	for address, want := range map[string]string{
		dockettest.FreeAddress(): "The connection to the proxy failed", silent.URL: "(by way of the proxy) did not answer in time",
	} {
		for _, scheme := range []string{"http", "https"} {
			c := behind(t, env{scheme + "_proxy": address}, "", nil).newClient(true, nil)
			if address == silent.URL {
				c.timeout = 50 * time.Millisecond
			}
			_, err := c.Do(t.Context(), Request{URL: scheme + "://hooks.docket.test:" + proxytest.Port(address)})
			assert.ErrorContains(t, err, want)
		}
	}
}

// withTLS puts TLS in front of a proxy.
func withTLS(t *testing.T, ca *proxytest.Authority, address string) string {
	listener, err := tls.Listen("tcp", "127.0.0.1:0", ca.TLS)
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			front, err := listener.Accept()
			if err != nil {
				return
			}
			if back, err := net.Dial("tcp", address); err == nil {
				go func() { _, _ = io.Copy(back, front); _ = back.Close() }()
				go func() { _, _ = io.Copy(front, back); _ = front.Close() }()
			}
		}
	}()
	return listener.Addr().String()
}

func TestThroughSquid(t *testing.T) {
	ca := proxytest.NewAuthority(t)
	handle := func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/forbidden" {
			w.WriteHeader(http.StatusForbidden)
		}
		_, _ = fmt.Fprint(w, r.Host, r.Header.Get("Proxy-Authorization"))
	}
	secure, plain, down, denied := ca.Serve(t, http.HandlerFunc(handle)).URL, serve(t, handle).URL, dockettest.FreeAddress(), dockettest.FreeAddress()
	squid := proxytest.StartSquid(t, secure, plain, down)
	named := func(scheme, server string) string { return scheme + "://hooks.docket.test:" + proxytest.Port(server) }
	through := func(proxy, caFile string) *network {
		n := behind(t, env{"HTTPS_PROXY": proxy, "HTTP_PROXY": proxy}, caFile, env{"pinned.docket.test": "127.0.0.1"})
		n.exempt = exemptNothing
		return n
	}
	overTLS := (&url.URL{Scheme: "https", User: url.UserPassword(proxytest.User, proxytest.Password), Host: withTLS(t, ca, squid.Address)}).String()

	t.Run("calls arrive under their own host, without the login", func(t *testing.T) {
		for _, proxy := range []string{squid.URL, strings.TrimPrefix(squid.URL, "http://"), overTLS} {
			n, resolving := through(proxy, ca.File), through(proxy, ca.File)
			resolving.proxyResolves = true
			for address, client := range map[string]*Client{
				"https://pinned.docket.test:" + proxytest.Port(secure): n.newClient(false, onlyLoopback),
				"http://pinned.docket.test:" + proxytest.Port(plain):   n.newClient(false, onlyLoopback),
				plain:                  n.newClient(false, onlyLoopback),
				named("https", secure): resolving.newClient(false, nil),
				named("http", plain):   n.newClient(true, nil),
			} {
				receipt, err := client.Deliver(t.Context(), Request{URL: address, Body: []byte("{}")})
				require.NoError(t, err, address)
				assert.True(t, strings.HasSuffix(address, "//"+receipt.Response), receipt.Response)
			}
			library := &http.Transport{}
			n.adapt(library)
			answer, err := (&http.Client{Transport: library}).Get(named("https", secure))
			require.NoError(t, err)
			require.NoError(t, answer.Body.Close())
		}
	})

	t.Run("its refusals are not the receiver's", func(t *testing.T) {
		for scheme, server := range map[string]string{"https": secure, "http": plain} {
			for _, c := range []struct {
				proxy, url, want string
				cause            notify.Cause
			}{
				{squid.Address, named(scheme, server), "asks for a user name", notify.CauseConnection},
				{"docket:wrong-s3cret@" + squid.Address, named(scheme, server), "refused Docket's user name", notify.CauseConnection},
				{squid.URL, named(scheme, denied), "does not let Docket reach", notify.CauseBlocked},
				{squid.URL, named(scheme, down), "The proxy got no answer", notify.CauseConnection},
			} {
				receipt, err := through(c.proxy, ca.File).newClient(true, nil).Deliver(t.Context(), Request{URL: c.url + "/s3cret"})
				failed := failureOf(t, err)
				assert.Contains(t, failed.Detail, c.want)
				assert.Equal(t, c.cause, failed.Cause)
				assert.NotContains(t, failed.Detail, "s3cret")
				assert.Zero(t, receipt)
			}
			receipt, err := through(squid.URL, ca.File).newClient(true, nil).Deliver(t.Context(), Request{URL: named(scheme, server) + "/forbidden"})
			assert.Equal(t, http.StatusForbidden, receipt.Status)
			assert.Equal(t, notify.CauseAuth, failureOf(t, err).Cause)
		}
	})

	t.Run("an unknown authority is refused, at the receiver and at the proxy", func(t *testing.T) {
		for proxy, want := range map[string]string{squid.URL: "certificate of hooks.docket.test", overTLS: "certificate of the proxy"} {
			_, err := through(proxy, proxytest.NewAuthority(t).File).newClient(true, nil).Do(t.Context(), Request{URL: named("https", secure)})
			assert.ErrorContains(t, err, want)
			assert.ErrorContains(t, err, "DOCKET_CA_FILE")
		}
	})

	t.Run("an address in NO_PROXY is reached directly, also by name", func(t *testing.T) {
		n := through(squid.Address, ca.File) // without a login, Squid would refuse
		n.exempt = exemptions("")
		for _, n.proxyResolves = range []bool{false, true} {
			_, err := n.newClient(false, onlyLoopback).Deliver(t.Context(), Request{URL: "https://pinned.docket.test:" + proxytest.Port(secure)})
			require.NoError(t, err)
		}
	})

	t.Run("the check tells a wrong login from a right one", func(t *testing.T) {
		checks := behind(t, env{"HTTPS_PROXY": squid.URL, "http_proxy": "docket:wrong@" + squid.Address}, "", nil).checkProxies(t.Context())
		require.Len(t, checks, 2)
		require.NoError(t, checks[0].Err)
		assert.Equal(t, squid.Address, checks[0].Address)
		assert.ErrorContains(t, checks[1].Err, "correct them in http_proxy")
		assert.ErrorContains(t, through(down, "").checkProxies(t.Context())[0].Err, "connection to the proxy failed")
	})
}

func TestAuthoritiesAreReadHoweverTheyWereSaved(t *testing.T) {
	data, err := os.ReadFile(proxytest.NewAuthority(t).File)
	require.NoError(t, err)
	one := string(data)
	block, _ := pem.Decode(data)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(one)
	require.NoError(t, err)
	for content, want := range map[string]int{
		one: 1, string(block.Bytes): 1, utf16: 1, "\ufeff" + strings.ReplaceAll(one, "\n", "\r\n"): 1, "# Universit\xe4t\n" + one: 1,
		strings.ReplaceAll(one, "\n", "\n  "): 1, one + one: 2, strings.TrimSpace(one) + one: 2,
	} {
		certificates, err := parseCertificates([]byte(content))
		require.NoError(t, err)
		assert.Len(t, certificates, want)
	}
	for content, want := range map[string]string{
		"": "no certificate", "<html>": "no certificate", strings.ReplaceAll(one, "CERTIFICATE", "PRIVATE KEY"): "no certificate",
		one + one[:200]: "certificate 2 is cut short", strings.Replace(one, "MII", "AAA", 1) + one: "certificate 1 cannot be read",
	} {
		_, err := parseCertificates([]byte(content))
		assert.ErrorContains(t, err, want)
	}
}

func FuzzSettingsOfTheNetwork(f *testing.F) {
	f.Add("http://u:p@h:1", "a.example,[::1]:80,10.0.0.0/8", beginCertificate+"\nAAAA\n-----END CERTIFICATE-----\n")
	f.Fuzz(func(t *testing.T, proxy, exempt, authorities string) {
		if n, err := newNetwork(Settings{Getenv: env{"https_proxy": proxy, "no_proxy": exempt}.get}); err == nil {
			require.Nil(t, n.proxyFor("https", "127.0.0.1:443"))
		}
		certificates, err := parseCertificates([]byte(authorities))
		require.NotEqual(t, err != nil, len(certificates) > 0)
	})
}
