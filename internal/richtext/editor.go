package richtext

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// rebuildEditorLists spells out the lists that an editor draws with a style sheet of its own.
func rebuildEditorLists(parent *html.Node) {
	eachChild(parent, func(list *html.Node) {
		if !isElement(list, "ol") && !isElement(list, "ul") {
			return
		}
		flat := false
		for item := range list.ChildNodes() {
			if isElement(item, "li") {
				addBox(list, item)
				flat = flat || hasAttribute(item, "data-list") || quillLevel(item) > 0
			}
		}
		if flat {
			nestQuillList(list)
		}
	})
}

// addBox starts an item of a task list with its box, unless it shows one.
func addBox(list, item *html.Node) {
	var box string
	states := []string{attribute(item, "aria-checked"), attribute(item, "data-checked"), attribute(item, "data-list"), attribute(list, "data-checked")}
	switch {
	case slices.Contains(states, "true"), slices.Contains(states, "checked"), hasClass(item, "tox-checklist--checked"):
		box = "☑ "
	case slices.Contains(states, "false"), slices.Contains(states, "unchecked"), hasClass(list, "tox-checklist"):
		box = "☐ "
	default:
		return
	}
	if text := strings.TrimSpace(textOf(item)); strings.HasPrefix(text, "☑") || strings.HasPrefix(text, "☐") || isElement(item.FirstChild, "img") {
		return
	}
	for isElement(item.FirstChild, "p") || isElement(item.FirstChild, "div") {
		item = item.FirstChild
	}
	item.InsertBefore(newText(box), item.FirstChild)
}

var quillIndent = regexp.MustCompile(`\bql-indent-([1-8])\b`)

func quillLevel(item *html.Node) int {
	if found := quillIndent.FindStringSubmatch(attribute(item, "class")); found != nil {
		return int(found[1][0] - '0')
	}
	return 0
}

// nestQuillList replaces a list from Quill, in which items of all levels and kinds are siblings.
func nestQuillList(flat *html.Node) {
	var open []wordList
	counts := [9]int{integer(flat, "start", 1) - 1}
	eachChild(flat, func(item *html.Node) {
		if flat.RemoveChild(item); !isElement(item, "li") {
			if item.Type != html.TextNode || !isBlank(item.Data) {
				flat.Parent.InsertBefore(item, flat)
				open = nil
			}
			return
		}
		level, kind := quillLevel(item), "ul"
		clear(counts[level+1:])
		if given := attribute(item, "data-list"); given == "ordered" || given == "" && flat.Data == "ol" {
			kind = []string{"1", "a", "i"}[level%3]
			counts[level]++
		}
		open = slices.DeleteFunc(open, func(l wordList) bool { return l.level > level || l.level == level && l.kind != kind })
		if len(open) == 0 || open[len(open)-1].level < level {
			list := newWordList(kind, level, counts[level])
			if len(open) > 0 {
				open[len(open)-1].node.LastChild.AppendChild(list.node)
			} else {
				flat.Parent.InsertBefore(list.node, flat)
			}
			open = append(open, list)
		}
		item.Attr = slices.DeleteFunc(item.Attr, func(a html.Attribute) bool { return a.Key == "class" || a.Key == "data-list" })
		open[len(open)-1].node.AppendChild(item)
	})
	flat.Parent.RemoveChild(flat)
}
