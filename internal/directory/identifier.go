package directory

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	schemeORCID = "orcid"
	// maxIdentifier is twice the longest subject that OIDC allows.
	maxIdentifier = 512
)

var orcidSpelling = regexp.MustCompile(`(?i)^(?:(?:https?://)?(?:www\.)?orcid\.org/|orcid:\s*)?(\d{4})[- ]?(\d{4})[- ]?(\d{4})[- ]?(\d{3}[\dx])/?$`)

// normalORCID returns an ORCID iD, given bare or as a URL, as 0000-0000-0000-000X. For other text it returns "".
func normalORCID(text string) string {
	if match := orcidSpelling.FindStringSubmatch(text); match != nil {
		return strings.ToUpper(strings.Join(match[1:], "-"))
	}
	return ""
}

// identifierAlias is the name under which the users with an identifier are indexed, or "" if it can be none.
func identifierAlias(scheme, value string) string {
	scheme = strings.ToLower(strings.TrimSpace(scheme))
	if orcid := normalORCID(value); orcid != "" && scheme == schemeORCID {
		value = orcid
	}
	if scheme == "" || value == "" || strings.Contains(scheme, ":") || len(scheme)+len(value) > maxIdentifier {
		return ""
	}
	return "identifier:" + scheme + ":" + value
}

// UsersByIdentifier returns the users who have an identifier. Only an ORCID iD may be spelled another way.
func (s *Service) UsersByIdentifier(ctx context.Context, scheme, value string) ([]notify.Ref, error) {
	return s.Store.Aliased(ctx, identifierAlias(scheme, value))
}

// readIdentifiers indexes a user's identifiers. It refuses none, since a host may keep anything there for its templates.
func readIdentifiers(e *models.Entity, body notify.Object) {
	var read func(scheme string, item any)
	read = func(scheme string, item any) {
		switch item := item.(type) {
		case []any:
			for _, inner := range item {
				read(scheme, inner)
			}
		case notify.Object:
			if value, ok := item["identifier"]; ok && scheme == "" {
				read(notify.Text(item, "scheme"), value)
			} else if scheme == "" {
				for name, value := range item {
					read(name, value)
				}
			}
		default:
			e.Aliases = append(e.Aliases, identifierAliases(scheme, strings.TrimSpace(invisible.Strip(notify.IDOf(item))))...)
		}
	}
	read("", body["identifiers"])
}

// identifierAliases reads a value of a scheme. Without one, the text is a spreadsheet's cell:
// ORCID iDs and scheme:value, apart by semicolons.
func identifierAliases(scheme, text string) (names []string) {
	if scheme != "" {
		names = []string{identifierAlias(scheme, text)}
	} else {
		for part := range strings.SplitSeq(text, ";") {
			part = strings.TrimSpace(part)
			scheme, value, _ := strings.Cut(part, ":")
			if normalORCID(part) != "" {
				scheme, value = schemeORCID, part
			}
			names = append(names, identifierAlias(scheme, strings.TrimSpace(value)))
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// IndexIdentifiers indexes, once, the identifiers of the users whom an earlier version stored.
func (s *Service) IndexIdentifiers(ctx context.Context) error {
	return s.indexOnce(ctx, "directory/identifier-index", notify.Ref{Kind: notify.KindUser}, readIdentifiers)
}
