package directory

import (
	"cmp"
	"context"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/uri"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	maxAlias = 2000
	// conceptAlias goes before the name of a parent's identifier, which stands for all its versions.
	conceptAlias = "concept:"
)

// resolved matches an identifier as the URL of a resolver, and labelled matches what may precede a Handle.
var (
	resolved = regexp.MustCompile(`^(?:https?://)?(?:hdl\.handle\.net|n2t\.net|nbn-resolving\.(?:org|de))/([^?#]+)`)
	labelled = regexp.MustCompile(`^(?:(?:urn:)?(?:hdl|handle):\s*|info:hdl/)`)
)

// pidName returns what the usual spellings of a persistent identifier share, or "" if it cannot be one.
func pidName(text string) string {
	text = strings.TrimSpace(text)
	folded := strings.ToLower(text)
	if doi := NormalDOI(text); doi != "" {
		return "doi:" + doi
	}
	if match := resolved.FindStringSubmatch(folded); match != nil {
		folded = strings.ToLower(unescaped(match[1]))
	} else if page := NormalPage(uri.Encode(text)); page != "" {
		return "page:" + page
	}
	folded = strings.TrimRight(labelled.ReplaceAllString(folded, ""), "/")
	if doi := NormalDOI(folded); doi != "" { // a DOI is a Handle too
		return "doi:" + doi
	}
	if folded == "" {
		return ""
	}
	return "pid:" + folded
}

// NormalHandle returns a Handle, given in any usual spelling, as prefix/suffix in lower case. For other text it returns "".
func NormalHandle(text string) string {
	if handle, is := strings.CutPrefix(pidName(text), "pid:"); is && strings.Contains(handle, "/") {
		return handle
	}
	return ""
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

func usableAlias(name string) bool { return name != "" && len(name) <= maxAlias && input.IsText(name) }

// readPIDs reads out a record's and its parent's pids.<scheme>.identifier. It passes over what is unusable, and refuses nothing.
func readPIDs(e *models.Entity, body notify.Object) {
	const most = 50
	if e.Ref.Kind != notify.KindRecord {
		return
	}
	add := func(prefix, name string) {
		if name != "" && usableAlias(prefix+name) && !slices.Contains(e.Aliases, prefix+name) {
			e.Aliases = append(e.Aliases, prefix+name)
		}
	}
	// A service repeats the landing page as it was sent: encoded.
	if page := NormalPage(uri.Encode(notify.Text(body, "links.self_html"))); page != "" {
		add("", "page:"+page)
	}
	for path, prefix := range map[string]string{"pids": "", "parent.pids": conceptAlias} {
		pids, _ := notify.Lookup(body, path).(notify.Object)
		for _, scheme := range slices.Sorted(maps.Keys(pids))[:min(len(pids), most)] {
			pid, _ := pids[scheme].(notify.Object)
			identifier := strings.TrimSpace(notify.IDOf(pid["identifier"]))
			name := pidName(identifier)
			if add(prefix, name); strings.HasPrefix(name, "pid:") && !strings.Contains(identifier, ":") {
				add(prefix, pidName(scheme+":"+identifier)) // as in arxiv:2101.00001
			}
		}
	}
}

// RecordsAt returns the records that claim a landing page or a persistent identifier, by id.
// An identifier of a parent names all its versions.
func (s *Service) RecordsAt(ctx context.Context, location string) (records []notify.Ref, err error) {
	names := []string{pidName(location)}
	if page := NormalPage(location); page != "" {
		names = append(names, "page:"+page)
	}
	if records, err = s.recordsNamed(ctx, slices.Compact(names)); err == nil && records == nil && unescaped(location) != location {
		return s.recordsNamed(ctx, []string{pidName(unescaped(location))})
	}
	return records, err
}

// PreferOwners narrows some records to those whose landing page, DOI or parent's DOI a location is, if
// there are any. The others only list it under another scheme, where anything may be written.
func (s *Service) PreferOwners(ctx context.Context, location string, records []notify.Ref) ([]notify.Ref, error) {
	if len(records) < 2 || location == "" {
		return records, nil
	}
	names := []string{pidName(location), pidName(unescaped(location))}
	owners := map[notify.Ref]bool{}
	for page := range slices.Chunk(records, 100) {
		bodies, err := s.Expand(ctx, page...)
		if err != nil {
			return nil, err
		}
		for ref, body := range bodies {
			isAt := func(path string) bool {
				name := pidName(notify.Text(body, path))
				return name != "" && slices.Contains(names, name)
			}
			own := []notify.Ref{ref}
			if !owners[ref] && isAt("parent.pids.doi.identifier") {
				if own, err = s.Versions(ctx, ref); err != nil {
					return nil, err
				}
			} else if !isAt("links.self_html") && !isAt("doi") && !isAt("pids.doi.identifier") {
				continue
			}
			for _, version := range own {
				owners[version] = true
			}
		}
	}
	if len(owners) == 0 {
		return records, nil
	}
	return slices.DeleteFunc(slices.Clone(records), func(ref notify.Ref) bool { return !owners[ref] }), nil
}

func (s *Service) recordsNamed(ctx context.Context, names []string) ([]notify.Ref, error) {
	found := map[notify.Ref]bool{}
	for _, name := range names {
		if !usableAlias(name) {
			continue
		}
		own, err := s.Store.Aliased(ctx, name)
		if err != nil {
			return nil, err
		}
		children, err := s.Store.Aliased(ctx, conceptAlias+name)
		if err != nil {
			return nil, err
		}
		for _, child := range children {
			if found[child] {
				continue
			}
			versions, err := s.Versions(ctx, child)
			if err != nil {
				return nil, err
			}
			for _, version := range versions {
				found[version] = true
			}
		}
		for _, record := range own {
			found[record] = true
		}
	}
	return slices.SortedFunc(maps.Keys(found), func(a, b notify.Ref) int { return cmp.Compare(a.ID, b.ID) }), nil
}
