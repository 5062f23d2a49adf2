package parse

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/mailstatus"
)

const (
	maxNotice      = 64 << 10
	delayedSubject = `^(?:warning: (?:message|could not)|delivery delayed|delayed mail|delivery status notification \(delay|zustellung verzögert|verzögerte zustellung)`
)

var (
	// returnedMail is the line after which a plain bounce quotes the mail.
	returnedMail = regexp.MustCompile(`(?im)^[ \t>]*(?:-{2,}.*(?:copy of|original (?:message|header)|header of the original|message header).*|` +
		`original message (?:headers|follows).*|ursprüngliche nachrichten(?:kopf|köpfe).*|(?:return-path|received|message-id):)`)
	// The subject is the original mail's, and so a user's text.
	subjectLine = regexp.MustCompile(`(?im)^[ \t]*(?:subject|betreff|the subject of the message is):.*$`)

	saysFinal   = regexp.MustCompile(`(?i)permanent(?:ly| error| fail)|given up|not going to try again`)
	saysDelayed = regexp.MustCompile(`(?i)not yet been delivered|n[o']t been delivered yet|(?:is|been) delayed|warning (?:message )?only|only a warning|` +
		`will (?:keep trying|retry|be retried)|attempts will continue|verzögert|noch nicht (?:zugestellt|übermittelt)`)
	saysFailed = regexp.MustCompile(`(?i)(?:could|can|was) ?n[o']t (?:be )?deliver|(?:unable|n[o']t able) to deliver|delivery (?:has |to .{1,60} )?failed|` +
		`did not reach|undeliverable|unzustellbar|fehler bei der (?:nachrichten)?zustellung|nicht (?:zugestellt|erreicht)`)
	subjectSaysDelayed = regexp.MustCompile(`(?i)` + delayedSubject)
	subjectSaysSuccess = regexp.MustCompile(`(?i)^delivery status notification \((?:success|relay)`)

	// addressLines begin what a notice says about one address. The first group is the address, and the second, if any, the start of the words.
	addressLines = []*regexp.Regexp{
		regexp.MustCompile(`^<(` + addressPattern + `)>(?: \(expanded from [^)]*\))?:(.*)$`),                  // qmail, Postfix
		regexp.MustCompile(`^(` + addressPattern + `)(?::(.*)| (?:on|am) .*\d.*)?$`),                          // Exim, Exchange
		regexp.MustCompile(`^[^:]{0,100}(?:\(|<|<mailto:)(` + addressPattern + `)[)>](?: ?<mailto:[^>]*>)?$`), // Exchange, with a name
		regexp.MustCompile(`^(?:Your message to|Ihre Nachricht an) (` + addressPattern + `)`),                 // Microsoft 365
	}
	forwardedFrom = regexp.MustCompile(`(?:generated|expanded) from <?(` + addressPattern + `)`)
	replyCode     = regexp.MustCompile(`(?:^|[\s'#:])[45]\d\d[ -]`)
)

// splitNotice parts what a mail system wrote from the mail that it quotes.
func splitNotice(text string) (notice, returned string) {
	if at := returnedMail.FindStringIndex(text); at != nil {
		text, returned = text[:at[0]], text[at[0]:]
	}
	text = strings.ReplaceAll(text[:min(len(text), maxNotice)], "’", "'")
	return subjectLine.ReplaceAllString(text, ""), returned
}

// plainAction returns "" for a notice that says neither.
func (m *Message) plainAction(notice string) string {
	switch notice = oneLine(notice); {
	case subjectSaysSuccess.MatchString(m.Subject):
		return "delivered"
	case subjectSaysDelayed.MatchString(m.Subject):
		return Delayed
	case saysFinal.MatchString(notice):
		return Failed
	case saysDelayed.MatchString(notice):
		return Delayed
	case saysFailed.MatchString(notice), reportSubject.MatchString(m.Subject), m.Header.Get("X-Failed-Recipients") != "":
		return Failed
	}
	return ""
}

// plainOutcomes reads a notice in which each address has a line, and its reason the lines below.
func (m *Message) plainOutcomes(notice string) (outcomes []Outcome) {
	action := m.plainAction(notice)
	if action == "" {
		return nil
	}
	lines := strings.Split(notice, "\n")
	for i, blocks := 0, 0; i < len(lines) && blocks < maxOutcomes; i++ {
		address, words := addressLine(lines[i])
		if address == "" {
			continue
		}
		blocks++
		words = oneLine(words + " " + paragraph(lines[i+1:], words == ""))
		o := Outcome{Address: address, Action: action, Words: words}
		if match := forwardedFrom.FindStringSubmatch(lines[i] + words); match != nil {
			o.Original = strings.ToLower(match[1])
		}
		// Exchange names an address twice: with advice, and then with the server's answer.
		if at := slices.IndexFunc(outcomes, func(known Outcome) bool { return known.Address == address }); at < 0 {
			outcomes = append(outcomes, o)
		} else if hasCode(words) && !hasCode(outcomes[at].Words) {
			outcomes[at] = o
		}
	}
	if len(outcomes) == 0 {
		outcomes = []Outcome{{Address: addressIn(m.Header.Get("X-Failed-Recipients")), Action: action}}
	}
	if only := &outcomes[0]; len(outcomes) == 1 && !hasCode(only.Words) {
		if at := slices.IndexFunc(lines, hasCode); at >= 0 {
			only.Words = cmp.Or(paragraph(lines[at:], false), only.Words)
		}
	}
	return outcomes
}

func hasCode(words string) bool { return mailstatus.In(words) != "" || replyCode.MatchString(words) }

func addressLine(line string) (address, words string) {
	if line = strings.TrimSpace(line); strings.Contains(line, "@") {
		for _, pattern := range addressLines {
			if match := pattern.FindStringSubmatch(line); match != nil && !hasCode(line[:strings.Index(line, match[1])]) {
				return strings.ToLower(match[1]), strings.Join(match[2:], "")
			}
		}
	}
	return "", ""
}

// paragraph joins lines up to a blank one, or to one for the next address.
func paragraph(lines []string, mayStartBlank bool) string {
	const most = 20
	var words []string
	for _, line := range lines[:min(len(lines), most)] {
		line = strings.TrimSpace(line)
		if address, _ := addressLine(line); address != "" || line == "" && (len(words) > 0 || !mayStartBlank) {
			break
		}
		if line != "" {
			words = append(words, line)
		}
	}
	return strings.Join(words, " ")
}
