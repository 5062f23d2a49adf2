package outbound

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpproxy"
)

// Settings say how calls leave this machine.
type Settings struct {
	// Getenv reads HTTPS_PROXY, HTTP_PROXY and NO_PROXY.
	Getenv func(string) string
	// CAFile holds authorities to trust besides the system's.
	CAFile string
	// ProxyResolves gives the proxy the name in a user's HTTPS URL, in place of the address that the guard checked.
	ProxyResolves bool
}

// network is the way out that all clients share.
type network struct {
	// proxies are by the scheme of the URLs that they serve.
	proxies map[string]*proxy
	// exempt reports whether a host:port is reached without a proxy.
	exempt        func(address string) bool
	proxyResolves bool
	// roots is nil for the system's alone.
	roots  *x509.CertPool
	lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// current has no proxy until Configure is called, so a test's clients ignore its environment.
var current = &network{lookup: net.DefaultResolver.LookupNetIP}

// Configure sets the proxies and authorities of the whole process. Call it before
// any client is made. Libraries and extensions get them through http.DefaultTransport.
func Configure(s Settings) error {
	n, err := newNetwork(s)
	if err != nil {
		return err
	}
	current = n
	if transport, ok := http.DefaultTransport.(*http.Transport); ok {
		Adapt(transport)
	}
	return nil
}

func newNetwork(s Settings) (*network, error) {
	n := &network{proxies: map[string]*proxy{}, proxyResolves: s.ProxyResolves, lookup: net.DefaultResolver.LookupNetIP}
	var problems []error
	for _, scheme := range []string{"https", "http"} {
		name, value := variable(s.Getenv, scheme+"_proxy")
		if value == "" {
			continue
		}
		p, err := parseProxy(name, value)
		n.proxies[scheme], problems = p, append(problems, err)
	}
	// Both lists count, since a Compose file may set one and its operator the other.
	n.exempt = exemptions(s.Getenv("no_proxy") + "," + s.Getenv("NO_PROXY"))
	if s.CAFile != "" {
		var err error
		if n.roots, err = systemRootsAnd(s.CAFile); err != nil {
			problems = append(problems, fmt.Errorf("DOCKET_CA_FILE: %w", err))
		}
	}
	return n, errors.Join(problems...)
}

// variable reads a lower-case variable, or else its upper-case twin.
func variable(getenv func(string) string, lower string) (name, value string) {
	for _, name = range []string{lower, strings.ToUpper(lower)} {
		if value = strings.Trim(getenv(name), " \t\r\n\"'"); value != "" {
			break
		}
	}
	return name, value
}

// exemptions reads NO_PROXY. What means this machine or its own link is always
// exempt, since at the proxy it would mean the proxy's.
func exemptions(list string) func(address string) bool {
	entries := strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune(",; \t\r\n\"'", r) })
	for i, entry := range entries {
		if entries[i] = strings.TrimSuffix(entry, "."); strings.HasSuffix(entry, "]") {
			entries[i] = strings.Trim(entry, "[]")
		}
	}
	entries = append(entries, "localhost", "0.0.0.0", "::", "169.254.0.0/16", "fe80::/10", "fd00:ec2::/32")
	choose := (&httpproxy.Config{HTTPSProxy: "proxy", NoProxy: strings.Join(entries, ",")}).ProxyFunc()
	return func(address string) bool {
		host, port, _ := net.SplitHostPort(address)
		chosen, _ := choose(&url.URL{Scheme: "https", Host: net.JoinHostPort(canonical(host), port)}) // it fails only for http under CGI
		return chosen == nil
	}
}

func canonical(host string) string { return strings.TrimSuffix(strings.ToLower(host), ".") }

// portOf returns a URL's port, or its scheme's, without leading zeros.
func portOf(u *url.URL) string {
	return cmp.Or(strings.TrimLeft(u.Port(), "0"), map[string]string{"http": "80", "https": "443"}[u.Scheme])
}

func addressOf(u *url.URL) string { return net.JoinHostPort(u.Hostname(), portOf(u)) }

// proxyFor returns the proxy for a host:port, or nil.
func (n *network) proxyFor(scheme, address string) *proxy {
	if p := n.proxies[scheme]; p != nil && !n.exempt(address) {
		return p
	}
	return nil
}

// Roots returns the authorities for TLS: the system's and DOCKET_CA_FILE's, or nil for the system's alone.
func Roots() *x509.CertPool { return current.roots }

// Adapt gives a library's transport the process's proxies and authorities. It adds
// no address guard, so it is for URLs that the operator configured.
func Adapt(t *http.Transport) { current.adapt(t) }

func (n *network) adapt(t *http.Transport) {
	t.Proxy = func(r *http.Request) (*url.URL, error) {
		if p := n.proxyFor(r.URL.Scheme, addressOf(r.URL)); p != nil {
			return p.url, nil
		}
		return nil, nil
	}
	t.OnProxyConnectResponse = func(_ context.Context, _ *url.URL, connect *http.Request, answer *http.Response) error {
		if answer.StatusCode == http.StatusOK {
			return nil
		}
		return n.proxies["https"].refused(connect.Host, answer)
	}
	if n.roots != nil {
		t.TLSClientConfig = cmp.Or(t.TLSClientConfig, &tls.Config{MinVersion: tls.VersionTLS12})
		t.TLSClientConfig.RootCAs = n.roots.Clone() // AWS's library adds its own bundle to it
	}
}

// Tunnel returns a dialer that goes through HTTPS_PROXY, for a protocol other than
// plain HTTP. It returns nil if the host:port is to be reached directly.
func Tunnel(address string) func(ctx context.Context, address string) (net.Conn, error) {
	n := current
	p := n.proxyFor("https", address)
	if p == nil {
		return nil
	}
	return func(ctx context.Context, address string) (net.Conn, error) { return p.tunnel(ctx, n.roots, address) }
}
