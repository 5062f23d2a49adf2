package httpkit

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// OnlyHosts guards a server that asks for no login. It answers under an IP address, localhost and
// the given lower-case names. Any other name may be a web page's own, pointed here by DNS rebinding.
func OnlyHosts(names []string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
		if _, err := netip.ParseAddr(name); err != nil && name != "localhost" && !slices.Contains(names, name) {
			http.Error(w, fmt.Sprintf("This server does not answer to the name %.100q. If the name is yours, add it to DOCKET_ALLOWED_HOSTS.", name), http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}
