package config

import (
	"fmt"
	"net/url"
	"strings"

	"golang.org/x/net/idna"
)

// Origins is a list of web origins, each as browsers write it in the header Origin.
type Origins struct{ List []string }

// UnmarshalText reads a list separated by commas or spaces.
func (o *Origins) UnmarshalText(text []byte) error {
	var words Words
	_ = words.UnmarshalText(text) // it takes any text
	for _, item := range words.List {
		origin, err := parseOrigin(item)
		if err != nil {
			return err
		}
		o.List = append(o.List, origin)
	}
	return nil
}

func parseOrigin(text string) (string, error) {
	if strings.Contains(text, "*") {
		return "", fmt.Errorf("%.80q has a wildcard; list each origin, such as https://repository.example.org", text)
	}
	u, err := url.Parse(text)
	if err != nil || !isWebURL(text) || u.Hostname() == "" {
		return "", fmt.Errorf("%.80q is not an origin; write a scheme and a host, such as https://repository.example.org", text)
	}
	host := strings.TrimSuffix(strings.TrimSuffix(u.Host, map[string]string{"http": ":80", "https": ":443"}[u.Scheme]), ":")
	if host, err = idna.ToASCII(strings.ToLower(host)); err != nil {
		return "", fmt.Errorf("%.80q has no valid host name", text)
	}
	origin := u.Scheme + "://" + host
	if u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "" {
		return "", fmt.Errorf("an origin has only a scheme, a host and a port; write %s, which admits all of that site's pages", origin)
	}
	return origin, nil
}
