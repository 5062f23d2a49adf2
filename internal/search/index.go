package search

import (
	"crypto/sha256"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/richtext"
)

// maxIndexed is how many bytes of a text's words are indexed. Postgres takes at most 1 MB for all of a request's.
const maxIndexed = 64 << 10

// key returns one word that stands for a whole value. Its first letter is
// one that folding replaces, so no word of a query is the start of a key.
func key(kind, value string) string {
	const length = 14
	sum := sha256.Sum256([]byte(kind + ":" + value))
	for i := range length {
		sum[i] = 'a' + sum[i]%26
	}
	return "þ" + string(sum[:length])
}

// TitleKey returns the word for a whole title. It keeps the punctuation, so
// that the query "ice -cores" is not taken for the title "Ice cores".
func TitleKey(title string) string {
	return key("title", strings.Join(strings.Fields(input.Fold(withoutMarkup(title))), " "))
}

// IDKey returns the word for an id, which is found only whole.
func IDKey(id string) string { return key("id", strings.ToLower(id)) }

// HashKey returns the word for what follows a #, as in "Sample #3".
func HashKey(word string) string { return key("hash", input.Fold(word)) }

var hashed = regexp.MustCompile(`#([\pL\pN]+)`)

// Title is [Text] for a title, which is also found whole: as it was given, and as a subject shows it.
func Title(title string) string {
	whole := TitleKey(title)
	words := Text(title) + " " + whole
	if !richtext.IsPlain(title) {
		if shown := richtext.Title(title).Runs.String(); TitleKey(shown) != whole {
			words += " , " + Text(shown) + " " + TitleKey(shown)
		}
	}
	return words
}

// Text returns what the index holds of a text: runs of words, with commas between
// them. The first is the whole text. Of other spellings, only what is near a difference follows.
func Text(text string) string {
	const near, maxHashes = 3, 100
	spellings := Spellings(text)
	if spellings == nil {
		return ""
	}
	first := within(spellings[0], maxIndexed)
	runs, known := []string{strings.Join(first, " ")}, map[string]bool{}
	for _, word := range first {
		known[word] = true
	}
	for _, words := range spellings[1:] {
		words = within(words, maxIndexed)
		for i, word := range words {
			if !known[word] {
				known[word] = true
				runs = append(runs, strings.Join(words[max(0, i-near):min(len(words), i+near+1)], " "))
			}
		}
	}
	for _, match := range hashed.FindAllStringSubmatch(withoutMarkup(text), maxHashes) {
		runs = append(runs, HashKey(match[1]))
	}
	return strings.Join(within(slices.Compact(runs), 2*maxIndexed), " , ")
}

// within returns the first texts that fit in so many bytes.
func within(texts []string, limit int) []string {
	for i, text := range texts {
		if limit -= len(text) + 1; limit < 0 {
			return texts[:i]
		}
	}
	return texts
}
