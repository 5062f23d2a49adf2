// Package store creates, upgrades and locks the databases of the embedded Temporal.
// Each change of schema is one transaction, so a kill leaves the old schema or the new.
package store

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// upgrade is one folder of Temporal's versioned schema.
type upgrade struct {
	Version       string   `json:"CurrVersion"`
	MinCompatible string   `json:"MinCompatibleVersion"`
	Files         []string `json:"SchemaUpdateCqlFiles"`
	scripts       []string
}

// An index cannot be built concurrently in a transaction, and need not be: the server is not running yet.
var concurrently = regexp.MustCompile(`(?i)\bINDEX\s+CONCURRENTLY\b`)

// upgradesAfter returns the upgrades past a version, oldest first. "" is before them all.
func upgradesAfter(schema fs.FS, version string) ([]upgrade, error) {
	manifests, err := fs.Glob(schema, "versioned/*/manifest.json")
	if err != nil {
		return nil, err
	}
	var upgrades []upgrade
	for _, manifest := range manifests {
		var u upgrade
		data, err := fs.ReadFile(schema, manifest)
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(data, &u); err != nil {
			return nil, fmt.Errorf("%s: %w", manifest, err)
		}
		if compareVersions(u.Version, version) <= 0 {
			continue
		}
		for _, file := range u.Files {
			script, err := fs.ReadFile(schema, path.Join(path.Dir(manifest), file))
			if err != nil {
				return nil, err
			}
			u.scripts = append(u.scripts, allowDropped(concurrently.ReplaceAllString(string(script), "INDEX")))
		}
		upgrades = append(upgrades, u)
	}
	slices.SortFunc(upgrades, func(a, b upgrade) int { return compareVersions(a.Version, b.Version) })
	return upgrades, nil
}

func compareVersions(a, b string) int {
	numbers := func(version string) (parts []int) {
		for part := range strings.SplitSeq(version, ".") {
			n, _ := strconv.Atoi(part)
			parts = append(parts, n)
		}
		return parts
	}
	return slices.Compare(numbers(a), numbers(b))
}

// EscapePath escapes a file path or a database name for the path of a connection URL.
func EscapePath(name string) string { return (&url.URL{Path: name}).EscapedPath() }
