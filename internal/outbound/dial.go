package outbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/docket-project/docket/notify"
)

const (
	// briefLookup bounds a lookup that the call can do without. Behind a proxy, DNS often never answers.
	briefLookup = 2 * time.Second
	// maxTunnels is how many of a name's addresses the proxy is asked for.
	maxTunnels = 3
)

const errIsProxy = refusal("The URL names Docket's own proxy.")

// localDomains are the endings of names that only a private network has.
var localDomains = []string{".local", ".localdomain", ".internal", ".intranet", ".lan", ".home", ".corp", ".private", ".arpa", ".svc"}

// dial opens the connection for a URL of the scheme: directly, or by a tunnel through the proxy.
func (c *Client) dial(ctx context.Context, scheme, address string) (net.Conn, error) {
	switch p := c.network.proxyFor(scheme, address); {
	case p == nil:
		return c.dialDirectly(ctx, scheme, address)
	case c.trusted:
		return p.tunnel(ctx, c.network.roots, address)
	case c.network.proxyResolves && scheme == "https":
		return c.tunnelByName(ctx, p, address)
	default:
		return c.tunnelByAddress(ctx, p, scheme, address)
	}
}

func (c *Client) dialDirectly(ctx context.Context, scheme, address string) (net.Conn, error) {
	return (&net.Dialer{Timeout: defaultTimeout, ControlContext: c.control(scheme)}).DialContext(ctx, "tcp", address)
}

// resolve returns a host:port's addresses, with IPv4 first, since many proxies have no other.
func (n *network) resolve(ctx context.Context, address string, limit time.Duration) ([]netip.AddrPort, error) {
	if literal, err := netip.ParseAddrPort(address); err == nil {
		return []netip.AddrPort{netip.AddrPortFrom(literal.Addr().Unmap(), literal.Port())}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	host, service, _ := net.SplitHostPort(address)
	port, err := net.DefaultResolver.LookupPort(ctx, "tcp", service)
	if err != nil {
		return nil, err
	}
	found, err := n.lookup(ctx, "ip", host)
	var targets []netip.AddrPort
	for _, addr := range found {
		targets = append(targets, netip.AddrPortFrom(addr.Unmap(), uint16(port)))
	}
	slices.SortStableFunc(targets, func(a, b netip.AddrPort) int { return a.Addr().BitLen() - b.Addr().BitLen() })
	return targets, err
}

// tunnelByAddress gives the proxy only addresses that the guard has passed, so DNS cannot change its answer in between.
func (c *Client) tunnelByAddress(ctx context.Context, p *proxy, scheme, address string) (net.Conn, error) {
	host, _, _ := net.SplitHostPort(address)
	hint := ""
	if _, err := netip.ParseAddr(host); err != nil && scheme == "https" {
		hint = " If the proxy needs the name, an operator can set DOCKET_PROXY_RESOLVES."
	}
	targets, err := c.network.resolve(ctx, address, c.timeout*2/3)
	if err != nil {
		return nil, &proxyError{cause: notify.CauseConnection, text: fmt.Sprintf("Docket could not resolve %s, so it could not check the address before asking the proxy.%s", host, hint)}
	}
	var refused, failed error
	asked := 0
	for _, target := range targets {
		if err := c.checkTarget(ctx, scheme, target); err != nil {
			refused = cmp.Or(refused, err)
			continue
		}
		conn, err := c.reach(ctx, p, scheme, target)
		if err == nil {
			return conn, nil
		}
		failed = cmp.Or(failed, err)
		// Another address will not mend the proxy itself, or its login.
		answer, ok := errors.AsType[*proxyError](err)
		if asked++; asked == maxTunnels || ok && (answer.status == 0 || answer.status == http.StatusProxyAuthRequired) {
			break
		}
	}
	if answer, ok := errors.AsType[*proxyError](failed); ok && answer.cause == notify.CauseBlocked {
		answer.text += hint
	}
	return nil, cmp.Or(failed, refused)
}

func (c *Client) reach(ctx context.Context, p *proxy, scheme string, target netip.AddrPort) (net.Conn, error) {
	if c.network.exempt(target.String()) {
		return c.dialDirectly(ctx, scheme, target.String())
	}
	return p.tunnel(ctx, c.network.roots, target.String())
}

// tunnelByName refuses what Docket can tell is private, and leaves the rest to the proxy. It is
// for HTTPS only, where no request is sent to a server without a certificate for the name.
func (c *Client) tunnelByName(ctx context.Context, p *proxy, address string) (net.Conn, error) {
	host, _, _ := net.SplitHostPort(address)
	targets, err := c.network.resolve(ctx, address, briefLookup)
	if name := canonical(host); err != nil && (!strings.Contains(name, ".") || numericHost.MatchString(name) ||
		slices.ContainsFunc(localDomains, func(ending string) bool { return strings.HasSuffix(name, ending) })) {
		return nil, refusal(fmt.Sprintf("The name %s is not public, and Docket cannot resolve it to check its address.", host))
	}
	for _, target := range targets { // the proxy may pick any of them
		if err := c.checkTarget(ctx, "https", target); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(targets, func(target netip.AddrPort) bool { return c.network.exempt(target.String()) }) {
		return c.tunnelByAddress(ctx, p, "https", address)
	}
	return p.tunnel(ctx, c.network.roots, address)
}

// checkTarget is the guard's verdict on an address and port. The proxy's own is refused even
// in an allowed network, since a proxy serves its status pages to its clients.
func (c *Client) checkTarget(ctx context.Context, scheme string, target netip.AddrPort) error {
	if err := c.checkAddr(scheme, target.Addr()); err != nil || c.trusted {
		return err
	}
	addr := target.Addr().WithZone("").Unmap()
	for _, p := range c.network.proxies {
		if portOf(p.url) != strconv.Itoa(int(target.Port())) {
			continue
		}
		own, _ := c.network.resolve(ctx, addressOf(p.url), briefLookup) // a proxy that cannot be found is at no address
		if slices.ContainsFunc(own, func(at netip.AddrPort) bool { return at.Addr() == addr || at.Addr().IsLoopback() && addr.IsLoopback() }) {
			return errIsProxy
		}
	}
	return nil
}

// forwarder returns the proxy that is handed a plain HTTP request whole, or nil. The proxy
// resolves the host of such a request, so a name from a user goes by a tunnel instead.
func (c *Client) forwarder(r *http.Request) *proxy {
	if r.URL.Scheme != "http" {
		return nil
	}
	if _, err := netip.ParseAddr(r.URL.Hostname()); err != nil && !c.trusted {
		return nil
	}
	return c.network.proxyFor("http", addressOf(r.URL))
}

// forward hands a request to the proxy, and turns an answer that is the proxy's own into an error.
func (c *Client) forward(p *proxy, r *http.Request) (*http.Response, error) {
	address := addressOf(r.URL)
	if !c.trusted {
		target, err := netip.ParseAddrPort(address)
		if err == nil {
			err = c.checkTarget(r.Context(), "http", target)
		}
		if err != nil {
			return nil, err
		}
	}
	p.authorize(r.Header)
	answer, err := c.forwarding.RoundTrip(r)
	if err == nil && (answer.StatusCode == http.StatusProxyAuthRequired || answer.StatusCode >= 400 && errorCode(answer.Header) != "") {
		_ = answer.Body.Close()
		return nil, p.refused(address, answer)
	}
	return answer, err
}
