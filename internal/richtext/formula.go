package richtext

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// formulaClass matches the classes of what KaTeX, MathJax, MediaWiki and Quill put around a formula's forms.
var formulaClass = regexp.MustCompile(`(?:^|\s)(?:katex|katex-html|MathJax|MathJax_(?:CHTML|SVG|Preview)|mwe-math-element|ql-formula)(?:\s|$)`)

func isFormula(t token) bool {
	switch t.Data {
	case "math", "m:omath", "m:omathpara", "mjx-container":
		return true
	case "script":
		return strings.HasPrefix(t.attribute("type"), "math/tex")
	}
	class := t.attribute("class")
	return class != "" && formulaClass.MatchString(class)
}

// formula writes a formula on one line, since mail programs and chat show no MathML.
func (r *reader) formula(whole []token) {
	if len(whole) == 0 || strings.Contains(whole[0].attribute("class"), "MathJax_Preview") {
		return
	}
	if whole[0].Data == "script" { // MathJax 2 keeps the TeX after the formula that it drew
		if !r.drewFormula {
			r.text(`\(` + wordsOf(whole) + `\)`)
		}
		r.drewFormula = false
		return
	}
	source := whole
	if kept := whole[0].attribute("data-mathml"); kept != "" {
		source = tokenise(kept)
	}
	at := slices.IndexFunc(source, func(t token) bool { return t.opens("math") || t.opens("m:omath") || t.opens("m:omathpara") })
	if tex := whole[0].attribute("data-value"); at < 0 && tex != "" { // Quill keeps the TeX there
		r.text(`\(` + tex + `\)`)
		return
	}
	if at < 0 {
		r.lose(fmt.Sprintf(lossFormula, cmp.Or(whole[0].attribute("class"), whole[0].Data)))
		r.text(wordsOf(whole))
		return
	}
	root, fits := mathTree(source[at:])
	apart := attribute(root, "display") == "block" || root.Data == "m:omathpara"
	if root.Data != "math" {
		root = fromWord(root)
	}
	var l linear
	line := l.of(root).html
	if !fits {
		l.unknown = "nested too deeply"
	}
	if l.unknown != "" {
		r.lose(fmt.Sprintf(lossFormula, l.unknown))
	}
	r.writeFormula(strings.Join(strings.Fields(line), " "), apart)
}

func wordsOf(tokens []token) string {
	var words strings.Builder
	for _, t := range tokens {
		if t.Type == html.TextToken {
			words.WriteString(t.Data)
		}
	}
	return words.String()
}

// writeFormula takes HTML whose tags have no attributes.
func (r *reader) writeFormula(line string, apart bool) {
	if before := r.current().node.LastChild; before != nil && before.Type == html.TextNode && !isBlank(before.Data) {
		if apart {
			r.start("br", nil)
		} else if last := before.Data[len(before.Data)-1]; '0' <= last && last <= '9' && !strings.HasPrefix(line, "<") {
			r.text(" ") // 2 and 1/4 are not 21/4
		}
	}
	for line != "" {
		var text, tag string
		text, line, _ = strings.Cut(line, "<")
		tag, line, _ = strings.Cut(line, ">")
		if text != "" {
			r.text(html.UnescapeString(text))
		}
		if name, ends := strings.CutPrefix(tag, "/"); ends {
			r.end(name)
		} else if tag != "" && !r.start(tag, nil) {
			r.lose(lossDepth)
		}
	}
	if r.drewFormula = true; apart {
		r.start("br", nil)
	}
}

// mathTree builds the element that starts the tokens, and reports whether it is shallow enough to be whole.
// It leaves out the tags of HTML, which Word mixes in.
func mathTree(tokens []token) (root *html.Node, fits bool) {
	const deepest = 4 * maxDepth
	root = &html.Node{Type: html.ElementNode, Data: tokens[0].Data, Attr: tokens[0].Attr}
	open := []*html.Node{root}
	for _, t := range tokens[1:] {
		current := open[len(open)-1]
		switch _, isHTML := elements[t.Data]; {
		case t.Type == html.TextToken:
			current.AppendChild(newText(t.Data))
		case isHTML:
		case t.Type == html.EndTagToken:
			for at, n := range slices.Backward(open) {
				if n.Data == t.Data {
					open = open[:at]
					break
				}
			}
			if len(open) == 0 {
				return root, true
			}
		case t.isStart() && len(open) > deepest:
			return root, false
		case t.isStart():
			n := &html.Node{Type: html.ElementNode, Data: t.Data, Attr: t.Attr}
			if current.AppendChild(n); t.Type == html.StartTagToken {
				open = append(open, n)
			}
		}
	}
	return root, true
}
