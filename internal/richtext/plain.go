package richtext

import (
	"strings"
)

// Run is a piece of text that has one style. Only a run with no style and no URL holds a line break.
type Run struct {
	Text  string
	Style Style
	// URL is set if the text is a web address.
	URL string
}

// Runs are a text as it is laid out in lines. Indents are no-break spaces.
type Runs []Run

// plainMarks are put around text that would say something else without its style.
var plainMarks = []struct {
	style Style
	mark  string
}{{Struck, "~~"}, {Marked, "*"}}

// String returns plain text.
func (runs Runs) String() string {
	var out strings.Builder
	var open Style
	turn := func(to Style) {
		for i := range plainMarks {
			if m := plainMarks[len(plainMarks)-1-i]; open&^to&m.style != 0 {
				out.WriteString(m.mark)
			}
		}
		for _, m := range plainMarks {
			if to&^open&m.style != 0 {
				out.WriteString(m.mark)
			}
		}
		open = to
	}
	for _, run := range runs {
		turn(run.Style)
		out.WriteString(strings.ReplaceAll(run.Text, nbsp, " "))
	}
	turn(0)
	return out.String()
}

// Plain turns HTML into plain text that says the same.
func Plain(markup string) string {
	root, _ := read(markup)
	linkImages(root, isEmbedded)
	return layOut(root).String()
}
