package httpkit

import (
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"
)

// unknownAddress stands for a source that a trusted proxy did not name. It is no
// address, so that the call cannot pass for one from the proxy's own network.
const unknownAddress = "unknown"

// ClientAddress finds a call's source. It reads X-Forwarded-For from the right, for
// as long as each address is one of the given proxies: the rest, anyone can write.
func ClientAddress(proxies []netip.Prefix) echo.IPExtractor {
	trusted := func(addr netip.Addr) bool {
		return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(addr) })
	}
	return func(r *http.Request) string {
		source := parseHop(r.RemoteAddr)
		for list := strings.Join(r.Header.Values(echo.HeaderXForwardedFor), ","); list != "" && trusted(source); {
			comma := strings.LastIndex(list, ",")
			if hop := strings.Trim(list[comma+1:], " \t\""); hop != "" {
				source = parseHop(hop)
			}
			list = list[:max(comma, 0)]
		}
		if !source.IsValid() {
			return unknownAddress
		}
		return source.String()
	}
}

// parseHop reads an address with or without brackets and a port. It returns the zero value for anything else.
func parseHop(hop string) netip.Addr {
	parse := func(text string) (netip.Addr, error) {
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			text = text[1 : len(text)-1]
		}
		return netip.ParseAddr(text)
	}
	addr, err := parse(hop)
	if colon := strings.LastIndex(hop, ":"); err != nil && colon > 0 {
		if _, err := strconv.ParseUint(hop[colon+1:], 10, 16); err == nil {
			addr, _ = parse(hop[:colon])
		}
	}
	return addr.WithZone("").Unmap()
}
