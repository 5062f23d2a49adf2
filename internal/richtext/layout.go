package richtext

import (
	"cmp"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
)

// layout writes a tree as text. What HTML shows by position, it says with characters.
type layout struct {
	lines
	// fillers counts the places that joined cells have covered.
	fillers int
}

// setting is what a node's text inherits.
type setting struct {
	style        Style
	preformatted bool
}

func layOut(root *html.Node) Runs {
	var l layout
	l.children(root, setting{})
	return l.done()
}

func (l *layout) children(parent *html.Node, at setting) {
	for n := range parent.ChildNodes() {
		l.node(n, at)
	}
}

func (l *layout) node(n *html.Node, at setting) {
	if n.Type == html.TextNode {
		l.words(n.Data, at.style, at.preformatted)
		return
	}
	at.style |= shownAs[n.Data] & (Bold | Italic | Struck | Marked)
	if isBlock(n) {
		l.block(n, at)
		return
	}
	around := func(before, after string) {
		if strings.TrimSpace(textOf(n)) == "" {
			l.children(n, at)
			return
		}
		l.word(before, at.style, "")
		l.children(n, at)
		l.append(after, at.style, "")
	}
	switch direction := strings.ToLower(attribute(n, "dir")); {
	case n.Data == "br":
		l.separate(l.breaks + 1)
	case n.Data == "img":
		l.word(imageLabel(attribute(n, "alt")), at.style, "")
	case n.Data == "a":
		l.link(n, at)
	case n.Data == "sup" || n.Data == "sub":
		l.script(n, at)
	case n.Data == "rp":
	case n.Data == "rt":
		around("(", ")")
	case n.Data == "q":
		around("“", "”")
	case (n.Data == "abbr" || n.Data == "acronym") && attribute(n, "title") != "":
		l.children(n, at)
		l.words(" ("+attribute(n, "title")+")", at.style, false)
	case n.Data == "bdo" && direction == "rtl":
		around(rightToLeftOverride, popFormatting)
	case n.Data == "bdo" && direction == "ltr":
		around(leftToRightOverride, popFormatting)
	case direction == "rtl":
		around(rightToLeftIsolate, popIsolate)
	case n.Data == "bdi" && hasDirection(textOf(n)):
		around(firstStrongIsolate, popIsolate)
	default:
		l.children(n, at)
	}
}

// tight are the blocks that no empty line sets off.
var tight = setOf("caption dd div dt figcaption li tbody td tfoot th thead tr")

func (l *layout) block(n *html.Node, at setting) {
	breaks := 2
	if tight[n.Data] || len(l.margins) > 0 && l.margins[len(l.margins)-1].first != "> " {
		breaks = 1
	}
	l.separate(breaks)
	outer := l.rightToLeft
	if direction := strings.ToLower(attribute(n, "dir")); direction != "" {
		l.rightToLeft = direction == "rtl"
	}
	at.preformatted = at.preformatted || n.Data == "pre"
	if isHeading(n.Data) {
		at.style |= Bold
	}
	switch n.Data {
	case "hr":
		l.word("———", 0, "")
	case "blockquote":
		l.indented(n, at, "> ", "> ")
	case "dd":
		l.indented(n, at, nbsp+nbsp, nbsp+nbsp)
	case "ul", "ol":
		l.list(n, at)
	case "table":
		l.table(n, at)
	default:
		l.children(n, at)
	}
	l.rightToLeft = outer
	l.separate(breaks)
}

func (l *layout) indented(n *html.Node, at setting, first, rest string) {
	l.margins = append(l.margins, margin{first: first, rest: rest})
	l.children(n, at)
	l.margins = l.margins[:len(l.margins)-1]
}

func (l *layout) list(list *html.Node, at setting) {
	counted, indent := numbers(list), nbsp+nbsp
	for n := range list.ChildNodes() {
		if !isElement(n, "li") { // Google Docs puts an inner list beside its item
			l.margins = append(l.margins, margin{first: indent, rest: indent})
			l.node(n, at)
			l.margins = l.margins[:len(l.margins)-1]
			continue
		}
		marker := "- "
		if kind := cmp.Or(attribute(n, "type"), attribute(list, "type")); list.Data == "ol" && len(kind) <= 1 || len(kind) == 1 {
			marker = numeral(kind, counted[n]) + ". "
		}
		indent = strings.Repeat(nbsp, min(len(marker), 4))
		l.separate(1)
		l.indented(n, at, marker, indent)
		l.separate(1)
	}
}

// link shows where a link leads. Only that address is a link, so that no label can disguise it.
func (l *layout) link(a *html.Node, at setting) {
	href, label := attribute(a, "href"), strings.TrimSpace(textOf(a))
	url := ""
	if isWeb(href) {
		url = href
	}
	switch {
	case isAddress(label, href) && url != "" && len(strings.Fields(label)) == 1 && a.FirstChild == a.LastChild && a.FirstChild.Type == html.TextNode:
		before, after, _ := strings.Cut(a.FirstChild.Data, label)
		l.words(before, at.style, false)
		l.word(label, at.style, url)
		l.words(after, at.style, false)
	case isAddress(label, href) || href == "" || href[0] == '#':
		l.children(a, at)
	default:
		l.children(a, at)
		l.words(" <", at.style&Struck, false)
		l.word(strings.Join(strings.Fields(href), "%20"), at.style&Struck, url)
		l.append(">", at.style&Struck, "")
	}
}

var (
	superscripts = pairs("0123456789+-−–=()n", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁼⁽⁾ⁿ")
	subscripts   = pairs("0123456789+-−–=()", "₀₁₂₃₄₅₆₇₈₉₊₋₋₋₌₍₎")
	// raisedAnyway read the same on the line: signs, and a reference in brackets.
	raisedAnyway = regexp.MustCompile(`^(?:[®™©°*†‡′″]+|\[[^\[\]]+\])$`)
	ordinalEnd   = setOf("st nd rd th")
)

func pairs(from, to string) map[rune]rune {
	all, targets := map[rune]rune{}, []rune(to)
	for i, r := range []rune(from) {
		all[r] = targets[i]
	}
	return all
}

// script writes 10⁶ and CO₂ where Unicode has the characters, and else x^(a+b) and T_max.
func (l *layout) script(n *html.Node, at setting) {
	inner := layout{fillers: l.fillers}
	inner.children(n, setting{})
	l.fillers = inner.fillers
	text, whole := strings.Join(strings.Fields(inner.done().String()), " "), textOf(n)
	if strings.TrimLeft(whole, " \n"+nbsp) != whole {
		l.words(" ", at.style, false)
	}
	if text == "" {
		return
	}
	small, sign := superscripts, "^"
	if n.Data == "sub" {
		small, sign = subscripts, "_"
	}
	spaced := strings.TrimRight(whole, " \n"+nbsp) != whole
	afterDigit := len(l.text) > 0 && len(l.gap) == 0 && strings.IndexByte("0123456789", l.text[len(l.text)-1]) >= 0
	switch next := runeAfter(n); {
	case !strings.ContainsFunc(text, func(r rune) bool { return small[r] == 0 }):
		text = strings.Map(func(r rune) rune { return small[r] }, text)
	case sign == "^" && (raisedAnyway.MatchString(text) || afterDigit && ordinalEnd[text]):
	case utf8.RuneCountInString(text) > 1 && strings.ContainsFunc(text, func(r rune) bool { return !isWordRune(r) }) || !spaced && isWordRune(next):
		text = sign + "(" + text + ")"
	default:
		text = sign + text
	}
	if l.word(text, at.style, ""); spaced {
		l.words(" ", at.style, false)
	}
}
