// Package attachment names, stores and serves the content of files. Who may
// upload and read them is up to package request.
package attachment

import (
	"cmp"
	"crypto/rand"
	"mime"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/invisible"
)

// MaxName is the most characters in a file's name.
const MaxName = 255

// CleanName returns a name without its folders, and without the characters that
// break a line or make one ending look like another.
func CleanName(given string) (string, error) {
	if !utf8.ValidString(given) {
		return "", fault.InvalidField("name", "The file's name is not UTF-8.")
	}
	name := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control), r == '\ufeff':
			return -1
		}
		return r
	}, given[strings.LastIndexAny(given, `/\`)+1:])
	name = strings.TrimSpace(norm.NFC.String(name))
	if strings.Trim(invisible.Strip(name), ". ") == "" {
		return "", fault.InvalidField("name", "The file needs a name.")
	}
	if length := utf8.RuneCountInString(name); length > MaxName {
		return "", fault.OverLimit("name", "The file's name has %d characters; the limit is %d.", length, MaxName)
	}
	return name, nil
}

// NewKey returns a name with a random part before its ending. It holds nothing
// that means something in a URL, since InvenioRDM's UI does not escape it.
func NewKey(name string) string {
	const longestStem, longestEnding = 80, 16
	plain := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit) || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, name)
	ending := path.Ext(plain)
	if len(ending) > longestEnding || ending == "." {
		ending = ""
	}
	stem, random := []rune(strings.TrimSuffix(plain, ending)), strings.ToLower(rand.Text())
	return string(stem[:min(len(stem), longestStem)]) + "-" + random[:5] + "-" + random[5:10] + ending
}

const anyBytes = "application/octet-stream"

// MediaType returns the type that a name's ending stands for.
func MediaType(name string) string {
	mediaType, _, _ := strings.Cut(mime.TypeByExtension(path.Ext(name)), ";")
	return cmp.Or(mediaType, anyBytes)
}
