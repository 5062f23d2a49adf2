package pass

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/link"
)

// Bases are the URLs under which a caller's link must lie.
type Bases []string

// refusal says why a link is not allowed, or returns "".
func (bases Bases) refusal(url string) string {
	if url == "" || slices.ContainsFunc(bases, func(base string) bool { return link.Under(url, base) }) {
		return ""
	}
	return "it does not lie under " + strings.Join(bases, " or ") + "; DOCKET_LINK_BASES sets where links may lead"
}
