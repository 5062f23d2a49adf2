package richtext

import (
	"strings"
	"unicode"

	"golang.org/x/net/html"
	"golang.org/x/text/unicode/bidi"
)

// Unicode's controls of direction.
const (
	leftToRightOverride = "\u202d"
	rightToLeftOverride = "\u202e"
	popFormatting       = "\u202c"
	rightToLeftIsolate  = "\u2067"
	firstStrongIsolate  = "\u2068"
	popIsolate          = "\u2069"
	rightToLeftMark     = "\u200f"
)

func isRightToLeft(r rune) bool {
	if r < 0x590 {
		return false
	}
	properties, _ := bidi.LookupRune(r)
	return properties.Class() == bidi.R || properties.Class() == bidi.AL
}

// hasDirection reports whether a text could reorder what stands around it.
func hasDirection(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return isRightToLeft(r) || r >= 0x202a && unicode.Is(unicode.Bidi_Control, r) })
}

// Direction returns "rtl" if a text's first letter or most of its letters are
// written from right to left, "ltr" if not, and "" if it has no letters.
func Direction(text string) string {
	lead, letters := 0, 0
	for _, r := range text {
		switch {
		case !unicode.IsLetter(r):
			continue
		case !isRightToLeft(r):
			lead--
		case letters == 0:
			return "rtl"
		default:
			lead++
		}
		letters++
	}
	switch {
	case letters == 0:
		return ""
	case lead > 0:
		return "rtl"
	}
	return "ltr"
}

// CloseDirections ends the overrides and isolates that a text leaves open, and drops ends that match none.
func CloseDirections(text string) string {
	if !strings.Contains(text, "\xe2") {
		return text
	}
	var out strings.Builder
	var ends []string
	for _, r := range text {
		switch char := string(r); {
		case char == popFormatting || char == popIsolate:
			if len(ends) == 0 {
				continue
			}
			out.WriteString(ends[len(ends)-1])
			ends = ends[:len(ends)-1]
			continue
		case r >= 0x202a && r <= 0x202e:
			ends = append(ends, popFormatting)
		case r >= 0x2066 && r <= 0x2068:
			ends = append(ends, popIsolate)
		}
		out.WriteRune(r)
	}
	for i := range ends {
		out.WriteString(ends[len(ends)-1-i])
	}
	return out.String()
}

// direct gives each block the direction of its text, unless its author gave one.
// It names the direction, since not every mail program knows dir="auto".
func direct(parent *html.Node, inherited string) {
	for n := range parent.ChildNodes() {
		given := strings.ToLower(attribute(n, "dir"))
		if n.Type != html.ElementNode || given == "rtl" || given == "ltr" {
			continue
		}
		own := inherited
		if isBlock(n) && elements[n.Data].implies != "tr" && n.Data != "tr" { // a row's direction would reorder its cells
			if own = Direction(textOf(n)); n.Data == "pre" {
				own = "ltr"
			} else if own == "" {
				own = inherited
			}
			if own != inherited || given != "" {
				setAttribute(n, "dir", own)
			}
		}
		direct(n, own)
	}
}
