package directory

import (
	"context"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// EmailAlias is the name under which the users with an address are indexed.
func EmailAlias(address string) string { return notify.NewRef(notify.KindEmail, address).String() }

// UsersByEmail returns the users who have an address.
func (s *Service) UsersByEmail(ctx context.Context, address string) ([]notify.Ref, error) {
	return s.Store.Aliased(ctx, EmailAlias(address))
}

// TidyAddress stores anew the users whom an earlier version indexed under an
// address with invisible characters. Call it in a transaction.
func (s *Service) TidyAddress(ctx context.Context, stored notify.Ref) error {
	users, err := s.Store.Aliased(ctx, stored.String())
	for i := 0; i < len(users) && err == nil; i++ {
		// One that no longer passes the checks stays as it is.
		if err = s.change(ctx, users[i], func(notify.Object) {}); fault.Status(err) != 0 {
			err = nil
		}
	}
	return err
}

// UsernameAlias is the name under which the users with a username are indexed.
func UsernameAlias(name string) string { return "username:" + strings.ToLower(name) }

// UsersByName returns the users who have a username, in any case.
func (s *Service) UsersByName(ctx context.Context, username string) ([]notify.Ref, error) {
	return s.Store.Aliased(ctx, UsernameAlias(username))
}

// UserByEmail returns the only user who has an address.
func (s *Service) UserByEmail(ctx context.Context, address string) (notify.Ref, error) {
	users, err := s.UsersByEmail(ctx, address)
	if err != nil {
		return notify.Ref{}, err
	}
	if len(users) != 1 {
		return notify.Ref{}, fault.NotFound("No single user has the address %.80q.", address)
	}
	return users[0], nil
}

// Community finds a community by its id or its slug.
func (s *Service) Community(ctx context.Context, idOrSlug string) (notify.Ref, error) {
	ref := notify.NewRef(notify.KindCommunity, idOrSlug)
	_, missing := s.Get(ctx, ref)
	if !fault.IsNotFound(missing) {
		return ref, missing
	}
	named, err := s.Store.Aliased(ctx, "slug:"+ref.ID)
	if err != nil {
		return ref, err
	}
	if len(named) != 1 {
		return ref, missing
	}
	return named[0], nil
}

// Versions returns a record and all others that share its parent.
func (s *Service) Versions(ctx context.Context, record notify.Ref) ([]notify.Ref, error) {
	body, err := s.Get(ctx, record)
	if parent := ParentOf(body); parent != "" {
		return s.Store.Aliased(ctx, "parent:"+parent)
	}
	return []notify.Ref{record}, err
}

// ParentOf returns the id that a record's versions share, or "".
func ParentOf(record notify.Object) string {
	if parent, ok := record["parent"].(notify.Object); ok {
		return notify.IDOf(parent["id"])
	}
	return notify.IDOf(record["parent"])
}

var doiSpelling = regexp.MustCompile(`^(?:((?:https?://)?(?:dx\.|www\.)?doi\.org/|https?://hdl\.handle\.net/)|(?:urn:|info:)?doi[:/]\s*)?(10\.[0-9.]+)(?:/|%2f)(.+)$`)

// NormalDOI returns a DOI, given in any usual spelling, as 10.x/y in lower
// case. For other text it returns "".
func NormalDOI(text string) string {
	match := doiSpelling.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if match == nil {
		return ""
	}
	suffix := match[3]
	if isURL := match[1] != ""; isURL {
		if end := strings.IndexAny(suffix, "?#"); end >= 0 {
			suffix = suffix[:end]
		}
		if plain, err := url.PathUnescape(suffix); err == nil {
			suffix = strings.ToLower(plain)
		}
	}
	suffix = strings.TrimRightFunc(suffix, func(r rune) bool { return r == '/' || unicode.IsSpace(r) })
	if suffix == "" || strings.ContainsFunc(suffix, unicode.IsControl) {
		return ""
	}
	return match[2] + "/" + suffix
}

// NormalPage returns what two spellings of one web page share: host, path and
// query. For anything but an HTTP(S) URL it returns "".
func NormalPage(text string) string {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || !utf8.ValidString(u.RawQuery) || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	host := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":443"), ":80")
	page := host + (&url.URL{Path: strings.TrimSuffix(u.Path, "/")}).EscapedPath()
	if u.RawQuery != "" {
		page += "?" + u.RawQuery
	}
	return page
}
