package input

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// signs are replaced before decomposition, which would make letters or accents of some.
var signs = strings.NewReplacer(
	"’", "'", "‘", "'", "ʼ", "'", "ʻ", "'", "ʹ", "'", "ʿ", "'", "ʾ", "'", "´", "'", "`", "'", "′", "'",
	"‐", "-", "‑", "-", "™", " ", "℠", " ", "\u200b", " ", "\u0640", "",
)

// letters are those whose plain form Unicode does not give.
var letters = strings.NewReplacer(
	"ł", "l", "ø", "o", "đ", "d", "ð", "d", "þ", "th", "æ", "ae", "œ", "oe", "ħ", "h", "ı", "i", "ŧ", "t", "ŋ", "n",
	"ə", "e", "ǝ", "e", "ɓ", "b", "ɗ", "d", "ƙ", "k", "ĸ", "k", "ґ", "г",
)

// isAccent reports whether people leave a mark out when they type. The vowel and tone
// signs of Thai or Devanagari, and the voicing of kana, make another word.
func isAccent(r rune) bool {
	const voiced, semiVoiced = '\u3099', '\u309a'
	return unicode.IsMark(r) && r != voiced && r != semiVoiced &&
		unicode.In(r, unicode.Inherited, unicode.Cyrillic, unicode.Hebrew, unicode.Arabic, unicode.Syriac)
}

// Fold returns text without case, accents, ligatures and invisible characters.
func Fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII || r == '`' }) {
		return strings.ToLower(text)
	}
	bare := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && (isAccent(r) || unicode.Is(unicode.Cf, r)) {
			return -1
		}
		return r
	}, norm.NFKD.String(signs.Replace(text)))
	return norm.NFC.String(letters.Replace(cases.Fold().String(bare)))
}
