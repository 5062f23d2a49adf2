package richtext

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// listTypes maps CSS's names for numbering to HTML's.
var listTypes = map[string]string{
	"decimal": "1", "decimal-leading-zero": "1", "lower-alpha": "a", "lower-latin": "a", "upper-alpha": "A", "upper-latin": "A",
	"lower-roman": "i", "upper-roman": "I",
}

var otherNumbering = regexp.MustCompile(`greek|armenian|georgian|hebrew|cjk|gana|kana`)

func (r *reader) restyleList(n *html.Node, css style) {
	for word := range strings.FieldsSeq(css["list-style"]) {
		switch kind := listTypes[word]; {
		case kind != "":
			if setAttribute(n, "type", kind); n.Data == "ul" {
				n.Data = "ol"
			}
		case n.Data == "ol" && (word == "disc" || word == "circle" || word == "square"):
			n.Data = "ul"
		case otherNumbering.MatchString(word):
			r.lose(fmt.Sprintf(lossNumbering, word))
		}
	}
	if hasAttribute(n, "reversed") {
		setAttribute(n, "reversed", "reversed")
	}
}

// numbers returns the number of each item of a list, as a browser counts.
func numbers(list *html.Node) map[*html.Node]int {
	next, step := 1, 1
	if hasAttribute(list, "reversed") {
		next, step = 0, -1
		for n := range list.ChildNodes() {
			if isElement(n, "li") {
				next++
			}
		}
	}
	all := map[*html.Node]int{}
	next = integer(list, "start", next)
	for n := range list.ChildNodes() {
		if isElement(n, "li") {
			all[n] = integer(n, "value", next)
			next = all[n] + step
		}
	}
	return all
}

func integer(n *html.Node, key string, otherwise int) int {
	if value, err := strconv.ParseInt(attribute(n, key), 10, 32); err == nil {
		return int(value)
	}
	return otherwise
}

var romanDigits = []struct {
	value int
	text  string
}{{1000, "m"}, {900, "cm"}, {500, "d"}, {400, "cd"}, {100, "c"}, {90, "xc"}, {50, "l"}, {40, "xl"}, {10, "x"}, {9, "ix"}, {5, "v"}, {4, "iv"}, {1, "i"}}

// numeral spells a number in a list's type: 1, a, A, i or I.
func numeral(kind string, number int) (text string) {
	switch lower := strings.ToLower(kind); {
	case lower == "a" && number > 0:
		for ; number > 0; number = (number - 1) / 26 {
			text = string(rune('a'+(number-1)%26)) + text
		}
	case lower == "i" && number > 0 && number < 4000:
		for _, digit := range romanDigits {
			text, number = text+strings.Repeat(digit.text, number/digit.value), number%digit.value
		}
	default:
		return strconv.Itoa(number)
	}
	if kind == "A" || kind == "I" {
		return strings.ToUpper(text)
	}
	return text
}

var (
	wordLevel    = regexp.MustCompile(`\blevel([1-9])\b`)
	simpleMarker = regexp.MustCompile(`^\(?([1-9][0-9]{0,8}|[a-z]{1,7}|[A-Z]{1,7})[.)]$`)
)

// wordList is a list that is being made from Word's paragraphs, or Quill's items.
type wordList struct {
	node *html.Node
	// kind is a list's type, or "ul", or "dl" for markers such as 2.1 that HTML cannot count.
	kind        string
	level, next int
}

// rebuildLists makes lists of Word's, which are paragraphs that start with their marker as text.
func (r *reader) rebuildLists(parent *html.Node) {
	var open []wordList
	eachChild(parent, func(n *html.Node) {
		level, marker := r.wordItem(n)
		if marker == nil {
			if n.Type != html.TextNode || !isBlank(n.Data) {
				open = nil
			}
			return
		}
		for len(open) > 0 && open[len(open)-1].level > level {
			open = open[:len(open)-1]
		}
		var before wordList
		if last := len(open) - 1; last >= 0 && open[last].level == level {
			before, open = open[last], open[:last]
		}
		list, text := before, strings.Join(strings.Fields(textOf(marker)), " ")
		kind, number := r.readMarker(marker, text, before)
		if kind != before.kind {
			list = newWordList(kind, level, number)
			if len(open) > 0 {
				open[len(open)-1].node.LastChild.AppendChild(list.node)
			} else {
				parent.InsertBefore(list.node, n)
			}
		}
		if n.Data = "li"; kind == "dl" {
			n.Data = "dd"
			marker.Parent.InsertBefore(newText(text+" "), marker)
		} else if kind != "ul" && number != list.next {
			setAttribute(n, "value", strconv.Itoa(number))
		}
		marker.Parent.RemoveChild(marker)
		parent.RemoveChild(n)
		list.node.AppendChild(n)
		list.next = number + 1
		open = append(open, list)
	})
}

// wordItem returns the level and the marker of a paragraph that is an item of a list.
func (r *reader) wordItem(n *html.Node) (level int, marker *html.Node) {
	if !isElement(n, "p") || len(n.Attr) == 0 {
		return 0, nil
	}
	css := r.sheet.of(n)
	found := wordLevel.FindStringSubmatch(css["mso-list"])
	if found == nil || css.hides() {
		return 0, nil
	}
	for inner := range n.Descendants() {
		if declared(attribute(inner, "style"))["mso-list"] == "ignore" {
			return int(found[1][0] - '0'), inner
		}
	}
	return 0, nil
}

// readMarker prefers to go on with the list before: after h, an i is a letter.
func (r *reader) readMarker(marker *html.Node, text string, before wordList) (kind string, number int) {
	font := cmp.Or(r.sheet.of(marker).family(), r.sheet.of(marker.Parent).family())
	if text == "o" || text == "" || len([]rune(text)) == 1 && (isSymbolFont(font) || strings.Contains("·•◦▪§-–*", text)) {
		return "ul", 0
	}
	found := simpleMarker.FindStringSubmatch(text)
	if found == nil {
		return "dl", 0
	}
	if text = found[1]; numeral(before.kind, before.next) == text && len(before.kind) == 1 {
		return before.kind, before.next
	}
	if number, err := strconv.Atoi(text); err == nil {
		return "1", number
	}
	letters, roman := "a", "i"
	if text[0] < 'a' {
		letters, roman = "A", "I"
	}
	if len(text) == 1 && text != roman {
		return letters, int(text[0]-letters[0]) + 1
	}
	const highest = 100
	for number := 1; number <= highest; number++ {
		if numeral(roman, number) == text {
			return roman, number
		}
	}
	return "dl", 0
}

func newWordList(kind string, level, first int) wordList {
	if kind == "ul" || kind == "dl" {
		return wordList{node: newElement(kind), kind: kind, level: level}
	}
	node := newElement("ol")
	if kind != "1" {
		setAttribute(node, "type", kind)
	}
	if first != 1 {
		setAttribute(node, "start", strconv.Itoa(first))
	}
	return wordList{node, kind, level, first}
}
