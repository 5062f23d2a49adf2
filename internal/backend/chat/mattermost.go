package chat

import (
	"regexp"
	"strings"
)

// mattermostLimit is in characters, so as many bytes always fit. A longer text is split into several posts.
const mattermostLimit = 16383

var (
	// Backslash pairs come first, so that an escaped bracket starts no link.
	mattermostMarks = regexp.MustCompile(`\\[\\<>\]&]|\]\((?:https?|mailto):[^\s()<>]*\)|<https?://[^\s<>|]*>|<|@\x{200b}?|&(?:#0*64|#[xX]0*40|commat);`)
	// Mattermost takes an @ for a mention unless it is inside a word.
	leadingAt = regexp.MustCompile(`(^|[^A-Za-z0-9])@+`)
)

type mattermostPost struct {
	Text string `json:"text"`
}

// formatMattermost leaves the Markdown as it is, but for two things that the
// server does whatever the backslashes say: it looks for @names, also spelled
// with an entity, and it rewrites Slack's <!channel>, <user id> and <url|text>.
func formatMattermost(markdown string) ([]byte, error) {
	text := mattermostMarks.ReplaceAllStringFunc(markdown, func(mark string) string {
		switch {
		case mark == `\<` || mark == "<":
			return "&lt;"
		case mark == `\>`:
			return "&gt;"
		case mark[0] == '@' || mark[0] == '&':
			return muted("@")
		}
		return leadingAt.ReplaceAllStringFunc(mark, func(at string) string { return strings.ReplaceAll(at, "@", "%40") })
	})
	return encode(mattermostPost{Text: shorten(text, mattermostLimit)})
}
