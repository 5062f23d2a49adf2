package config

import (
	"fmt"
	"net/url"
	"strings"

	"golang.org/x/net/idna"

	"github.com/docket-project/docket/internal/invisible"
)

// Words is a list whose items hold no space.
type Words struct{ List []string }

// UnmarshalText reads a list separated by commas or spaces.
func (w *Words) UnmarshalText(text []byte) error {
	w.List = append(w.List, strings.Fields(strings.NewReplacer(",", " ", ";", " ", `"`, " ", "'", " ").Replace(invisible.Strip(string(text))))...)
	return nil
}

// hostName returns the host of a URL, a host:port or a name, as browsers send it. For anything else it returns "".
func hostName(text string) string {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || strings.Contains(u.Host, "*") {
		return ""
	}
	name, _ := idna.ToASCII(strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")) // no browser sends a name that fails
	return name
}

// HostNames returns the names that DOCKET_ALLOWED_HOSTS lists, and those in some URLs or listen addresses.
func (c *Config) HostNames(own ...string) (names []string) {
	for _, text := range append(own, c.AllowedHosts.List...) {
		if name := hostName(text); name != "" {
			names = append(names, name)
		}
	}
	return names
}

func (c *Config) checkAllowedHosts() error {
	for _, text := range c.AllowedHosts.List {
		if hostName(text) == "" {
			return fmt.Errorf("DOCKET_ALLOWED_HOSTS has %.80q; list each name without a wildcard, such as temporal.example.org", text)
		}
	}
	return nil
}
