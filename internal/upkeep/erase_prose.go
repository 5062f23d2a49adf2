package upkeep

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html"
)

// erased stands where a name or address stood in a text.
const erased = "Deleted user"

// span is the bytes of a text from start up to end.
type span struct{ start, end int }

// matches returns the matches of a pattern, which may be nil, that keep accepts.
func matches(pattern *regexp.Regexp, text string, keep func(span) bool) (found []span) {
	if pattern == nil {
		return nil
	}
	for _, at := range pattern.FindAllStringIndex(text, -1) {
		if s := (span{at[0], at[1]}); keep(s) {
			found = append(found, s)
		}
	}
	return found
}

func isWordPart(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// standsAlone reports whether no word adjoins a span, be it directly or through
// one of the marks that join on each side.
func (s span) standsAlone(text, joinBefore, joinAfter string) bool {
	before, size := utf8.DecodeLastRuneInString(text[:s.start])
	if strings.ContainsRune(joinBefore, before) {
		before, _ = utf8.DecodeLastRuneInString(text[:s.start-size])
	}
	after, size := utf8.DecodeRuneInString(text[s.end:])
	if strings.ContainsRune(joinAfter, after) {
		after, _ = utf8.DecodeRuneInString(text[s.end+size:])
	}
	// A name of two such characters is too often a word as well, so it needs a boundary.
	short := count(text[s.start:s.end], isSpaceless) == 2
	joins := func(r rune) bool { return isWordPart(r) && (short || !isSpaceless(r)) }
	return !joins(before) && !joins(after)
}

func (p person) addressesIn(text string) []span {
	return matches(p.addressPattern, text, func(s span) bool { return s.standsAlone(text, ".+-'", ".-") })
}

func (p person) mentionsIn(text string) []span {
	return matches(p.mentionPattern, text, func(s span) bool {
		return s.standsAlone(text, "/=", ".-/@:") && !strings.HasSuffix(text[:s.start], "/")
	})
}

func (p person) namesIn(text string) (found []span) {
	whole := func(s span) bool { return s.standsAlone(text, "-", "-") }
	others := map[int]bool{} // the bytes of namesakes' names
	for _, pattern := range p.namesakes {
		for _, s := range matches(pattern, text, whole) {
			for at := s.start; at < s.end; at++ {
				others[at] = true
			}
		}
	}
	for _, pattern := range p.namePatterns {
		found = append(found, matches(pattern, text, func(s span) bool { return whole(s) && !others[s.start] })...)
	}
	return found
}

// inOrder sorts spans, and joins those that overlap.
func inOrder(lists ...[]span) (joined []span) {
	spans := slices.Concat(lists...)
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	for _, s := range spans {
		if last := len(joined) - 1; last >= 0 && s.start < joined[last].end {
			joined[last].end = max(joined[last].end, s.end)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// replace returns one part of a text with the ordered spans erased. A span that
// began in an earlier part leaves nothing in this one.
func replace(text string, part span, spans []span) string {
	var out strings.Builder
	done := part.start
	first, _ := slices.BinarySearchFunc(spans, part.start+1, func(s span, at int) int { return cmp.Compare(s.end, at) })
	for _, s := range spans[first:] {
		if s.start >= part.end {
			break
		}
		if s.start >= part.start {
			out.WriteString(text[done:s.start] + erased)
		}
		done = min(s.end, part.end)
	}
	return out.String() + text[done:part.end]
}

// text erases their address, full name and @username from plain text.
func (p person) text(text string) string {
	return replace(text, span{0, len(text)}, inOrder(p.addressesIn(text), p.mentionsIn(text), p.namesIn(text)))
}

// title is [person.text] for a title, where a name has its capitals: Rose Garden is not in "A rose garden".
func (p person) title(text string) string {
	names := slices.DeleteFunc(p.namesIn(text), func(s span) bool {
		match := text[s.start:s.end]
		return strings.ContainsFunc(match, unicode.IsLower) && !strings.ContainsFunc(match, unicode.IsUpper) && !slices.Contains(p.names, match)
	})
	return replace(text, span{0, len(text)}, inOrder(p.addressesIn(text), p.mentionsIn(text), names))
}

// inlineTags may stand within a name, as in <b>Ada</b> Lovelace.
var inlineTags = strings.Fields("a abbr b bdi cite del em i ins mark s small span strike strong sub sup u wbr")

// html is [person.text] for HTML. It reads what a browser would show, and leaves other markup byte for byte.
func (p person) html(source string) string {
	type piece struct {
		raw string
		// shown is where a text stands in all that is shown. It is empty for a tag.
		shown span
	}
	var pieces []piece
	var shown strings.Builder
	var isCode []bool // for each byte that is shown
	codeDepth := 0
	for z := html.NewTokenizer(strings.NewReader(source)); ; {
		kind := z.Next()
		next := piece{raw: string(z.Raw())}
		if kind == html.ErrorToken {
			pieces = append(pieces, piece{raw: p.text(next.raw)}) // a tag that never ends
			break
		}
		switch token := z.Token(); kind {
		case html.TextToken:
			next.shown = span{shown.Len(), shown.Len() + len(token.Data)}
			shown.WriteString(token.Data)
		case html.CommentToken:
			next.raw = p.text(next.raw)
		default:
			if p.attributes(&token) {
				next.raw = token.String()
			}
			next.raw = replace(next.raw, span{0, len(next.raw)}, p.addressesIn(next.raw)) // <ada@example.org> only looks like a tag
			if token.Data == "br" {
				shown.WriteByte('\n')
			} else if !slices.Contains(inlineTags, token.Data) {
				shown.WriteByte(0) // no name runs across this
			}
			if isCodeTag := token.Data == "code" || token.Data == "pre"; isCodeTag && kind == html.StartTagToken {
				codeDepth++
			} else if isCodeTag {
				codeDepth = max(0, codeDepth-1)
			}
		}
		for len(isCode) < shown.Len() {
			isCode = append(isCode, codeDepth > 0)
		}
		pieces = append(pieces, next)
	}
	text := shown.String()
	mentions := slices.DeleteFunc(p.mentionsIn(text), func(s span) bool { return isCode[s.start] }) // @param is nobody
	spans := inOrder(p.addressesIn(text), mentions, p.namesIn(text))
	var out strings.Builder
	for _, piece := range pieces {
		if changed := replace(text, piece.shown, spans); changed != text[piece.shown.start:piece.shown.end] {
			piece.raw = html.EscapeString(changed)
		}
		out.WriteString(piece.raw)
	}
	return out.String()
}

// attributes erases from a tag's captions, drops a link that holds their address, and reports a change.
func (p person) attributes(tag *html.Token) bool {
	var kept []html.Attribute
	for _, a := range tag.Attr {
		if a.Key == "alt" || a.Key == "title" {
			a.Val = p.text(a.Val)
		} else if plain, _ := url.PathUnescape(a.Val); len(p.addressesIn(cmp.Or(plain, a.Val))) > 0 {
			continue
		}
		kept = append(kept, a)
	}
	changed := !slices.Equal(kept, tag.Attr)
	tag.Attr = kept
	return changed
}
