package richtext

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
)

// wordLayouts name, for each layout in Word's equations, the element of MathML and the parts that it takes.
var wordLayouts = map[string][]string{
	"m:f": {"mfrac", "m:num", "m:den"}, "m:ssup": {"msup", "m:e", "m:sup"}, "m:ssub": {"msub", "m:e", "m:sub"},
	"m:ssubsup": {"msubsup", "m:e", "m:sub", "m:sup"}, "m:limlow": {"munder", "m:e", "m:lim"}, "m:limupp": {"mover", "m:e", "m:lim"},
}

var (
	// wordRows only group what they hold.
	wordRows  = setOf("m:omath m:e m:num m:den m:sub m:sup m:deg m:lim m:fname m:box m:borderbox m:groupchr m:phant m:t")
	wordToken = regexp.MustCompile(`(?s)[0-9]+(?:\.[0-9]+)?|.`)
)

func mathElement(name string, parts ...*html.Node) *html.Node {
	n := newElement(name)
	for _, part := range parts {
		n.AppendChild(part)
	}
	return n
}

func childNamed(n *html.Node, name string) *html.Node {
	for child := range n.ChildNodes() {
		if isElement(child, name) {
			return child
		}
	}
	return newElement("m:e")
}

// fromWord turns an equation in Office Math Markup into MathML.
func fromWord(n *html.Node) *html.Node {
	part := func(name string) *html.Node { return fromWord(childNamed(n, name)) }
	setting := func(name, otherwise string) string {
		if value, given := valueOf(childNamed(childNamed(n, n.Data+"pr"), name).Attr, "m:val"); given {
			return value
		}
		return otherwise
	}
	sign := func(text string) *html.Node { return mathElement("mo", newText(text)) }
	out := newElement("mrow")
	if layout := wordLayouts[n.Data]; layout != nil {
		out.Data = layout[0]
		for _, name := range layout[1:] {
			out.AppendChild(part(name))
		}
		if setting("m:type", "") == "noBar" {
			setAttribute(out, "linethickness", "0")
		}
		return out
	}
	switch n.Data {
	case "m:r":
		for _, text := range wordToken.FindAllString(strings.ReplaceAll(textOf(n), "\n", " "), -1) {
			name := mathElement("mi", newText(text))
			if setAttribute(name, "mathvariant", setting("m:scr", "")); !isWordRune([]rune(text)[0]) && text != " " {
				name.Data = "mo"
			} else if text == " " {
				name.Data = "mspace"
			}
			out.AppendChild(name)
		}
		return out
	case "m:rad":
		if strings.TrimSpace(textOf(childNamed(n, "m:deg"))) == "" {
			return mathElement("msqrt", part("m:e"))
		}
		return mathElement("mroot", part("m:e"), part("m:deg"))
	case "m:nary":
		return mathElement("mrow", mathElement("munderover", sign(setting("m:chr", "∫")), part("m:sub"), part("m:sup")), part("m:e"))
	case "m:spre":
		return mathElement("mmultiscripts", part("m:e"), newElement("mprescripts"), part("m:sub"), part("m:sup"))
	case "m:func":
		return mathElement("mrow", part("m:fname"), newElement("mspace"), part("m:e"))
	case "m:acc":
		return mathElement("mover", part("m:e"), sign(setting("m:chr", "^")))
	case "m:bar":
		return mathElement("mover", part("m:e"), sign("¯"))
	case "m:d":
		out.Data, out.Attr = "mfenced", []html.Attribute{
			{Key: "open", Val: setting("m:begchr", "(")}, {Key: "close", Val: setting("m:endchr", ")")}, {Key: "separators", Val: setting("m:sepchr", "|")},
		}
	case "m:m", "m:eqarr", "m:omathpara":
		out.Data = "mtable"
	default:
		if !wordRows[n.Data] && n.Data != "m:mr" {
			out.Data = n.Data
		}
	}
	for child := range n.ChildNodes() {
		switch {
		case child.Type == html.TextNode || strings.HasSuffix(child.Data, "pr"): // white space, and settings
		case out.Data == "mtable" && child.Data != "m:mr":
			out.AppendChild(mathElement("mtr", fromWord(child)))
		default:
			out.AppendChild(fromWord(child))
		}
	}
	return out
}
