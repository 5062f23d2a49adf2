package link

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

// Under reports whether a URL lies at or below a base: the same scheme, host and
// port, and the base's path as whole segments. What a browser might read
// differently, such as a dot segment or a backslash, does not.
func Under(link, base string) bool {
	u, err := url.Parse(link)
	b, baseErr := url.Parse(base)
	if err != nil || baseErr != nil || u.User != nil || u.Host == "" || strings.Contains(u.Path, `\`) || strings.ContainsFunc(link, unicode.IsSpace) {
		return false
	}
	if slices.ContainsFunc(strings.Split(u.Path, "/"), func(segment string) bool { return strings.HasPrefix(segment, "..") }) {
		return false
	}
	return origin(u) == origin(b) && strings.HasPrefix(u.EscapedPath()+"/", strings.TrimSuffix(b.EscapedPath(), "/")+"/")
}

func origin(u *url.URL) [3]string {
	return [3]string{u.Scheme, strings.ToLower(u.Hostname()), cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])}
}
