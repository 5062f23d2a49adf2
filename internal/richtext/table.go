package richtext

import (
	"math"
	"slices"

	"golang.org/x/net/html"
)

// maxFillers bounds the places that joined cells may cover in one text, since a short tag can ask for millions.
const maxFillers = 10_000

// table writes a line for each row: | a | b |. In a joined cell's other places, an arrow points to it.
func (l *layout) table(table *html.Node, at setting) {
	if attribute(table, "role") == "presentation" {
		l.children(table, at)
		return
	}
	for part := range table.ChildNodes() {
		if isElement(part, "caption") {
			l.node(part, at)
			continue
		}
		var covered []int // for each column, how many more rows a cell above covers
		rows := partsOf(part)
		for _, tr := range rows {
			l.separate(1)
			if cells := partsOf(tr); len(rows) == 1 && len(cells) == 1 && len(partsOf(table)) == 1 {
				l.children(cells[0], at) // one cell is only a frame
			} else {
				covered = l.row(cells, covered, at)
			}
		}
	}
}

func (l *layout) row(cells []*html.Node, covered []int, at setting) []int {
	bar := " | "
	if l.cells > 0 {
		bar = " ¦ " // not to be taken for a column of the outer table
	}
	column := 0
	fill := func(arrow string) {
		l.words(arrow+bar, 0, false)
		l.fillers++
		column++
	}
	fillFromAbove := func() {
		for column < len(covered) && covered[column] > 0 && l.fillers < maxFillers {
			covered[column]--
			fill("↑")
		}
	}
	l.words(bar, 0, false)
	for _, cell := range cells {
		fillFromAbove()
		l.cell(cell, at)
		l.words(bar, 0, false)
		first := column
		column++
		for span := integer(cell, "colspan", 1); span > 1 && l.fillers < maxFillers; span-- {
			fill("←")
		}
		below := integer(cell, "rowspan", 1) - 1
		if below == -1 { // 0 means all further rows
			below = math.MaxInt32
		}
		if below > 0 {
			covered = append(covered, make([]int, max(0, column-len(covered)))...)
			copy(covered[first:], slices.Repeat([]int{below}, column-first))
		}
	}
	fillFromAbove()
	return covered
}

func (l *layout) cell(cell *html.Node, at setting) {
	if cell.Data == "th" {
		at.style |= Bold
	}
	l.append(" ", 0, "")
	l.cells++
	l.gap, l.fresh = l.gap[:0], true
	l.children(cell, at)
	l.cells--
	l.breaks, l.gap, l.fresh = 0, l.gap[:0], false
}
