// Package search reads text for searching: it folds it into words, the same way
// for the index and for a query, and it parses the syntax of a query.
package search

import (
	"html"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/internal/input"
)

// maxWord is how many characters of a word count.
const maxWord = 100

// A tag has a known name and well-formed attributes, so "a <b and c> d" holds none.
const (
	tagStart = `(?i)</?(?:(?:jats|mml):)?(?:`
	tagEnd   = `)(?:\s+[a-z:-]+=(?:"[^"<>]*"|'[^'<>]*'|[^\s"'<>]+))*\s*/?>`
)

var (
	inlineTag = regexp.MustCompile(tagStart + `sub|sup|inf|i|b|u|s|del|strike|em|strong|italic|bold|underline|monospace|sc|scp|small|tt|span|font|a|code|mark|math|mi|mn|mo|mrow|msub|msup|msubsup|mtext` + tagEnd)
	blockTag  = regexp.MustCompile(tagStart + `p|br|hr|div|ul|ol|li|h[1-6]|blockquote|pre|table|thead|tbody|tr|th|td|img` + tagEnd)
	entity    = regexp.MustCompile(`&#?\w+;`)
)

// withoutMarkup drops the HTML that titles and descriptions come with.
func withoutMarkup(text string) string {
	if strings.Contains(text, "&") {
		text = entity.ReplaceAllStringFunc(text, html.UnescapeString)
	}
	if strings.Contains(text, "<") {
		text = blockTag.ReplaceAllString(inlineTag.ReplaceAllString(text, ""), " ")
	}
	return text
}

// unspaced reports whether a character is of a script that does not set its words apart.
func unspaced(r rune) bool {
	return r >= 'ก' && (r == 'ー' || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
		unicode.Bopomofo, unicode.Yi, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar))
}

// plainDigit returns 2 for ٢, २ or ๒. Unicode has each script's digits in a row, from zero.
func plainDigit(r rune) rune {
	if r <= unicode.MaxASCII || !unicode.IsDigit(r) {
		return r
	}
	zero := r
	for unicode.IsDigit(zero - 1) {
		zero--
	}
	return '0' + (r-zero)%10
}

// split cuts folded text into words. In a script without spaces, each character with its marks is one.
func split(folded string) []string {
	var out strings.Builder
	length, alone := 0, false
	for _, r := range folded {
		switch r = plainDigit(r); {
		case unicode.IsMark(r):
			if length == 0 {
				continue
			}
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			length = 0
			continue
		case length == 0 || alone || unspaced(r):
			out.WriteByte(' ')
			length, alone = 0, unspaced(r)
		}
		if length++; length <= maxWord {
			out.WriteRune(r)
		}
	}
	return strings.Fields(out.String())
}

var (
	// joint is what may be left out after a letter: COVID-19, CO_2, CO$_{2}$, m^2.
	joint = regexp.MustCompile(`(\pL)[-_^${}]+`)
	// grouped matches 1,000 and U.S.A.
	grouped = regexp.MustCompile(`\b(?:\d{1,3}(?:,\d{3})+\b|(?:[a-z]\.)+[a-z]\b)`)
	ungroup = strings.NewReplacer(",", "", ".", "")
	umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "å", "aa", "ø", "oe", "Ä", "ae", "Ö", "oe", "Ü", "ue", "Å", "aa", "Ø", "oe")
)

// Spellings returns the words of a text in each way that people type them. The first
// is cut at all punctuation. Others, where they differ, have no apostrophes, no
// hyphens, nothing within 1,000 or U.S.A., or umlauts as two letters. Text without a letter or digit has none.
func Spellings(text string) (spellings [][]string) {
	text = withoutMarkup(text)
	folded := input.Fold(text)
	joined := strings.ReplaceAll(folded, "'", "")
	forms := []string{folded, joined, joint.ReplaceAllString(joined, "$1")}
	if strings.ContainsAny(joined, ",.") {
		forms = append(forms, grouped.ReplaceAllStringFunc(forms[2], ungroup.Replace))
	}
	if composed := norm.NFC.String(text); strings.ContainsAny(composed, "äöüåøÄÖÜÅØ") {
		forms = append(forms, strings.ReplaceAll(input.Fold(umlauts.Replace(composed)), "'", ""))
	}
	for _, form := range slices.Compact(forms) {
		words := split(form)
		if len(words) > 0 && !slices.ContainsFunc(spellings, func(known []string) bool { return slices.Equal(known, words) }) {
			spellings = append(spellings, words)
		}
	}
	return spellings
}

// CanContinue reports whether a word may be the start of a longer one.
func CanContinue(word string) bool { return !strings.ContainsFunc(word, unspaced) }

// EarlierWords splits text as the first release did. Its requests are found by these until they are indexed anew.
func EarlierWords(text string) []string {
	var out strings.Builder
	length := 0
	for _, r := range cases.Fold().String(norm.NFKD.String(text)) {
		switch {
		case unicode.IsMark(r):
		case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana):
			out.WriteString(" " + string(r) + " ")
			length = 0
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			out.WriteByte(' ')
			length = 0
		case length < maxWord:
			out.WriteRune(r)
			length++
		}
	}
	return strings.Fields(out.String())
}
