package richtext

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// token is a tag, a comment, or text.
type token struct {
	html.Token
	// end is the index of a start tag's end tag, or 0.
	end int
}

func (t token) isStart() bool {
	return t.Type == html.StartTagToken || t.Type == html.SelfClosingTagToken
}

func (t token) opens(name string) bool { return t.isStart() && t.Data == name }

func (t token) attribute(key string) string {
	value, _ := valueOf(t.Attr, key)
	return value
}

var (
	oddBytes = strings.NewReplacer("\x00", "", "\r\n", "\n", "\r", "\n")
	// Browsers also read an entity without its semicolon, and so spoil ?id=1&copy=2.
	entity = regexp.MustCompile(`&(?:#?[0-9A-Za-z]+;|nbsp)`)
	// officeName matches the tags that Word and Excel add to HTML.
	officeName = regexp.MustCompile(`^(?:[movwx]|w10|st[0-9]+):[a-z]+[a-z0-9-]*$`)
	customName = regexp.MustCompile(`^[a-z][a-z0-9]*(?:-[a-z0-9]+)+$`)
	// quotedValue matches a start tag whose first attribute has a value in quotes.
	quotedValue = regexp.MustCompile(`^<[^\s/]+[\s/]+[A-Za-z_][\w:.-]*\s*=\s*["']`)
	flags       = setOf("allowfullscreen alt async autofocus autoplay border checked class compact contenteditable controls defer disabled " +
		"download hidden href itemscope multiple muted noshade nowrap open readonly required reversed selected src style")
	// needsAttributes mean nothing in HTML without any. In metadata, <source> and <link> do.
	needsAttributes = setOf("area base embed iframe img input link meta object param source track")
	// foreign hold tags that are not HTML.
	foreign = setOf("math mml:math m:omath m:omathpara svg xml")
)

// scanner tells markup from what only looks like it, such as x<y or <ada@example.org>.
type scanner struct {
	source, lower string
	// lastEnd is where each name's last end tag starts.
	lastEnd map[string]int
	// prose says that the source neither starts with a tag nor ends an element of HTML.
	prose bool
	// document says that it came with a head, as from a clipboard.
	document bool
	// foreignUntil is where the current formula or drawing ends.
	foreignUntil int
	// typed counts the start tags that were taken for text, so that their end tags are too.
	typed  map[string]int
	tokens []token
}

// tokenise splits markup into tokens. Angle brackets that are no HTML become text.
func tokenise(markup string) []token {
	s := newScanner(strings.ToValidUTF8(oddBytes.Replace(markup), "\uFFFD"))
	// A false tag may run over true ones, which are then read again. That is limited in times and in bytes.
	at, restarts, rework := 0, 4096, 4*len(s.source)+64<<10
	for z := html.NewTokenizer(strings.NewReader(s.source)); at < len(s.source); {
		kind := z.Next()
		raw := s.source[at:]
		if kind != html.ErrorToken {
			raw = raw[:len(z.Raw())]
		}
		if kind == html.TextToken {
			s.text(raw)
		} else if t := z.Token(); kind != html.ErrorToken && s.isMarkup(&t, raw, at) {
			if s.tokens = append(s.tokens, token{Token: t}); s.lastEnd[t.Data] <= at {
				z.NextIsNotRawText()
			}
		} else if inner := strings.IndexByte(raw[1:], '<') + 1; inner > 0 && restarts > 0 && rework > 0 && strings.Contains(raw, ">") {
			restarts, rework = restarts-1, rework-(len(raw)-inner)
			raw = raw[:inner]
			s.text(raw)
			z = html.NewTokenizer(strings.NewReader(s.source[at+inner:]))
		} else {
			s.text(raw)
			z.NextIsNotRawText()
		}
		at += len(raw)
	}
	pair(s.tokens)
	return s.tokens
}

func newScanner(source string) *scanner {
	lower := []byte(source) // strings.ToLower could change the length
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	s := &scanner{source: source, lower: string(lower), lastEnd: map[string]int{}, typed: map[string]int{}}
	s.prose = !strings.HasPrefix(strings.TrimLeft(source, " \t\n\ufeff"), "<")
	s.tokens = make([]token, 0, min(2*strings.Count(source, "<")+1, 1024))
	for at := 0; ; {
		next := strings.Index(s.lower[at:], "</")
		if next < 0 {
			return s
		}
		at += next + len("</")
		if length := strings.IndexAny(s.lower[at:], " \t\n\f/<>"); length > 0 {
			name := s.lower[at : at+length]
			_, isHTML := elements[name]
			s.lastEnd[name], s.prose = at-len("</"), s.prose && !isHTML
		}
	}
}

