package richtext

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// What an author is told when cleaning would lose something.
const (
	lossLocalFile  = "An image or video is only on your computer (%.80q), so nobody else could see it. Paste an image by itself, link to it, or take it out."
	lossImageType  = "An embedded image is broken, or is not PNG, JPEG, GIF, WebP or SVG in base64. Save it as one of these, or take it out."
	lossDrawing    = "A drawing (svg) cannot be kept. Add it as an image, or take it out."
	lossFormula    = "A formula came without its MathML, or with MathML that cannot be kept (%.40s), and would read wrongly. Write it as text or TeX."
	lossFont       = "The character %q is in the font %.40s, and would read as something else without it. Type the symbol itself."
	lossNumbering  = "A list is numbered in the style %.40q, which cannot be kept. Use numbers, letters or Roman numerals."
	lossSuggestion = "It holds suggested changes that would read as plain text. Accept or discard them first."
	lossDepth      = "Its formatting is nested more than 32 deep, and would be lost. Paste it as plain text."
	lossTangled    = "Its markup is too tangled to be kept. Paste it as plain text."
)

// reader turns markup into a tree of what its author saw.
type reader struct {
	*parser
	sheet sheet
	// loss is about the first thing that could not be kept.
	loss string
	// generated says that a program wrote the markup, so that its line breaks are only spaces.
	generated bool
	// drewFormula says that no text has come since the last formula.
	drewFormula bool
}

// read returns a tree that is balanced, but not sanitised.
func read(markup string) (root *html.Node, loss string) {
	r := &reader{parser: newParser()}
	tokens := tokenise(markup)
	for i := 0; i < len(tokens); i++ {
		switch t := tokens[i]; {
		case t.Type == html.TextToken:
			r.drewFormula = r.drewFormula && isBlank(t.Data)
			r.text(t.Data)
		case t.Type == html.EndTagToken:
			r.endTag(t.Data)
		case t.isStart():
			i = r.startTag(tokens, i)
		case t.Type == html.CommentToken:
			i = r.comment(tokens, i)
		}
	}
	root = r.root()
	r.restyle(root, look{})
	tidy(root)
	breakLines(root, !r.generated)
	linkAddresses(root, 0)
	return root, r.loss
}

func (r *reader) lose(loss string) { r.loss = cmp.Or(r.loss, loss) }

// startTag reads the tag at i, and returns the place of the last token that it has used.
func (r *reader) startTag(tokens []token, i int) (last int) {
	t := tokens[i]
	_, kept := elements[t.Data]
	r.generated = r.generated || !kept || t.Data == "span" || t.attribute("style") != ""
	whole := tokens[i : max(i, t.end)+1]
	switch {
	case t.end > 0 && isFormula(t):
		r.formula(whole)
	case t.Data == "style" && len(whole) > 1:
		r.sheet.read(whole[1].Data)
	case t.Data == "svg":
		if t.attribute("aria-hidden") != "true" && slices.ContainsFunc(whole, func(t token) bool { return t.isStart() && shapes[t.Data] }) {
			r.lose(lossDrawing)
			r.text(imageLabel(t.attribute("aria-label")))
		}
	case media[t.Data]:
		r.medium(whole)
	case t.Data == "input":
		r.input(t)
	case strings.HasPrefix(t.Data, "suggestion-start"):
		r.lose(lossSuggestion)
	case !unread[t.Data]:
		if kept {
			r.element(t)
		}
		return i
	}
	return i + len(whole) - 1
}

var shapes = setOf("circle ellipse image line path polygon polyline rect text use")

func (r *reader) element(t token) {
	at := slices.Index(lasting[:], t.Data)
	if at >= 0 && t.end > 0 {
		r.awaited[at]++
	}
	_, hidden := valueOf(t.Attr, "hidden")
	if !r.start(t.Data, t.Attr) && len(r.open) > maxDepth && (at >= 0 || hidden || t.Data == "ol" || t.Data == "a" || declared(t.attribute("style")).matters()) {
		r.lose(lossDepth)
	}
}

func (r *reader) endTag(name string) {
	if at := slices.Index(lasting[:], name); at >= 0 {
		r.awaited[at] = max(0, r.awaited[at]-1)
	}
	if _, kept := elements[name]; kept {
		r.end(name)
	}
}

// medium turns a player or a frame into a link to what it shows.
func (r *reader) medium(whole []token) {
	for _, t := range whole {
		given := strings.TrimSpace(cmp.Or(t.attribute("src"), t.attribute("url"), t.attribute("data")))
		switch address := usable(given); {
		case !media[t.Data]:
		case localFile.MatchString(given):
			r.loseFile(given)
		case address != "":
			r.text(" ")
			linked := r.start("a", []html.Attribute{{Key: "href", Val: address}})
			if r.text(address); linked {
				r.end("a")
			}
			r.text(" ")
			return
		}
	}
}

// input keeps the state of a task list's box, and what a field says.
func (r *reader) input(t token) {
	_, checked := valueOf(t.Attr, "checked")
	switch kind := strings.ToLower(t.attribute("type")); {
	case kind == "hidden" || kind == "password":
	case kind != "checkbox" && kind != "radio":
		r.text(t.attribute("value"))
	case checked:
		r.text("☑ ")
	default:
		r.text("☐ ")
	}
}

// comment reads an equation from Word, which is in a comment, and skips the picture of it that follows.
func (r *reader) comment(tokens []token, i int) (last int) {
	r.generated = true
	condition := strings.TrimSpace(tokens[i].Data)
	if equation, is := strings.CutPrefix(condition, "[if gte msEquation 12]>"); is {
		r.formula(tokenise(equation))
	}
	if condition != "[if !msEquation]" || !r.drewFormula {
		return i
	}
	for depth := 0; i < len(tokens); i++ {
		switch t := tokens[i]; {
		case t.Type != html.CommentToken:
		case strings.TrimSpace(t.Data) == "[endif]":
			if depth--; depth == 0 {
				return i
			}
		case strings.HasPrefix(strings.TrimSpace(t.Data), "[if") && !strings.Contains(t.Data, "[endif]"):
			depth++
		}
	}
	r.lose(lossTangled)
	return i
}
