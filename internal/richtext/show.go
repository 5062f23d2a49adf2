package richtext

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// Text is what someone wrote, in the forms that messages need.
type Text struct {
	HTML string
	Runs Runs
}

// ForMessage cleans markup for a message, in which relative addresses start from base.
// A remote image becomes a link, since loading it would tell its owner who read the mail, and when.
func ForMessage(markup, base string) Text {
	_, root, _ := settle(markup)
	if site, err := url.Parse(strings.TrimSuffix(base, "/") + "/"); err == nil && site.IsAbs() {
		resolve(root, site)
	}
	linkImages(root, isEmbedded)
	runs := layOut(root)
	directAll(root)
	for n := range root.Descendants() {
		if n.Type == html.ElementNode {
			styleForMail(n)
		}
	}
	return Text{strings.TrimSpace(write(root)), runs}
}

// ForPage returns a comment's HTML for a page that loads no remote image.
func ForPage(markup string) string {
	_, root, _ := settle(markup)
	linkImages(root, func(source string) bool { return !isWeb(source) && !strings.HasPrefix(source, "//") })
	directAll(root)
	return write(root)
}

func resolve(root *html.Node, base *url.URL) {
	for n := range root.Descendants() {
		for i, a := range n.Attr {
			if a.Key != "href" && a.Key != "src" || isWeb(a.Val) || isEmbedded(a.Val) || strings.HasPrefix(a.Val, "#") {
				continue
			}
			if whole, err := base.Parse(a.Val); err == nil {
				n.Attr[i].Val = whole.String()
			}
		}
	}
}

// linkImages turns each image that is not shown into a link to it.
func linkImages(root *html.Node, shown func(source string) bool) {
	for img := range root.Descendants() {
		source := attribute(img, "src")
		if !isElement(img, "img") || shown(source) {
			continue
		}
		label := newText(cmp.Or(strings.TrimSpace(attribute(img, "alt")), source))
		if slices.ContainsFunc(slices.Collect(img.Ancestors()), func(n *html.Node) bool { return isElement(n, "a") }) {
			img.Type, img.Data, img.Attr = html.TextNode, label.Data, nil
			continue
		}
		img.Data, img.Attr = "a", []html.Attribute{{Key: "href", Val: source}, {Key: "rel", Val: "nofollow"}}
		img.AppendChild(label)
	}
}

func directAll(root *html.Node) {
	text := textOf(root)
	if !hasDirection(text) {
		return
	}
	loose := func(n *html.Node) bool { return !isBlock(n) && (n.Type != html.TextNode || !isBlank(n.Data)) }
	if slices.ContainsFunc(slices.Collect(root.ChildNodes()), loose) {
		box := newElement("div")
		moveChildren(root, box, nil)
		root.AppendChild(box)
	}
	direct(root, "ltr")
}

var mailStyles = map[string]string{
	"img": "max-width:100%;height:auto", "pre": "white-space:pre-wrap", "table": "border-collapse:collapse", "mark": "background-color:#fef08a",
	"blockquote": "margin:8px 0;padding:0 12px;border-left:3px solid #cbd5e1",
}

// styleForMail says in attributes what a page's style sheet does.
func styleForMail(n *html.Node) {
	css := mailStyles[n.Data]
	if side := map[string]string{"rtl": "right", "ltr": "left"}[strings.ToLower(attribute(n, "dir"))]; side != "" && isBlock(n) {
		css = strings.TrimPrefix(css+";text-align:"+side, ";")
	}
	if css != "" {
		setAttribute(n, "style", css)
	}
	switch {
	case n.Data == "table":
		setAttribute(n, "border", "1")
		setAttribute(n, "cellpadding", "4")
	case n.Data == "ol" && hasAttribute(n, "reversed"): // not every mail program counts down
		for item, number := range numbers(n) {
			setAttribute(item, "value", strconv.Itoa(number))
		}
	}
}
