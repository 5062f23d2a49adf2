package parse

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/mailstatus"
)

const (
	maxOutcomes, maxIDs = 50, 5
	maxWords            = 600
	maxAddress          = 320
)

// Report is what a mail system says about a mail that it was given.
type Report struct {
	// IDs may name that mail. Each is a Message-ID up to its @.
	IDs []string `json:"-"`
	// Copy says that the mail was the copy for DOCKET_MAIL_CC and DOCKET_MAIL_BCC.
	Copy     bool      `json:"-"`
	Outcomes []Outcome `json:"outcomes"`
}

// The actions of RFC 3464 that matter. Any other says that the mail went on.
const (
	Failed  = "failed"
	Delayed = "delayed"
)

// Outcome is what became of the mail for one address.
type Outcome struct {
	// Address may be "". Original is the address that was forwarded to it, if the report says.
	Address  string `json:"address"`
	Original string `json:"original"`
	Action   string `json:"action"`
	// Status is a code of RFC 3463, such as 5.1.1, or "".
	Status string `json:"status"`
	// Words are the server's.
	Words string `json:"words"`
}

// Names reports whether the outcome is about an address.
func (o Outcome) Names(address string) bool {
	return SameAddress(o.Address, address) || SameAddress(o.Original, address)
}

var (
	daemon        = regexp.MustCompile(`(?i)(?:^|<)(?:mailer[-_]?daemon|mail[-_.]?daemon|postmaster|microsoftexchange[0-9a-f]{32})(?:@|>|\s|$)`)
	reportSubject = regexp.MustCompile(`(?i)^(?:undeliver(?:able|ed)|unzustellbar|failure notice|returned mail|mail delivery failed|` +
		`delivery (?:status notification|failure|has failed))|` + delayedSubject)
)

// Report returns nil unless a mail system wrote the mail. One that is not understood has no outcomes.
func (m *Message) Report() *Report {
	_, failedRecipients := m.Header["X-Failed-Recipients"]
	// A person may write from postmaster@, and then answers as people do.
	fromDaemon := daemon.MatchString(m.Header.Get("From")) && !answerSubject.MatchString(m.Subject)
	if m.status == "" && !failedRecipients && !fromDaemon && (m.Automatic() == "" || !reportSubject.MatchString(m.Subject)) {
		return nil
	}
	// The returned mail holds users' text, so nothing in it may count as the report's own.
	notice, returned := splitNotice(m.Text())
	r := &Report{Outcomes: statusOutcomes(m.status)}
	plain := m.plainOutcomes(notice)
	if len(r.Outcomes) == 0 {
		r.Outcomes = plain
	}
	for i := range r.Outcomes {
		o := &r.Outcomes[i]
		if at := slices.IndexFunc(plain, func(p Outcome) bool { return o.Names(p.Address) }); o.Words == "" && at >= 0 {
			o.Words = plain[at].Words
		}
		// Exim gives the status of every failure as 5.0.0.
		if said := mailstatus.In(o.Words); said != "" && (o.Status == "" || strings.HasSuffix(o.Status, ".0") && said[0] == o.Status[0]) {
			o.Status = said
		}
		o.Words = input.Storable(oneLine(o.Words), maxWords)
		o.Address, o.Original = input.Storable(o.Address, maxAddress), input.Storable(o.Original, maxAddress)
	}
	quoted := quotedFields(cmp.Or(m.returned, returned))
	r.Copy = quoted["x-docket-copy"] != ""
	if r.IDs = localParts(quoted["message-id"] + " <" + quoted["x-docket-delivery"] + "@>"); len(r.IDs) == 0 {
		r.IDs = localParts(m.Header.Get("In-Reply-To") + " " + m.Header.Get("References"))
	}
	return r
}

var (
	answerSubject = regexp.MustCompile(`(?i)^(?:re|aw):`)
	messageID     = regexp.MustCompile(`(?:^|[<\s])([\w.-]{1,100})@`)
	field         = regexp.MustCompile(`^[ \t>]*([A-Za-z][\w-]*):[ \t]*(.*)$`)
)

func localParts(ids string) (parts []string) {
	for _, match := range messageID.FindAllStringSubmatch(ids, maxIDs) {
		parts = append(parts, strings.ToLower(match[1]))
	}
	return parts
}

// Answers returns the mail that this one answers, as its Message-ID up to the @, or "".
func (m *Message) Answers() string {
	return append(localParts(m.Header.Get("In-Reply-To")), "")[0]
}

// quotedFields returns the headers of a returned mail, which may be indented or
// double-spaced. It stops at the first blank line after the Message-ID.
func quotedFields(returned string) map[string]string {
	fields, name := map[string]string{}, ""
	for line := range strings.SplitSeq(returned[:min(len(returned), maxHeader)], "\n") {
		switch match := field.FindStringSubmatch(line); {
		case match != nil:
			if name = strings.ToLower(match[1]); fields[name] == "" {
				fields[name] = strings.TrimSpace(match[2])
			}
		case strings.TrimSpace(line) == "" && fields["message-id"] != "":
			return fields
		case fields[name] == "": // it was folded before its first word
			fields[name] = strings.TrimSpace(line)
		}
	}
	return fields
}

var (
	folding   = regexp.MustCompile(`\n[ \t]+`)
	blankLine = regexp.MustCompile(`\n[ \t]*\n`)
)

// statusOutcomes reads the fields of RFC 3464. A repeated field begins the next
// recipient too, since some servers leave out the blank line.
func statusOutcomes(status string) (outcomes []Outcome) {
	fields := map[string]string{}
	finish := func() {
		action, _, _ := strings.Cut(strings.ToLower(fields["action"]), " ")
		o := Outcome{
			Address: addressIn(fields["final-recipient"]), Original: addressIn(fields["original-recipient"]),
			Status: mailstatus.In(fields["status"]), Words: afterType(fields["diagnostic-code"]),
		}
		if strings.HasPrefix(action, "fail") || action == "expired" {
			action = Failed
		} else if action == "" && o.Status != "" {
			action = map[byte]string{'5': Failed, '4': Delayed}[o.Status[0]]
		}
		if o.Action, o.Address = input.Storable(action, 20), cmp.Or(o.Address, o.Original); action != "" && len(outcomes) < maxOutcomes {
			outcomes = append(outcomes, o)
		}
		clear(fields)
	}
	for _, group := range blankLine.Split(status, -1) {
		for line := range strings.SplitSeq(folding.ReplaceAllString(group, " "), "\n") {
			if match := field.FindStringSubmatch(line); match != nil {
				name := strings.ToLower(match[1])
				if _, repeated := fields[name]; repeated && slices.Contains([]string{"action", "final-recipient", "original-recipient"}, name) {
					finish()
				}
				fields[name] = strings.TrimSpace(match[2])
			}
		}
		finish()
	}
	return outcomes
}

var valueType = regexp.MustCompile(`^[\w-]+\s*;\s*`)

// afterType drops the start of values such as "smtp; 550 No".
func afterType(value string) string { return valueType.ReplaceAllString(value, "") }

const addressPattern = `[^\s<>()\[\]:;,"@]+@[\p{L}\p{N}](?:[\p{L}\p{N}.-]*[\p{L}\p{N}])?`

var anyAddress = regexp.MustCompile(addressPattern)

func addressIn(value string) string { return strings.ToLower(anyAddress.FindString(value)) }
