// Package mailstatus reads what mail servers say, in a reply or in a bounce.
package mailstatus

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// statusCode does not match within an IP address or a version.
	statusCode = regexp.MustCompile(`(?:^|[^\w.])([245]\.\d{1,3}\.\d{1,3})(?:$|[^\w.]|\.(?:$|\D))`)
	nameOrLink = regexp.MustCompile(`[^\s:]*[@/]\S*`)

	saysUnknown = regexp.MustCompile(`(?i)(?:user|recipient|mailbox|address|account|alias|domain|host)(?: name)?(?: is| was)? (?:unknown|not found|not known|invalid)|mailbox (?:is )?unavailable|not a valid mailbox|` +
		`(?:unknown|invalid|no such|non-?existent) (?:local |e-?mail )?(?:user|recipient|mailbox|address|account|domain)|` +
		`(?:does ?n[o']t|no longer) exists?|doesn't have an? [\w.]+ account|no mailbox here|unroute?able (?:address|mail domain)|recip(?:ient)?notfound|` +
		`(?:could ?n[o']t be|was ?n[o']t) found|couldn't find any host|` +
		`(?:account|mailbox|address)[\w ]{0,40} (?:disabled|deactivated|inactive|discontinued)|nicht gefunden|existiert nicht|unbekannt`)
	// saysOther finds a cause that is not the address, or that may pass.
	saysOther = regexp.MustCompile(`(?i)\bsender\b|mail from|from address|\bhelo\b|client host|\b(?:full|voll)\b|quota|storage|spam|polic(?:y|ies)|` +
		`block|black ?list|reputation|relay(?:ing| access| not)|authenticat|temporar|try again later|at a rate|too (?:many|large|long|quickly)|\b4\d\d[ -]`)
)

// In returns the enhanced status code in a text, or "".
func In(text string) string {
	if match := statusCode.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

// Words returns a text without its addresses and links, which may hold any word.
func Words(text string) string { return nameOrLink.ReplaceAllString(text, "") }

// NoSuchAddress reports whether a permanent failure says that the address does not
// exist. In doubt it says no: a wrong yes keeps mail from someone.
func NoSuchAddress(status, text string) bool {
	words := Words(text)
	switch {
	case saysOther.MatchString(words):
		return false
	case slices.Contains([]string{"5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"}, status):
		return true
	}
	// These leave it to the words.
	vague := status == "" || strings.HasPrefix(status, "5.0.") || slices.Contains([]string{"5.1.0", "5.2.0", "5.2.1", "5.3.0", "5.4.4", "5.5.0"}, status)
	return vague && saysUnknown.MatchString(words)
}
