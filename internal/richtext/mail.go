package richtext

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// ForMail is [Clean] for a message. A remote image becomes a link, since loading
// it would tell its owner who read the mail, and when.
func ForMail(markup string) string {
	root := parse(markup)
	for _, n := range slices.Collect(root.Descendants()) {
		if isElement(n, "img") {
			adaptImage(n)
		}
	}
	return write(root)
}

func adaptImage(img *html.Node) {
	source := attribute(img, "src")
	if isEmbedded(source) {
		img.Attr = append(img.Attr, html.Attribute{Key: "style", Val: "max-width:100%;height:auto"})
		return
	}
	label := &html.Node{Type: html.TextNode, Data: cmp.Or(strings.TrimSpace(attribute(img, "alt")), source)}
	inLink := slices.ContainsFunc(slices.Collect(img.Ancestors()), func(n *html.Node) bool { return isElement(n, "a") })
	if source == "" || inLink {
		img.Type, img.Data, img.Attr = html.TextNode, label.Data, nil
		return
	}
	img.Data, img.Attr = "a", []html.Attribute{{Key: "href", Val: source}, {Key: "rel", Val: "nofollow"}}
	img.AppendChild(label)
}
