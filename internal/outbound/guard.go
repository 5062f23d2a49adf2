package outbound

import (
	"context"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// refusal is the guard's no, which a setting can change.
type refusal string

func (r refusal) Error() string { return string(r) }

// malformed says why a URL can never be used.
type malformed string

func (m malformed) Error() string { return string(m) }

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	reserved   = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // this network
		netip.MustParsePrefix("100.64.0.0/10"),    // carrier-grade NAT
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's host services
		netip.MustParsePrefix("192.0.0.0/24"),     // protocol assignments
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarking
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("240.0.0.0/4"),      // future use
		netip.MustParsePrefix("2001::/23"),        // protocol assignments, Teredo among them
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("2002::/16"),        // 6to4
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
	// Some resolvers read 2130706433, 0x7f.1 and 127.1 as addresses.
	numericHost = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)$`)
)

func within(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// public reports whether addr is on the open internet.
func public(addr netip.Addr) bool {
	addr = addr.WithZone("").Unmap()
	if nat64.Contains(addr) {
		// An IPv6-only network reaches all of IPv4 this way, so the inner address decides.
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && !within(reserved, addr) && (addr.Is4() || globalIPv6.Contains(addr))
}

func (c *Client) checkAddr(scheme string, addr netip.Addr) error {
	addr = addr.WithZone("").Unmap()
	switch {
	case c.trusted || within(c.allow, addr):
		return nil
	case !public(addr):
		return refusal(fmt.Sprintf("The address %s is not public. An operator can allow it in DOCKET_OUTBOUND_ALLOW.", addr))
	case scheme != "https":
		return errPlain
	}
	return nil
}

const errPlain = refusal("The URL must use https. Plain http goes only to addresses in DOCKET_OUTBOUND_ALLOW.")

// control sees the address that is about to be dialled, so DNS cannot change its answer in between.
func (c *Client) control(scheme string) func(ctx context.Context, network, address string, _ syscall.RawConn) error {
	return func(ctx context.Context, _, address string, _ syscall.RawConn) error {
		target, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return c.checkTarget(ctx, scheme, target)
	}
}

// CheckURL refuses what can be refused without the network. A host name is
// judged later, by the address that it has at each connection. The error is a
// sentence for whoever gave the URL, and does not repeat its path or query.
func (c *Client) CheckURL(raw string) error {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" {
		return malformed("The URL must be an absolute web address such as https://example.org/hook.")
	}
	if u.User != nil {
		return malformed("The URL may not hold a user name or password.")
	}
	if strings.Contains(u.RawQuery, " ") {
		return malformed("The URL's query holds a space. Write it as %20.")
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return malformed("The URL's port must be between 1 and 65535.")
	}
	host := canonical(u.Hostname())
	for _, p := range c.network.proxies {
		if !c.trusted && host == canonical(p.url.Hostname()) && portOf(u) == portOf(p.url) {
			return errIsProxy
		}
	}
	if addr, err := netip.ParseAddr(host); err == nil {
		return c.checkAddr(u.Scheme, addr)
	}
	switch {
	case c.trusted:
		return nil
	case numericHost.MatchString(host):
		return malformed("The URL's host must be a name, or an IP address in its usual form.")
	case host == "localhost" || strings.HasSuffix(host, ".localhost"):
		if within(c.allow, netip.IPv6Loopback()) {
			return nil
		}
		return c.checkAddr(u.Scheme, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	case u.Scheme == "http" && len(c.allow) == 0:
		return errPlain
	}
	return nil
}
