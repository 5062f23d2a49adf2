package parse

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// statusCode does not match within an IP address or a version.
	statusCode = regexp.MustCompile(`(?:^|[^\w.])([245]\.\d{1,3}\.\d{1,3})(?:$|[^\w.]|\.(?:$|\D))`)
	nameOrLink = regexp.MustCompile(`[^\s:]*[@/]\S*`)

	saysUnknown = regexp.MustCompile(`(?i)(?:user|recipient|mailbox|address|account|alias|domain|host)(?: name)?(?: is| was)? (?:unknown|not found|not known)|` +
		`(?:unknown|invalid|no such|non-?existent) (?:local |e-?mail )?(?:user|recipient|mailbox|address|account|domain)|` +
		`(?:does ?n[o']t|no longer) exists?|no mailbox here|unroute?able (?:address|mail domain)|recip(?:ient)?notfound|` +
		`(?:could ?n[o']t be|was ?n[o']t) found|couldn't find any host|` +
		`(?:account|mailbox|address)[\w ]{0,40} (?:disabled|deactivated|inactive|discontinued)|nicht gefunden|existiert nicht|unbekannt`)
	// saysOther finds a cause that is not the address, or that may pass.
	saysOther = regexp.MustCompile(`(?i)\bsender\b|mail from|from address|\bhelo\b|client host|\b(?:full|voll)\b|quota|storage|spam|polic(?:y|ies)|` +
		`block|black ?list|reputation|relay(?:ing| access| not)|authenticat|temporar|try again later|too (?:many|large|long)|\b4\d\d[ -]`)
)

func statusIn(text string) string {
	if match := statusCode.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

// NoSuchAddress reports whether the mail failed because its address does not
// exist. In doubt it says no: a wrong yes keeps all later mail from someone.
func (o Outcome) NoSuchAddress() bool {
	words := nameOrLink.ReplaceAllString(o.Words, "")
	switch {
	case o.Action != Failed, saysOther.MatchString(words):
		return false
	case slices.Contains([]string{"5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"}, o.Status):
		return true
	}
	// These leave it to the words.
	vague := o.Status == "" || strings.HasPrefix(o.Status, "5.0.") || slices.Contains([]string{"5.1.0", "5.2.0", "5.2.1", "5.3.0", "5.4.4", "5.5.0"}, o.Status)
	return vague && saysUnknown.MatchString(words)
}

// Summary is the server's words, with the status if they lack it and it adds anything.
func (o Outcome) Summary() string {
	switch {
	case o.Words == "" && o.Status == "":
		return "The server gave no reason."
	case strings.Contains(o.Words, o.Status), o.Words != "" && strings.HasSuffix(o.Status, ".0.0"):
		return o.Words
	}
	return strings.TrimSpace(o.Status + " " + o.Words)
}