func (s *scanner) text(raw string) {
	if last := len(s.tokens) - 1; strings.Contains(raw, "&") && (last < 0 || !s.tokens[last].opens("script") && !s.tokens[last].opens("xmp")) {
		raw = entity.ReplaceAllStringFunc(raw, html.UnescapeString)
	}
	s.tokens = append(s.tokens, token{Token: html.Token{Type: html.TextToken, Data: raw}})
}

func (s *scanner) isMarkup(t *html.Token, raw string, at int) bool {
	switch t.Type {
	case html.DoctypeToken:
		return true
	case html.CommentToken:
		return strings.HasPrefix(raw, "<!--") && strings.HasSuffix(raw, "-->") ||
			strings.HasPrefix(raw, "<![if") || strings.HasPrefix(raw, "<![endif") || strings.HasPrefix(raw, "<?xml:")
	}
	name := t.Data
	if t.Data = strings.TrimPrefix(name, "mml:"); at < s.foreignUntil {
		return true
	}
	if t.Type == html.EndTagToken {
		if s.typed[name] > 0 {
			s.typed[name]--
			return false
		}
		return s.isKnown(t.Data)
	}
	if !s.isKnown(t.Data) || !hasTrueAttributes(t, raw) || s.isMentioned(t, name, at, at+len(raw)) {
		if len(t.Attr) == 0 && s.lastEnd[name] > at {
			s.typed[name]++
		}
		return false
	}
	s.document = s.document || frame[name] || name == "meta"
	if foreign[name] && s.lastEnd[name] > at {
		s.foreignUntil = at + strings.Index(s.lower[at:], "</"+name) + 1
	}
	return true
}

func (s *scanner) isKnown(name string) bool {
	_, kept := elements[name]
	return kept || frame[name] || media[name] || unread[name] || otherHTML[name] || officeName.MatchString(name) ||
		!s.prose && s.lastEnd[name] > 0 && customName.MatchString(name)
}

// hasTrueAttributes is false for the "and c" of "a <b and c> d".
func hasTrueAttributes(t *html.Token, raw string) bool {
	if len(t.Attr) == 0 {
		return true
	}
	key := t.Attr[0].Key
	switch {
	case flags[key], strings.HasPrefix(key, "data-"), strings.HasPrefix(key, "aria-"), strings.HasPrefix(key, "_ng"):
		return true
	case t.Attr[0].Val != "" && (len(key) > 1 && atom.Lookup([]byte(key)) != 0 || strings.HasPrefix(key, "on") || strings.HasPrefix(key, "cell")):
		return true
	}
	return quotedValue.MatchString(raw) || officeName.MatchString(t.Data) || t.Attr[0].Val != "" && presentational[key]
}

// presentational are attributes of old HTML that package atom does not know.
var presentational = setOf("background bgcolor clear language role valign")

// isMentioned reports whether a start tag is talked about, as in "run it with <input>" or "add a <p> here".
func (s *scanner) isMentioned(t *html.Token, name string, from, to int) bool {
	e, kept := elements[name]
	bare := len(t.Attr) == 0 && t.Type == html.StartTagToken
	switch {
	case name == "title":
		return !s.document
	case bare && (needsAttributes[name] || s.prose && (name == "template" || name == "xml")):
		return true
	case s.lastEnd[name] > from || strings.Contains(name, ":"):
		return false
	case frame[name]:
		return s.prose
	case !kept || e.becomes != "":
		return bare || s.prose
	case name == "a":
		return bare
	case e.void || !bare || !s.prose:
		return false
	}
	return !e.block || from > 0 && s.source[from-1] == ' ' && (to == len(s.source) || strings.IndexByte(" .,;:?!)", s.source[to]) >= 0)
}

// pair gives each start tag the place of its end tag.
func pair(tokens []token) {
	open := map[string][]int{}
	for i, t := range tokens {
		if t.Type == html.TextToken {
			continue
		}
		if starts := open[t.Data]; t.Type == html.StartTagToken {
			open[t.Data] = append(starts, i)
		} else if t.Type == html.EndTagToken && len(starts) > 0 {
			tokens[starts[len(starts)-1]].end, open[t.Data] = i, starts[:len(starts)-1]
		}
	}
}
