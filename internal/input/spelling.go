package input

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Letters is [Fold] without spaces and punctuation: what E-Mail, e_mail and email share.
func Letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, Fold(name))
}

// Near reports whether a folded name is one slip away from a wanted one: a letter
// added, left out, changed or swapped with the next. Short words are near too many others.
func Near(name, wanted string) bool {
	const shortest = 5
	if len(wanted) < shortest || name == wanted || len(name) > len(wanted)+utf8.UTFMax || len(wanted) > len(name)+utf8.UTFMax {
		return false
	}
	a, b := []rune(name), []rune(wanted)
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
