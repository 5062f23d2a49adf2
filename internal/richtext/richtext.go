// Package richtext cleans the HTML that people write.
package richtext

import (
	"html"
	"strings"

	"github.com/microcosm-cc/bluemonday"
)

var (
	sanitiser = func() *bluemonday.Policy {
		policy := bluemonday.UGCPolicy()
		policy.AllowDataURIImages()
		return policy
	}()
	tagStripper = bluemonday.StrictPolicy()
)

// Clean returns HTML as it may be stored and shown.
func Clean(markup string) string { return strings.TrimSpace(sanitiser.Sanitize(markup)) }

// Stored returns HTML from the database as it may be shown.
func Stored(markup string) string { return Clean(markup) }

// IsEmpty reports whether clean HTML has neither text nor an image.
func IsEmpty(clean string) bool {
	return strings.TrimSpace(html.UnescapeString(tagStripper.Sanitize(clean))) == "" && !strings.Contains(clean, "<img")
}
