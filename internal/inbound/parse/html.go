package parse

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// page is HTML as plain text, in which quotes have their ">" and signatures their "-- ".
type page struct {
	text string
	// signed says that the HTML marked a signature.
	signed bool
}

func flatten(markup string) page {
	root, err := html.Parse(strings.NewReader(markup))
	if err != nil { // it is nested too deeply
		return page{}
	}
	var f flattener
	f.children(root)
	return page{f.out.String(), f.signed}
}

type flattener struct {
	out strings.Builder
	// midLine says that the line has text, and space that a space is due before more.
	midLine, space bool
	// quotes and verbatim count the open elements of each kind.
	quotes, verbatim int
	// wrote says that there is text outside quotes.
	wrote, signed, done bool
}

var (
	hiddenElements = strings.Fields("head title style script template")
	lineElements   = strings.Fields("div tr li dt dd table ul ol dl hr p h1 h2 h3 h4 h5 h6 pre blockquote section article address")
	// spacedElements are followed by a blank line.
	spacedElements = strings.Fields("p h1 h2 h3 h4 h5 h6 pre ul ol")

	signatureMark = regexp.MustCompile(`\b(?:gmail_signature|moz-signature|(?:x_)?Signature|ms-outlook-mobile-signature|_MailAutoSig)\b`)
	// outlookQuote stands before the quoted mail, which has no element of its own.
	outlookQuote = regexp.MustCompile(`\b(?:divRplyFwdMsg|mail-editor-reference-message-container|OLK_SRC_BODY_SECTION)\b`)
	quoteMark    = regexp.MustCompile(`\b(?:gmail_quote|yahoo_quoted)\b`)
	noBorder     = regexp.MustCompile(`border: ?none ?(?:;|$)`)
	noMargin     = regexp.MustCompile(`margin(?:-bottom)?: ?0`)
	notShown     = regexp.MustCompile(`display: ?none`)
)

func attribute(n *html.Node, key string) string {
	for _, a := range n.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

func (f *flattener) children(parent *html.Node) {
	items := 0
	for n := range parent.ChildNodes() {
		switch {
		case f.done:
		case n.Type == html.TextNode:
			f.text(n.Data)
		case n.Type == html.ElementNode && n.Data == "li":
			f.endLine()
			if items++; parent.Data == "ol" {
				f.text(strconv.Itoa(items) + ". ")
			} else {
				f.text("- ")
			}
			f.children(n)
			f.endLine()
		case n.Type == html.ElementNode:
			f.element(n)
		}
	}
}

func (f *flattener) element(n *html.Node) {
	marks, style := attribute(n, "id")+" "+attribute(n, "class")+" "+attribute(n, "name"), attribute(n, "style")
	switch {
	case slices.Contains(hiddenElements, n.Data), notShown.MatchString(style):
		return
	case n.Data == "br":
		f.newLine()
		return
	case f.quotes == 0 && outlookQuote.MatchString(marks):
		f.endLine()
		f.out.WriteString(">\n")
		f.done = true
		return
	// With nothing above it, the writer has typed into their signature.
	case f.quotes == 0 && f.wrote && signatureMark.MatchString(marks):
		f.endLine()
		f.out.WriteString(signatureLine + "\n")
		f.signed = true
	}
	// A paragraph of Word's is a line: people leave an empty one between theirs.
	inItem := n.Parent.Data == "li" && n.Data == "p"
	breaks := slices.Contains(lineElements, n.Data) && !inItem
	spaced := breaks && slices.Contains(spacedElements, n.Data) && !strings.Contains(marks, "Mso") && !noMargin.MatchString(style)
	if breaks {
		f.endLine()
	}
	quotes, verbatim, before := f.quotes, f.verbatim, f.out.Len()
	if isQuote(n, marks, style) {
		f.quotes++
	}
	if n.Data == "pre" {
		f.verbatim++
	}
	f.children(n)
	if target := attribute(n, "href"); n.Data == "a" && f.quotes == 0 && strings.HasPrefix(target, "http") {
		if shown := strings.TrimSpace(f.out.String()[before:]); shown != "" && !strings.Contains(target, shown) {
			f.text(" <" + target + ">")
		}
	}
	if breaks {
		f.endLine()
	}
	if spaced {
		f.newLine()
	}
	f.space = f.space || n.Data == "td" || n.Data == "th" || inItem
	f.quotes, f.verbatim = quotes, verbatim
}

func isQuote(n *html.Node, marks, style string) bool {
	if n.Data == "blockquote" {
		// Gmail indents with one that has no border.
		return attribute(n, "type") == "cite" || !noBorder.MatchString(style) || strings.Contains(style, "border-left")
	}
	if !quoteMark.MatchString(marks) {
		return false
	}
	// Gmail puts answers between the quotes inside this element.
	for inner := range n.ChildNodes() {
		if inner.Type == html.ElementNode && inner.Data == "blockquote" {
			return false
		}
	}
	return true
}

func (f *flattener) text(text string) {
	for _, r := range text {
		switch {
		case r == '\n' && f.verbatim > 0:
			f.newLine()
		case strings.ContainsRune(" \t\r\n", r) && f.verbatim == 0:
			f.space = true
		default:
			if !f.midLine && f.quotes > 0 {
				f.out.WriteString("> ")
			} else if f.midLine && f.space {
				f.out.WriteByte(' ')
			}
			f.out.WriteRune(r)
			f.midLine, f.space, f.wrote = true, false, f.wrote || f.quotes == 0 && r != '\u00a0'
		}
	}
}

func (f *flattener) endLine() {
	if f.midLine {
		f.newLine()
	}
}

func (f *flattener) newLine() {
	if f.midLine && f.space && strings.HasSuffix(f.out.String(), "\n--") {
		f.out.WriteByte(' ')
	}
	f.out.WriteByte('\n')
	f.midLine, f.space = false, false
}
