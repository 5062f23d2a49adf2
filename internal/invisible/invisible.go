// Package invisible finds the characters that copying leaves in text and no
// editor shows: zero-width spaces, soft hyphens, marks of direction and the like.
package invisible

import (
	"strings"
	"unicode"
)

const brailleBlank = '\u2800'

// Is reports whether a character shows nothing. White space and ASCII do not count.
func Is(r rune) bool {
	return r > unicode.MaxASCII && !unicode.IsSpace(r) &&
		(r == brailleBlank || unicode.In(r, unicode.Cf, unicode.Cc, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point))
}

// Strip returns text without invisible characters, and without white space around it.
func Strip(text string) string {
	if strings.ContainsFunc(text, Is) {
		text = strings.Join(strings.FieldsFunc(text, Is), "")
	}
	return strings.TrimSpace(text)
}
