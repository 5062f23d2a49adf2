package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
)

// Stray is a variable that looks like one of Docket's, and is none.
type Stray struct {
	Name string
	// Meant is the setting that it is closest to, or "".
	Meant string
}

// Advice says what to do about it.
func (s Stray) Advice() string {
	switch {
	case s.Meant == "":
		return "See docket --help for the settings"
	case s.Name == s.Meant+"_FILE":
		return "Put the file's content, not its name, in " + s.Meant
	}
	return "Rename it if you meant " + s.Meant
}

// serviceLink matches what Kubernetes sets for a service whose name starts with docket.
var serviceLink = regexp.MustCompile(`^DOCKET_(\w+_)?(SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_\w+)$|^DOCKET_(\w+_)?PORT=\w+://`)

// Strays finds, in entries of the form NAME=value, the variables that were meant for Docket but name none of its settings.
func Strays(environment, settings []string) (strays []Stray) {
	for _, entry := range slices.Sorted(slices.Values(environment)) {
		name, value, _ := strings.Cut(strings.TrimPrefix(entry, "\ufeff"), "=")
		if strings.TrimSpace(value) == "" || slices.Contains(settings, name) || serviceLink.MatchString(name) || serviceLink.MatchString(entry) {
			continue
		}
		meant := closest(name, settings)
		if ours := strings.HasPrefix(strings.ToUpper(name), "DOCKET_"); ours || meant != "" && !strings.HasPrefix(name, "DOCKER_") {
			strays = append(strays, Stray{name, meant})
		}
	}
	return strays
}

// closest prefers a setting with the same letters, then one slip, then one that has the name's words and one more or less.
func closest(name string, settings []string) string {
	letters, words := input.Letters(name), strings.Split(strings.ToUpper(name), "_")
	within := func(some, all []string) bool {
		return len(some) > 1 && len(all)-len(some) <= 1 && !slices.ContainsFunc(some, func(word string) bool { return !slices.Contains(all, word) })
	}
	for _, like := range []func(string) bool{
		func(setting string) bool { return input.Letters(setting) == letters },
		func(setting string) bool { return input.Near(letters, input.Letters(setting)) },
		func(setting string) bool {
			own := strings.Split(setting, "_")
			return words[0] == own[0] && (within(words, own) || within(own, words))
		},
	} {
		if i := slices.IndexFunc(settings, like); i >= 0 {
			return settings[i]
		}
	}
	return ""
}
