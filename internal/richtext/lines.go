package richtext

import (
	"strings"
	"unicode"
)

// lines writes words in lines. Spaces and breaks wait for the next word, so that none is left at an end.
type lines struct {
	text []byte
	// runs hold no text yet, and starts are where each begins in it.
	runs   Runs
	starts []int

	gap    []byte
	breaks int
	// margins are the quotations and list items that are open.
	margins []margin
	// cells counts the table cells that are open. A cell stays on one line.
	cells int
	// fresh says that the line or cell has no word yet.
	fresh bool
	// rightToLeft says that the next line is to be read from the right.
	rightToLeft bool
}

// margin is what stands before the first line of a block, and before the others.
type margin struct {
	first, rest string
	begun       bool
}

// maxMargins bounds the indent, which is repeated on every line.
const maxMargins = 9

// append writes text straight after the last word, ahead of any space or break that waits.
func (l *lines) append(text string, style Style, url string) {
	if last := len(l.runs) - 1; text != "" && (last < 0 || l.runs[last].Style != style || l.runs[last].URL != url || url != "") {
		l.runs, l.starts = append(l.runs, Run{Style: style, URL: url}), append(l.starts, len(l.text))
	}
	l.text = append(l.text, text...)
}

func (l *lines) done() Runs {
	text := string(l.text)
	l.starts = append(l.starts, len(text))
	for i := range l.runs {
		l.runs[i].Text = text[l.starts[i]:l.starts[i+1]]
	}
	return l.runs
}

// separate asks for a new line or, with 2, an empty one.
func (l *lines) separate(breaks int) {
	l.breaks, l.gap = min(max(l.breaks, breaks), 2), l.gap[:0]
}

func (l *lines) prefix(blank bool) string {
	var prefix strings.Builder
	for i, m := range l.margins {
		switch {
		case !m.begun && !blank:
			prefix.WriteString(m.first)
			l.margins[i].begun = true
		case m.begun && i < maxMargins:
			prefix.WriteString(m.rest)
		}
	}
	if blank {
		return strings.TrimRightFunc(prefix.String(), unicode.IsSpace)
	}
	return prefix.String()
}

// word writes text that has no white space at its ends, after what has waited for it.
func (l *lines) word(text string, style Style, url string) {
	switch {
	case l.cells > 0 && (l.breaks > 0 || l.fresh):
		if !l.fresh {
			l.append("; ", 0, "")
		}
		l.append(strings.TrimLeft(l.firstMarks(), nbsp), 0, "")
	case l.breaks > 0 || len(l.text) == 0:
		if len(l.text) > 0 && l.breaks > 1 {
			l.append("\n"+l.prefix(true), 0, "")
		}
		if len(l.text) > 0 {
			l.append("\n", 0, "")
		}
		l.append(l.prefix(false)+strings.ReplaceAll(strings.TrimLeft(string(l.gap), " "), " ", nbsp), 0, "")
		if l.rightToLeft && Direction(text) == "ltr" {
			l.append(rightToLeftMark, 0, "")
		}
	case len(l.gap) > 0:
		l.append(string(l.gap), style&l.runs[len(l.runs)-1].Style, "")
	}
	l.breaks, l.gap, l.fresh = 0, l.gap[:0], false
	l.append(text, style, url)
}

// firstMarks returns the markers of the items that begin here.
func (l *lines) firstMarks() (marks string) {
	for i, m := range l.margins {
		if !m.begun {
			marks, l.margins[i].begun = marks+m.first, true
		}
	}
	return marks
}

// words writes a text. Unless it is preformatted, its white space collapses as in HTML.
func (l *lines) words(text string, style Style, preformatted bool) {
	for text != "" {
		start := strings.IndexFunc(text, func(r rune) bool { return !unicode.IsSpace(r) })
		if start < 0 {
			start = len(text)
		}
		for _, r := range text[:start] {
			switch {
			case preformatted && r == '\n':
				l.separate(l.breaks + 1)
			case preformatted && r == '\t':
				l.gap = append(l.gap, '\t')
			case preformatted && (start > 1 || l.breaks > 0) || r == '\u00a0':
				l.gap = append(l.gap, nbsp...)
			case len(l.gap) == 0 || l.gap[len(l.gap)-1] != ' ':
				l.gap = append(l.gap, ' ')
			}
		}
		text = text[start:]
		end := strings.IndexFunc(text, unicode.IsSpace)
		if end < 0 {
			end = len(text)
		}
		if end > 0 {
			l.word(text[:end], style, "")
		}
		text = text[end:]
	}
}
