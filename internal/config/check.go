package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
)

// Networks is a list of CIDRs, in which a bare address stands for itself.
type Networks struct{ Prefixes []netip.Prefix }

// UnmarshalText reads a list separated by commas or spaces.
func (n *Networks) UnmarshalText(text []byte) error {
	for _, item := range strings.FieldsFunc(string(text), func(r rune) bool { return r == ',' || r == ' ' || r == ';' }) {
		prefix, err := ParseNetwork(item)
		if err != nil {
			return err
		}
		n.Prefixes = append(n.Prefixes, prefix)
	}
	return nil
}

// ParseNetwork reads a CIDR or a bare address.
func ParseNetwork(text string) (netip.Prefix, error) {
	text = strings.TrimSpace(text)
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Unmap().Prefix(address.Unmap().BitLen())
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%.60q is not a CIDR such as 10.0.0.0/8, nor an address", text)
	}
	return prefix.Masked(), nil
}

// Contains reports whether an address lies in one of the networks.
func (n Networks) Contains(address netip.Addr) bool {
	return slices.ContainsFunc(n.Prefixes, func(p netip.Prefix) bool { return p.Contains(address.Unmap().WithZone("")) })
}

// Complete derives the settings that follow from others, and names every mistake.
func (c *Config) Complete() error {
	problems := c.checkPASS()
	wrong := func(format string, args ...any) { problems = append(problems, fmt.Errorf(format, args...)) }

	if _, _, err := net.SplitHostPort(c.Listen); err != nil {
		wrong("DOCKET_LISTEN is %q; write a host and a port, such as 127.0.0.1:8080", c.Listen)
	} else {
		c.PublicURL = cmp.Or(c.PublicURL, "http://"+Reachable(c.Listen))
	}
	c.Host.SiteURL = cmp.Or(c.Host.SiteURL, c.PublicURL)
	c.Storage.BundleAPI = cmp.Or(c.Storage.BundleAPI, c.Host.SiteURL)
	if len(c.Host.LinkBases) == 0 && c.Host.SiteURL != "" {
		c.Host.LinkBases = []string{c.Host.SiteURL}
	}
	if c.Temporal.UIListen == "off" {
		c.Temporal.UIListen = ""
	}
	if c.Temporal.Address == "" && c.Temporal.UIListen != "" {
		c.Temporal.UIURL = cmp.Or(c.Temporal.UIURL, "http://"+Reachable(c.Temporal.UIListen))
	}
	type setting struct {
		name  string
		value *string
	}
	urls := []setting{
		{"PUBLIC_URL", &c.PublicURL}, {"SITE_URL", &c.Host.SiteURL}, {"BUNDLE_API", &c.Storage.BundleAPI}, {"TEMPORAL_UI_URL", &c.Temporal.UIURL},
		{"REQUEST_URL", &c.Host.RequestURL}, {"COMMUNITY_REQUEST_URL", &c.Host.CommunityRequestURL}, {"SIGN_UP_URL", &c.Host.SignUpURL},
	}
	for i := range c.Host.LinkBases {
		urls = append(urls, setting{"LINK_BASES", &c.Host.LinkBases[i]})
	}
	reported := map[string]bool{"": true}
	for _, s := range urls {
		*s.value = strings.TrimRight(strings.TrimSpace(*s.value), "/")
		if !isWebURL(*s.value) && !reported[*s.value] {
			reported[*s.value] = true
			wrong("DOCKET_%s is %q; write a URL such as https://example.org", s.name, *s.value)
		} else if strings.HasSuffix(s.name, "REQUEST_URL") && *s.value != "" && !strings.Contains(*s.value, "{id}") {
			wrong("DOCKET_%s needs {id} where the request's id goes", s.name)
		}
	}
	if c.DatabaseURL != "" && !IsPostgresURL(c.DatabaseURL) {
		wrong("DOCKET_DATABASE_URL must look like postgres://user:password@host:5432/docket, with any of / ? # %% @ in the password percent-encoded; leave it out for SQLite")
	}
	if c.Temporal.DatabaseURL != "" && !IsPostgresURL(c.Temporal.DatabaseURL) {
		wrong("DOCKET_TEMPORAL_DATABASE_URL must look like postgres://user:password@host:5432/docket")
	}
	for i, d := range []input.Duration{c.Retry.First, c.Retry.Every, c.Retry.For} {
		if time.Duration(d) < time.Second {
			wrong("DOCKET_RETRY_%s must be at least 1s", []string{"FIRST", "EVERY", "FOR"}[i])
		}
	}
	if time.Duration(c.Watchdog) < time.Second {
		wrong("DOCKET_WATCHDOG must be at least 1s")
	}
	if !(c.RateLimit >= 0) {
		wrong("DOCKET_RATE_LIMIT must be a number of calls a second, or 0 for no limit")
	}
	problems = append(problems, c.OIDC.complete(), c.checkAllowedHosts())
	for _, list := range []*[]string{&c.Mail.CC, &c.Mail.BCC, &c.Mail.Allow} {
		*list = input.SplitAddresses(*list...)
	}
	c.AdminToken = strings.TrimSpace(c.AdminToken)
	return errors.Join(problems...)
}

// IsPostgresURL is false too if a / ? or # in the password would end the URL's host early.
func IsPostgresURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "postgres" || u.Scheme == "postgresql") && (u.User != nil || u.Host == "" || !strings.Contains(u.Path+u.Fragment, "@"))
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// Reachable returns the address at which this machine reaches a listener.
func Reachable(listen string) string {
	host, port, err := net.SplitHostPort(listen)
	if address, _ := netip.ParseAddr(host); err == nil && (host == "" || address.IsUnspecified()) {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return listen
}

// EngineDatabaseURL is where the embedded Temporal reaches Postgres, or "" for SQLite.
func (c *Config) EngineDatabaseURL() string { return cmp.Or(c.Temporal.DatabaseURL, c.DatabaseURL) }

// OfEngine returns the settings by which a client reaches the embedded Temporal.
func (t Temporal) OfEngine() Temporal {
	return Temporal{Address: Reachable(t.Listen), Namespace: t.Namespace, Embedded: true}
}
