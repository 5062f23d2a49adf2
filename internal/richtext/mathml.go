package richtext

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
)

// term is a part of a formula, written on one line.
type term struct {
	html string
	kind termKind
}

// termKind says where a term needs brackets to stay in one piece.
type termKind int

const (
	single   termKind = iota // never: a number, a name, or something in brackets
	operator                 // never
	scripted                 // under a further script
	fraction                 // also beside a factor
	compound                 // under a script or in a fraction
)

// linear writes MathML on one line: (a+b)/2, x<sup>2</sup>, √(x).
type linear struct {
	// unknown is an element that it could not write.
	unknown string
}

var (
	// rowElements only group what they hold.
	rowElements = setOf("math mrow mstyle mpadded merror mtd")
	relations   = setOf("= ≠ < > ≤ ≥ ≈ ≡ ∼ ≃ ≅ ∝ ∈ ∉ ⊂ ⊆ ⊃ ⊇ → ⇒ ⇔ ≪ ≫")
	// separators end a fraction without brackets, as relations do.
	separators = setOf("+ - − ± ∓ , ; . ( ) [ ] { }")
	// invisibles are the operators for applying a function, multiplying, listing and adding.
	invisibles = strings.NewReplacer("\u2061", " ", "\u2062", "", "\u2063", ",", "\u2064", " ")
	// accents are written as combining marks on a single letter.
	accents = map[string]string{
		"¯": "\u0304", "‾": "\u0304", "ˉ": "\u0304", "―": "\u0304", "\u0305": "\u0304", "^": "\u0302", "ˆ": "\u0302", "\u0302": "\u0302",
		"~": "\u0303", "˜": "\u0303", "\u0303": "\u0303", "˙": "\u0307", "\u0307": "\u0307", "¨": "\u0308", "\u0308": "\u0308", "→": "\u20d7", "\u20d7": "\u20d7",
	}
	wholeNumber    = regexp.MustCompile(`^[0-9]+$`)
	simpleFraction = regexp.MustCompile(`^[0-9]+/[0-9]+$`)
	simpleToken    = regexp.MustCompile(`^(?:[0-9]+(?:[.,][0-9]+)*|[\pL\pM]+|.?)$`)
)

// enclosed returns a term's text, in brackets if it is of a kind or looser.
func (t term) enclosed(from termKind) string {
	if t.kind >= from {
		return "(" + strings.TrimSpace(t.html) + ")"
	}
	return strings.TrimSpace(t.html)
}

func script(tag string, t term) string {
	if isBlank(t.html) {
		return ""
	}
	if tag == "sup" && strings.Trim(t.html, "′″‴°") == "" { // these are raised as they are
		return t.html
	}
	return "<" + tag + ">" + strings.TrimSpace(t.html) + "</" + tag + ">"
}

func partsOf(n *html.Node) []*html.Node {
	return slices.DeleteFunc(slices.Collect(n.ChildNodes()), func(part *html.Node) bool { return part.Type == html.TextNode && isBlank(part.Data) })
}

func (l *linear) each(parts []*html.Node) []term {
	terms := make([]term, len(parts))
	for i, part := range parts {
		terms[i] = l.of(part)
	}
	return terms
}

func (l *linear) of(n *html.Node) term {
	if n.Type == html.TextNode {
		return leaf(n.Data, "")
	}
	switch n.Data {
	case "mi", "mn", "mtext", "ms":
		return leaf(textOf(n), attribute(n, "mathvariant"))
	case "mo":
		return operatorOf(textOf(n))
	case "mspace":
		return term{" ", operator}
	case "annotation", "annotation-xml", "mphantom", "none", "maligngroup", "malignmark":
		return term{}
	case "semantics", "maction":
		parts := partsOf(n)
		return row(l.each(parts[:min(1, len(parts))]))
	case "msqrt":
		return term{"√(" + row(l.flat(n, nil)).html + ")", scripted}
	case "menclose":
		return l.enclosure(n)
	case "mfenced":
		return l.fenced(n)
	case "mtable":
		return l.table(n)
	case "mmultiscripts":
		return l.multiscripts(n)
	case "mfrac", "mroot", "msub", "msup", "msubsup", "munder", "mover", "munderover":
		return l.layout(n)
	}
	if !rowElements[n.Data] {
		l.unknown = cmp.Or(l.unknown, n.Data)
	}
	return row(l.flat(n, nil))
}

func leaf(text, variant string) term {
	t := term{html: html.EscapeString(strings.Map(func(r rune) rune { return inVariant(r, variant) }, text))}
	if !simpleToken.MatchString(strings.TrimSpace(text)) {
		t.kind = compound
	}
	if strings.HasPrefix(variant, "bold") {
		t.html = "<b>" + t.html + "</b>"
	}
	return t
}

// inVariant returns a capital as Unicode has it for mathematics: ℝ is not R.
func inVariant(r rune, variant string) rune {
	switch {
	case r < 'A' || r > 'Z':
		return r
	case strings.HasSuffix(variant, "script"):
		return '𝓐' + r - 'A'
	case strings.HasSuffix(variant, "fraktur"):
		return '𝕬' + r - 'A'
	case variant != "double-struck":
		return r
	}
	if at := strings.IndexRune("CHNPQRZ", r); at >= 0 {
		return []rune("ℂℍℕℙℚℝℤ")[at]
	}
	return '𝔸' + r - 'A'
}

func operatorOf(text string) term {
	text = invisibles.Replace(strings.TrimSpace(text))
	if relations[text] {
		text = " " + text + " "
	}
	return term{html.EscapeString(text), operator}
}

