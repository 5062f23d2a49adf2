package parse

import (
	"regexp"
	"slices"
	"strings"
)

// signatureLine begins a signature, by RFC 3676.
const signatureLine = "-- "

var (
	// appFooter is the line that a mail program adds by itself.
	appFooter = regexp.MustCompile(`(?i)^(?:(?:sent (?:from|with|via)|get|gesendet (?:von|mit)|von|holen sie sich) )?(?:my |meinem |der )?` +
		`(?:iphone|ipad|android|(?:samsung )?galaxy|samsung|smartphone|mobile|phone|outlook|gmail|thunderbird|mail)` +
		`(?: ?<\S+>| (?:for|für) (?:ios|android|mac|windows)(?: 1\d)?| (?:mobile|device|phone|smartphone|gesendet|herunterladen|beziehen))*\.?$`)
	closing = regexp.MustCompile(`(?i)^(?:(?:with )?(?:best|kind|warm|many) (?:regards|wishes|thanks)|regards|best|thanks|thank you|cheers|(?:yours )?sincerely|` +
		`(?:mit )?(?:freundliche|beste|viele|herzliche|liebe|schöne)n? gr(?:ü|ue)(?:ß|ss)en?|gru(?:ß|ss)|mfg|vg|lg)[,.!]?$`)
	contact = regexp.MustCompile(`(?i)^(?:tel|telefon|telephone|phone|fax|mobil|mobile|fon|t|e-?mail)\b\.?:? *(?:[+(\d]|\S+@)|^\+\d[\d ()/-]{6,}$|^www\.\S+`)
	// afterthought is something that a person says below their name.
	afterthought = regexp.MustCompile(`(?i)^p\.? ?s\b|\?$`)
)

// withoutSignature cuts a passage where its signature begins. It leaves a greeting and a name.
func withoutSignature(lines []string) []string {
	const shortSignature, longSignature = 10, 25
	for i, line := range lines {
		// Some programs drop the space, and some people part their text with two dashes.
		if line == signatureLine || strings.TrimSpace(line) == "--" && len(lines)-i < 100 && len(filled(lines[i+1:])) <= shortSignature {
			lines = lines[:i]
			break
		}
	}
	for len(lines) > 0 {
		last := strings.TrimSpace(lines[len(lines)-1])
		if last != "" && !rule.MatchString(last) && !divider.MatchString(last) && !isAppFooter(last) {
			break
		}
		lines = lines[:len(lines)-1]
	}
	// Outlook for Windows marks no signature. It shows by the contact details below a greeting and a name.
	text := filled(lines)
	for at := len(text) - 3; at >= max(0, len(text)-longSignature); at-- {
		if !closing.MatchString(strings.TrimSpace(lines[text[at]])) {
			continue
		}
		has := func(pattern *regexp.Regexp) bool {
			return slices.ContainsFunc(text[at+2:], func(i int) bool { return pattern.MatchString(strings.TrimSpace(lines[i])) })
		}
		if has(contact) && !has(afterthought) {
			return lines[:text[at+1]+1]
		}
		break
	}
	return lines
}

// isAppFooter leaves alone an answer of one word, such as "Android".
func isAppFooter(line string) bool {
	return strings.Count(line, " ") >= 2 && appFooter.MatchString(line)
}

// filled returns the numbers of the lines that are not blank.
func filled(lines []string) (numbers []int) {
	for i, line := range lines {
		if !isBlank(line) {
			numbers = append(numbers, i)
		}
	}
	return numbers
}
