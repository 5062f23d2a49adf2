package richtext

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// Style is a set of ways in which text is set off.
type Style uint16

// The styles. Those that no message shows as such are not exported.
const (
	Bold Style = 1 << iota
	Italic
	Struck
	Marked
	underlined
	raised
	lowered
	monospace
)

// styleTags are the elements that stand for a style, innermost first.
var styleTags = []struct {
	style Style
	name  string
}{{monospace, "code"}, {Italic, "i"}, {Bold, "b"}, {underlined, "u"}, {Marked, "mark"}, {raised, "sup"}, {lowered, "sub"}, {Struck, "s"}}

// shownAs is the style that an element has by itself.
var shownAs = map[string]Style{
	"b": Bold, "strong": Bold, "i": Italic, "em": Italic, "cite": Italic, "var": Italic, "dfn": Italic,
	"s": Struck, "strike": Struck, "del": Struck, "mark": Marked, "u": underlined, "ins": underlined, "sup": raised, "sub": lowered,
}

const languageClass = `language-[\w+#.-]{1,40}`

var (
	codeLanguage = regexp.MustCompile(`(?:^|\s)(` + languageClass + `)(?:\s|$)`)
	// These are the classes of tracked changes in Word, Word for the web and CKEditor.
	deletionClass  = regexp.MustCompile(`(?i)\bmsoDel\b|TrackChangeTextDeletion|suggestion-marker-deletion|\bice-del\b`)
	insertionClass = regexp.MustCompile(`(?i)\bmsoIns\b|TrackChangeTextInsertion|suggestion-marker-insertion|\bice-ins\b`)
	monospaceFont  = regexp.MustCompile(`^(?:courier|consolas|menlo|monaco|lucida console)|mono\b|monospace`)
	letter         = regexp.MustCompile(`[\pL\pN]\pM*`)
	codeElements   = setOf("code kbd pre samp tt")
)

// look is what a node inherits from those around it.
type look struct {
	// wanted are the styles that CSS asks for. given are those that need no element
	// of their own, because one around has them, or they are only how it looks.
	wanted, given Style
	font          string
	// spaced says that spaces and line breaks count, and preformatted that an element sees to that.
	spaced, preformatted bool
	// overlined is for a mean, or a repeating decimal. HTML has no element for it.
	overlined bool
}

// restyle says with elements what CSS, classes and fonts say, and removes what they hide.
func (r *reader) restyle(parent *html.Node, around look) {
	rebuildEditorLists(parent)
	r.rebuildLists(parent)
	eachChild(parent, func(n *html.Node) {
		if n.Type == html.TextNode {
			r.restyleText(n, around)
			return
		}
		css := r.sheet.of(n)
		if css.hides() {
			parent.RemoveChild(n)
			return
		}
		r.restyleElement(n, css)
		r.restyle(n, around.within(n, css))
		switch n.Data {
		case "a":
			checkLink(n)
		case "img":
			r.checkImage(n)
		}
	})
}

func (r *reader) restyleElement(n *html.Node, css style) {
	if len(n.Attr) == 0 {
		return
	}
	class, weight := attribute(n, "class"), css["font-weight"]
	switch {
	case shownAs[n.Data] == Bold && (weight == "normal" || weight == "400"), // Google Docs puts this around all that it copies
		shownAs[n.Data] == Italic && css["font-style"] == "normal":
		n.Data = "span"
	case n.Data == "span" && class != "" && deletionClass.MatchString(class) && !isElement(n.FirstChild, "del"):
		n.Data = "del"
	case n.Data == "span" && class != "" && insertionClass.MatchString(class) && !isElement(n.FirstChild, "ins"):
		n.Data = "ins"
	case n.Data == "span" && strings.Contains(css["unicode-bidi"], "override") && css["direction"] != "":
		n.Data = "bdo"
	case n.Data == "div" && css["white-space"] == "pre" && monospaceFont.MatchString(css.family()), n.Data == "div" && hasClass(n, "ql-code-block-container"):
		n.Data = "pre"
	case n.Data == "ol" || n.Data == "ul" || n.Data == "li":
		r.restyleList(n, css)
	}
	if direction := css["direction"]; direction == "rtl" || direction == "ltr" && n.Data == "bdo" {
		setAttribute(n, "dir", direction)
	}
	if language := codeLanguage.FindStringSubmatch(class); language != nil {
		setAttribute(n, "class", language[1])
	}
	// The sanitiser would keep some of these. An id takes the place of the page's own.
	n.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool {
		return a.Key == "id" || a.Key == "usemap" || a.Key == "open" || a.Key == "style" || a.Key == "class" && !codeElements[n.Data] ||
			n.Data == "span" && a.Key != "dir" && a.Key != "lang" && a.Key != "title"
	})
}

