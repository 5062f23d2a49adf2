package richtext

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
)

var (
	// titleTags are the elements that a title may have.
	titleTags = setOf("b code del em i s small span strike strong sub sup tt u")
	// jatsTag matches publishers' names for these, from JATS and Crossref.
	jatsTag   = regexp.MustCompile(`(?i)(</?)(?:jats:)?(italic|bold|inf|scp?|underline|monospace|sub|sup)>`)
	jatsNames = map[string]string{"italic": "i", "bold": "b", "inf": "sub", "sc": "span", "scp": "span", "underline": "u", "monospace": "code", "sub": "sub", "sup": "sup"}
	// shownInTitle keeps a title from setting itself off more than the text around it.
	shownInTitle = map[string]string{"i": "i", "em": "i", "sub": "sub", "sup": "sup", "s": "s", "del": "s", "strike": "s"}
)

// Title reads a title, such as N<sub>2</sub>O in <i>Poa</i>, for use within a line.
// Unless all of its tags are inline formatting and closed in order, it stays as typed.
func Title(title string) Text {
	root := titleTree(title)
	if root == nil {
		return Name(title)
	}
	return isolated(Text{write(root), layOut(root)})
}

// Name returns text that has no markup, for use within a line.
func Name(name string) Text {
	return isolated(Text{html.EscapeString(name), Runs{{Text: name}}})
}

// IsPlain reports whether [Title] and [Name] are sure to leave a text as it is.
func IsPlain(text string) bool { return !strings.Contains(text, "</") && !hasDirection(text) }

// isolated keeps right-to-left text from reordering the line around it.
func isolated(t Text) Text {
	plain := t.Runs.String()
	if !hasDirection(plain) {
		return t
	}
	start, direction := firstStrongIsolate, "ltr"
	if Direction(plain) == "rtl" {
		start, direction = rightToLeftIsolate, "rtl"
	}
	runs := Runs{{Text: start}}
	for _, run := range t.Runs {
		run.Text = CloseDirections(run.Text)
		runs = append(runs, run)
	}
	return Text{`<span dir="` + direction + `">` + CloseDirections(t.HTML) + "</span>", append(runs, Run{Text: popIsolate})}
}

// titleTree returns nil for a title that has no markup, or more than a title may.
func titleTree(title string) *html.Node {
	if !strings.Contains(title, "</") {
		return nil
	}
	tokens := tokenise(jatsTag.ReplaceAllStringFunc(title, func(tag string) string {
		parts := jatsTag.FindStringSubmatch(tag)
		return parts[1] + jatsNames[strings.ToLower(parts[2])] + ">"
	}))
	r, marked := &reader{parser: newParser()}, false
	for i := 0; i < len(tokens); i++ {
		switch t := tokens[i]; {
		case t.Type == html.TextToken:
			r.text(t.Data)
			continue
		case t.opens("math") && t.end > 0:
			r.formula(tokens[i : t.end+1])
			i = t.end
		case t.Type == html.StartTagToken && titleTags[t.Data] && t.end > 0 && len(t.Attr) == 0 && r.start(t.Data, nil):
		case t.Type == html.EndTagToken && r.current().name == t.Data:
			r.end(t.Data)
		default:
			return nil
		}
		marked = true
	}
	if !marked || r.loss != "" || strings.TrimSpace(textOf(r.root())) == "" {
		return nil
	}
	for n := range r.root().Descendants() {
		if n.Type != html.ElementNode {
			continue
		}
		if n.Data = shownInTitle[n.Data]; n.Data == "" {
			n.Data = "span"
		}
	}
	tidy(r.root())
	return r.root()
}
