package parse

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// ErrTooLong means that the writer's own text may go on past what was read.
var ErrTooLong = errors.New("its text is too long")

// Reply returns what the writer added, without quoted text and signature. An
// error says why that cannot be known for sure.
func (m *Message) Reply() (string, error) {
	page := m.page()
	plain, plainErr := m.plain.own(m.plain.content)
	rich, richErr := m.html.own(page.text)
	switch {
	case strings.TrimSpace(m.plain.content) == "" && m.plain.problem == nil:
		return rich, richErr
	case rich == "" || richErr != nil:
		return plain, plainErr
	// Only HTML marks some signatures, and its lines are not wrapped.
	case plainErr != nil, page.signed, slices.Equal(strings.Fields(plain), strings.Fields(rich)):
		return rich, nil
	}
	return plain, nil
}

var (
	invisible  = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\ufeff", "", "\ufffc", "", "\u200b", "")
	imageMark  = regexp.MustCompile(`\[cid:[^\]\s]*\]`)
	blankLines = regexp.MustCompile(`\n{3,}`)
)

func (t text) own(content string) (string, error) {
	t.content = content
	t.clip("\n", maxLines)
	lines := strings.Split(imageMark.ReplaceAllString(invisible.Replace(t.content), ""), "\n")
	var kept []string
	passages, quotes := ownPassages(lines)
	for _, passage := range passages {
		for _, line := range withoutSignature(passage) {
			kept = append(kept, strings.TrimRightFunc(line, unicode.IsSpace))
		}
		kept = append(kept, "")
	}
	own := strings.TrimSpace(blankLines.ReplaceAllString(strings.Join(kept, "\n"), "\n\n"))
	if t.problem == nil && t.clipped && !quotes {
		return own, ErrTooLong
	}
	return own, t.problem
}

func isQuoted(line string) bool { return strings.HasPrefix(line, ">") }

func isBlank(line string) bool { return strings.TrimSpace(line) == "" }

// ownPassages returns the runs of lines between the quotes, and whether there are any quotes.
func ownPassages(lines []string) (passages [][]string, quotes bool) {
	whole := len(lines)
	lines = lines[:unmarkedQuote(lines)]
	// Above the line that introduces the quoted mail, a ">" is the writer's own.
	start := 0
	for i := range lines {
		if startsQuote(lines, i) && (attribution(lines[:i]) > 0 || attribution([]string{strings.TrimLeft(lines[i], "> ")}) > 0) {
			start = i
			break
		}
	}
	from := 0
	for i := start; i < len(lines); i++ {
		if isQuoted(lines[i]) {
			if from < i {
				passages = append(passages, lines[from:i-attribution(lines[from:i])])
			}
			from, quotes = i+1, true
		}
	}
	return append(passages, lines[from:]), quotes || len(lines) < whole
}

func startsQuote(lines []string, i int) bool {
	return isQuoted(lines[i]) && (i == 0 || !isQuoted(lines[i-1]))
}

const clock = `\d{1,2}:\d\d`

var (
	// Each is tried on one line, and then on those that wrapping may have made of it.
	attributions = regexp.MustCompile(`^(?:On .*\d.* wrote|Am .*\d.* schrieb(?: .*)?|.{1,120} schrieb am .*\d.*|.{1,120} wrote on .*\d.*) ?:$`)
	// In another language, or another program's words, it still has these.
	likeAttribution = regexp.MustCompile(`\b(?:wrote|writes|schrieb|a écrit|escribió) ?:$|^Zitat von .*:$|^Quoting .*:$|\d.*<\S+@\S+>.*:$`)
	sentenceEnd     = regexp.MustCompile(`\pL{3}[.!?]\s*$`)
	timeAndAddress  = regexp.MustCompile(clock + `.*@|@.*` + clock)
)

// attribution counts the last lines that only introduce a quote, as "On Monday, Ada wrote:" does.
func attribution(lines []string) int {
	const wrapped, maxBytes = 3, 500
	end := len(lines)
	for end > 0 && isBlank(lines[end-1]) {
		end--
	}
	if end == 0 || len(lines[end-1]) > maxBytes || !strings.HasSuffix(strings.TrimSpace(lines[end-1]), ":") {
		return 0
	}
	for from := end - 1; from >= max(0, end-wrapped) && !isBlank(lines[from]) && !isQuoted(lines[from]) && len(lines[from]) <= maxBytes; from-- {
		if from < end-1 && sentenceEnd.MatchString(lines[from]) {
			break
		}
		if attributions.MatchString(oneLine(strings.Join(lines[from:end], " "))) {
			return len(lines) - from
		}
	}
	if likeAttribution.MatchString(oneLine(lines[end-1])) {
		return len(lines) - end + 1
	}
	return 0
}

var (
	divider = regexp.MustCompile(`(?i)^(?:-{2,} ?(?:original[ -]?(?:message|nachricht)|ursprüngliche nachricht|forwarded message|weitergeleitete nachricht) ?-{2,}|` +
		`begin forwarded message:|anfang der weitergeleiteten nachricht:)$`)
	rule       = regexp.MustCompile(`^[_-]{10,}$`)
	fromField  = regexp.MustCompile(`^\*?(?:From|Von) ?:\*? *\S`)
	otherField = regexp.MustCompile(`^\*?(?:Sent|Date|To|Cc|Subject|Reply[ -]To|Gesendet|Datum|An|Betreff|Antworten an) ?:`)
)

// unmarkedQuote returns the line from which the rest is quoted without any ">", as Outlook does.
func unmarkedQuote(lines []string) int {
	for i, line := range lines {
		switch line = strings.TrimSpace(line); {
		case isQuoted(line):
		case divider.MatchString(line) && !isQuoted(nextText(lines[i+1:])):
			return i
		case fromField.MatchString(line) && isHeaderBlock(lines[i+1:]):
			for i > 0 && (isBlank(lines[i-1]) || rule.MatchString(strings.TrimSpace(lines[i-1]))) {
				i--
			}
			return i
		case strings.HasSuffix(line, ":") && !isQuoted(nextText(lines[i+1:])):
			// People write such lines too, but without the minute and the address.
			if from := i + 1 - attribution(lines[:i+1]); timeAndAddress.MatchString(strings.Join(lines[from:i+1], " ")) {
				return from
			}
		}
	}
	return len(lines)
}

func nextText(lines []string) string {
	if at := slices.IndexFunc(lines, func(line string) bool { return !isBlank(line) }); at >= 0 {
		return lines[at]
	}
	return ""
}

// isHeaderBlock reports whether two more headers follow a From line, whose address may have been wrapped.
func isHeaderBlock(lines []string) bool {
	fields := 0
	for _, line := range lines[:min(len(lines), 8)] {
		if line = strings.TrimSpace(line); otherField.MatchString(line) {
			fields++
		} else if line != "" && (!strings.Contains(line, "@") || fromField.MatchString(line)) {
			break
		}
	}
	return fields >= 2
}
