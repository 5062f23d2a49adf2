// Package richtext cleans the HTML that people write, and gives it in other forms.
//
// Cleaning first reads what the author saw: it tells tags from typed angle
// brackets, builds a tree that closes all that it opens and nothing else, and
// turns styles, fonts, Word's lists and formulas into plain elements. A
// sanitiser then removes whatever could run or style.
package richtext

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/microcosm-cc/bluemonday"
	"golang.org/x/net/html"
)

var sanitiser = func() *bluemonday.Policy {
	policy := bluemonday.UGCPolicy()
	policy.AllowDataURIImages()
	policy.AllowNoAttrs().OnElements("kbd", "bdo")
	policy.AllowAttrs("title").Globally()
	policy.AllowAttrs("dir").Matching(regexp.MustCompile(`^auto$`)).Globally()
	policy.AllowAttrs("alt").OnElements("img")
	policy.AllowAttrs("class").Matching(regexp.MustCompile(`^`+languageClass+`$`)).OnElements("pre", "code")
	policy.AllowAttrs("reversed").Matching(regexp.MustCompile(`^(?:reversed)?$`)).OnElements("ol")
	number := regexp.MustCompile(`^-?[0-9]{1,9}$`)
	policy.AllowAttrs("start").Matching(number).OnElements("ol")
	policy.AllowAttrs("value").Matching(number).OnElements("li")
	return policy
}()

// Accept is [Clean] for someone who can still change what they wrote. If the
// clean form lacks something that they meant, loss tells them what and what to do.
func Accept(markup string) (clean, loss string) {
	clean, _, loss = settle(markup)
	return clean, loss
}

// Clean returns HTML as it may be stored and shown. Cleaning that again changes
// nothing. The work grows only in step with the length.
func Clean(markup string) string {
	clean, _, _ := settle(markup)
	return clean
}

// Stored returns HTML from the database as it may be shown. It may have been stored under laxer rules.
func Stored(markup string) string { return Clean(markup) }

// settle reads and sanitises until neither changes anything, since each can leave work for the other.
func settle(markup string) (clean string, root *html.Node, loss string) {
	const maxPasses = 6
	for range maxPasses {
		var lost string
		root, lost = read(markup)
		balanced := strings.Trim(write(root), " \t\n")
		clean, loss = sanitiser.Sanitize(balanced), cmp.Or(loss, lost)
		if clean == markup && balanced == markup {
			return clean, root, loss
		}
		markup = clean
	}
	text := strings.Join(strings.Fields(textOf(root)), " ")
	root, _ = read(html.EscapeString(text))
	return sanitiser.Sanitize(write(root)), root, cmp.Or(loss, lossTangled)
}

// IsEmpty reports whether clean HTML has neither visible text nor an image.
func IsEmpty(clean string) bool {
	visible := func(r rune) bool { return !unicode.IsSpace(r) && !unicode.Is(unicode.Cf, r) }
	for _, t := range tokenise(clean) {
		if t.Type == html.TextToken && strings.ContainsFunc(t.Data, visible) || t.opens("img") {
			return false
		}
	}
	return true
}

// Length counts the characters of clean HTML without what cleaning adds: an
// entity counts as one, and a link around an address as none.
func Length(clean string) (length int) {
	tokens := tokenise(clean)
	for i := 0; i < len(tokens); i++ {
		t := tokens[i]
		switch {
		case t.opens("a") && t.end == i+2 && isAddress(tokens[i+1].Data, t.attribute("href")):
			length, i = length+utf8.RuneCountInString(tokens[i+1].Data), t.end
		case t.Type == html.TextToken:
			length += utf8.RuneCountInString(t.Data)
		default:
			length += utf8.RuneCountInString(html.UnescapeString(strings.Replace(t.String(), ` rel="nofollow"`, "", 1)))
		}
	}
	return length
}