// within returns the look of what an element holds.
func (l look) within(n *html.Node, css style) look {
	l.given |= shownAs[n.Data]
	switch {
	case n.Data == "a" && hasAttribute(n, "href"):
		l.given |= underlined | Marked
	case isHeading(n.Data) || n.Data == "th":
		l.given |= Bold | Marked
	case codeElements[n.Data]:
		l.given |= monospace | Marked
		l.preformatted = l.preformatted || n.Data == "pre"
	case shownAs[n.Data] == Struck || n.Data == "ins":
		l.given |= Marked // tracked changes have their author's colour
	case n.Data == "table" || n.Data == "div":
		l.wanted &^= Marked
	}
	if len(css) == 0 {
		return l
	}
	choose := func(style Style, property string, on bool) {
		if on {
			l.wanted |= style
		} else if value := css[property]; value != "" && value != "inherit" {
			l.wanted &^= style
		}
	}
	choose(Bold, "font-weight", bold.MatchString(css["font-weight"]))
	choose(Italic, "font-style", strings.Contains(css["font-style"], "italic") || strings.Contains(css["font-style"], "oblique"))
	choose(monospace, "font-family", monospaceFont.MatchString(css.family()))
	// A line through or under an element also runs over what it holds, whatever that says.
	choose(Struck, "", css.strikes())
	choose(underlined, "", strings.Contains(css["text-decoration"], "underline"))
	l.overlined = l.overlined || css.overlines()
	// A tinted background is a highlight. Text needs a strong colour: dark blue is only a house style.
	const tinted, strong = 40, 120
	choose(Marked, "", (!isBlock(n) || n.Data == "td") && chroma(css["background"]) >= tinted || !isBlock(n) && chroma(css["color"]) >= strong)
	if shift := css.shift(); shift != 0 && !isBlock(n) {
		l.wanted = l.wanted&^(raised|lowered) | shift
	}
	if family := css.family(); family != "" && family != "inherit" {
		l.font = family
	}
	if space := css["white-space"]; space != "" {
		l.spaced = strings.HasPrefix(space, "pre") || space == "break-spaces"
	}
	return l
}

func (r *reader) restyleText(n *html.Node, l look) {
	if isBlank(n.Data) && isBlock(n.Parent) {
		return
	}
	if isSymbolFont(l.font) {
		n.Data = r.fromFont(l.font, n.Data)
	}
	if l.overlined {
		n.Data = letter.ReplaceAllString(n.Data, "$0\u0305")
	}
	for _, tag := range slices.Backward(styleTags) {
		if l.wanted&^l.given&tag.style != 0 {
			wrap(n, tag.name)
		}
	}
	if l.spaced && !l.preformatted {
		keepLayout(n)
	}
}

// tidy removes spans that say nothing, and joins neighbours that an editor has split.
func tidy(parent *html.Node) {
	eachChild(parent, func(n *html.Node) {
		if tidy(n); isElement(n, "span") && (len(n.Attr) == 0 || n.FirstChild == nil) {
			moveChildren(n, parent, n)
			parent.RemoveChild(n)
		}
	})
	join(parent)
}

func join(parent *html.Node) {
	for n := parent.FirstChild; n != nil; n = n.NextSibling {
		alike := func(other *html.Node) bool {
			return other != nil && other.Type == n.Type && (n.Type == html.TextNode || other.Data == n.Data && shownAs[n.Data] != 0 && len(n.Attr)+len(other.Attr) == 0)
		}
		if !alike(n.NextSibling) {
			continue
		}
		texts := []string{n.Data}
		for next := n.NextSibling; alike(next); next = n.NextSibling {
			texts = append(texts, next.Data)
			moveChildren(next, n, nil)
			parent.RemoveChild(next)
		}
		if join(n); n.Type == html.TextNode {
			n.Data = strings.Join(texts, "")
		}
	}
}