// flat appends the terms of a row, and of the rows within it.
func (l *linear) flat(n *html.Node, terms []term) []term {
	for _, part := range partsOf(n) {
		if part.Type == html.ElementNode && rowElements[part.Data] {
			terms = l.flat(part, terms)
		} else if t := l.of(part); t.html != "" {
			terms = append(terms, t)
		}
	}
	return terms
}

func row(terms []term) term {
	if len(terms) < 2 {
		return append(terms, term{})[0]
	}
	if len(terms) == 2 && terms[0].kind == single && isBlank(terms[1].html) { // a function's name
		return term{terms[0].html + " ", single}
	}
	ends := func(i int) bool {
		if i < 0 || i == len(terms) {
			return true
		}
		text := html.UnescapeString(strings.TrimSpace(terms[i].html))
		return relations[text] || separators[text]
	}
	var line strings.Builder
	depth, bracketed := 0, true
	for i, t := range terms {
		switch {
		case t.kind != fraction || ends(i-1) && ends(i+1):
			line.WriteString(t.html)
		case i > 0 && ends(i+1) && wholeNumber.MatchString(terms[i-1].html) && simpleFraction.MatchString(t.html):
			line.WriteString(" " + t.html)
		default:
			line.WriteString(t.enclosed(fraction))
		}
		switch t.html {
		case "(", "[", "{":
			depth++
		case ")", "]", "}":
			depth--
		}
		bracketed = bracketed && (depth > 0) == (i < len(terms)-1)
	}
	if bracketed {
		return term{line.String(), single}
	}
	return term{line.String(), compound}
}

// layout writes an element that places two or three parts.
func (l *linear) layout(n *html.Node) term {
	parts, wanted := l.each(partsOf(n)), 2
	if n.Data == "msubsup" || n.Data == "munderover" {
		wanted = 3
	}
	if len(parts) != wanted {
		l.unknown = cmp.Or(l.unknown, n.Data)
		return row(parts)
	}
	base, second := parts[0], parts[1]
	var scripts string
	switch n.Data {
	case "mfrac":
		bar := "/"
		if thickness := attribute(n, "linethickness"); thickness != "" && strings.Trim(thickness, "0.emptx") == "" {
			bar = "¦" // a binomial coefficient
		}
		return term{base.enclosed(fraction) + bar + second.enclosed(fraction), fraction}
	case "mroot":
		return term{" " + script("sup", second) + "√(" + base.html + ")", compound}
	case "mover":
		if mark := accents[strings.TrimSpace(second.html)]; mark != "" && utf8.RuneCountInString(base.html) == 1 {
			return term{base.html + mark, single}
		}
		if accents[strings.TrimSpace(second.html)] == "\u0304" && !strings.ContainsAny(base.html, "<&") {
			return term{strings.Join(strings.Split(base.html, ""), "\u0305") + "\u0305", base.kind} // a line over all of it
		}
		scripts = script("sup", second)
	case "msup":
		scripts = script("sup", second)
	case "msub", "munder":
		scripts = script("sub", second)
	default:
		scripts = script("sub", second) + script("sup", parts[2])
	}
	if strings.HasPrefix(n.Data, "mu") || strings.HasSuffix(base.html, " ") || base.kind == operator && strings.ContainsAny(base.html, "∑∏∫∮⋃⋂") {
		scripts += " "
	}
	return term{base.enclosed(scripted) + scripts, scripted}
}

func (l *linear) enclosure(n *html.Node) term {
	inner := row(l.flat(n, nil))
	switch notation := attribute(n, "notation"); {
	case strings.Contains(notation, "strike"):
		inner.html = "<s>" + inner.html + "</s>"
	case strings.Contains(notation, "radical"):
		return term{"√(" + inner.html + ")", scripted}
	case !strings.Contains(notation, "box") && notation != "circle":
		l.unknown = cmp.Or(l.unknown, n.Data)
	}
	return inner
}

func (l *linear) fenced(n *html.Node) term {
	given := func(key, otherwise string) string {
		if value, ok := valueOf(n.Attr, key); ok {
			return value
		}
		return otherwise
	}
	between := []rune(strings.Join(strings.Fields(given("separators", ",")), ""))
	terms := []term{operatorOf(given("open", "("))}
	for i, t := range l.each(partsOf(n)) {
		if i > 0 && len(between) > 0 {
			terms = append(terms, operatorOf(string(between[min(i, len(between))-1])))
		}
		terms = append(terms, t)
	}
	return row(append(terms, operatorOf(given("close", ")"))))
}

// table writes a matrix as a, b; c, d. The cells of aligned equations get no comma before their relation.
func (l *linear) table(n *html.Node) term {
	var rows []string
	for _, tr := range partsOf(n) {
		var line strings.Builder
		for _, cell := range l.each(partsOf(tr)) {
			if line.Len() > 0 && cell.html != "" && !strings.HasPrefix(cell.html, " ") {
				line.WriteString(", ")
			}
			line.WriteString(cell.html)
		}
		rows = append(rows, line.String())
	}
	return term{strings.Join(rows, "; "), compound}
}

// multiscripts has pairs of a subscript and a superscript: after the base, and then before it.
func (l *linear) multiscripts(n *html.Node) term {
	parts := partsOf(n)
	if len(parts) == 0 {
		return term{}
	}
	var before, after strings.Builder
	side, count := &after, 0
	for _, part := range parts[1:] {
		if isElement(part, "mprescripts") {
			side, count = &before, 0
			continue
		}
		side.WriteString(script([]string{"sub", "sup"}[count%2], l.of(part)))
		count++
	}
	return term{before.String() + l.of(parts[0]).enclosed(scripted) + after.String(), scripted}
}
