package richtext

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// style holds those CSS properties that can change what a text says, in lower case.
// Editors write much that is not valid CSS, at which a strict parser would stop.
type style map[string]string

// properties maps each property that is read to the name that it is kept under.
var properties = func() map[string]string {
	all := map[string]string{
		"text-decoration-line": "text-decoration", "background-color": "background", "mso-highlight": "background",
		"list-style-type": "list-style", "white-space-collapse": "white-space",
	}
	for name := range strings.FieldsSeq("background color direction display font font-family font-style font-variant-position font-weight list-style " +
		"mso-hide mso-list mso-text-raise opacity text-decoration text-line-through unicode-bidi vertical-align visibility white-space") {
		all[name] = name
	}
	return all
}()

func declared(declarations string) (s style) {
	const longest = 200
	for declaration := range strings.SplitSeq(strings.ToLower(declarations), ";") {
		name, value, _ := strings.Cut(declaration, ":")
		if name = properties[strings.TrimSpace(name)]; name == "" {
			continue
		}
		if s == nil {
			s = style{}
		}
		value, _, _ = strings.Cut(value[:min(len(value), longest)], "!")
		s[name] = strings.Join(strings.Fields(value), " ")
	}
	if shorthand := fontShorthand.FindStringSubmatch(s["font"]); shorthand != nil {
		for name, value := range map[string]string{"font-weight": shorthand[1], "font-style": shorthand[1], "font-family": shorthand[2]} {
			if s[name] == "" {
				s[name] = value
			}
		}
	}
	return s
}

var (
	// fontShorthand captures what comes before a font's size, and after it.
	fontShorthand = regexp.MustCompile(`^(.*?)[0-9.]+(?:p[tx]|r?em|%)(?: ?/ ?\S+)? (.+)$`)
	cssNoise      = regexp.MustCompile(`(?s)/\*.*?(?:\*/|$)|<!--|-->`)
	classSelector = regexp.MustCompile(`^[a-z0-9]*\.[\w-]+$`)
	bold          = regexp.MustCompile(`bold|\b(?:[6-9]|10)00\b`)
	rgb           = regexp.MustCompile(`rgba?\( ?([0-9.]+)[, ]+([0-9.]+)[, ]+([0-9.]+)(?:[, /]+([0-9.]+))?`)
	hsl           = regexp.MustCompile(`hsla?\([^, ]+[, ]+([0-9.]+)%[, ]+([0-9.]+)%`)
	hex           = regexp.MustCompile(`#([0-9a-f]{6}|[0-9a-f]{3})\b`)
	hues          = regexp.MustCompile(`aqua|blue|crimson|cyan|fuchsia|gold|green|lime|magenta|maroon|olive|orange|pink|purple|red\b|teal|violet|yellow`)
)

func (s style) hides() bool {
	return s["display"] == "none" || s["visibility"] == "hidden" || s["visibility"] == "collapse" || s["mso-hide"] == "all" || s["opacity"] == "0"
}

func (s style) strikes() bool {
	through := s["text-line-through"]
	return strings.Contains(s["text-decoration"], "line-through") || through != "" && through != "none"
}

func (s style) overlines() bool { return strings.Contains(s["text-decoration"], "overline") }

// shift returns [raised], [lowered] or 0.
func (s style) shift() Style {
	position := s["vertical-align"] + s["font-variant-position"]
	switch {
	case strings.Contains(position, "super"):
		return raised
	case strings.Contains(position, "sub"):
		return lowered
	}
	for _, length := range []string{s["vertical-align"], s["mso-text-raise"]} {
		// A shift by a hair only lines text up.
		amount, _ := strconv.ParseFloat(strings.TrimRight(length, "%emptx"), 64)
		if strings.HasSuffix(length, "em") {
			amount *= 10
		}
		if amount >= 2 {
			return raised
		} else if amount <= -2 {
			return lowered
		}
	}
	return 0
}

// family returns the first font that is named.
func (s style) family() string {
	first, _, _ := strings.Cut(s["font-family"], ",")
	return strings.Trim(first, ` "'`)
}

// matters reports whether text would say something else without the style.
func (s style) matters() bool {
	return s.hides() || s.strikes() || s.overlines() || s.shift() != 0 || isSymbolFont(s.family())
}

// chroma says how far a colour is from grey, from 0 to 255.
func chroma(colour string) float64 {
	if colour == "" || strings.Contains(colour, "url(") || strings.Contains(colour, "var(") {
		return 0
	}
	number := func(text string) float64 { n, _ := strconv.ParseFloat(text, 64); return n }
	var channels []float64
	if m := rgb.FindStringSubmatch(colour); m != nil && (m[4] == "" || number(m[4]) > 0.2) {
		channels = []float64{number(m[1]), number(m[2]), number(m[3])}
	} else if m := hex.FindStringSubmatch(colour); m != nil {
		for digits := range slices.Chunk([]byte(m[1]), len(m[1])/3) {
			n, _ := strconv.ParseUint(strings.Repeat(string(digits), 2/len(digits)), 16, 8)
			channels = append(channels, float64(n))
		}
	} else if m := hsl.FindStringSubmatch(colour); m != nil {
		return 255 * number(m[1]) / 100 * min(number(m[2]), 100-number(m[2])) / 50
	} else if hues.MatchString(colour) {
		return 255
	} else {
		return 0
	}
	return slices.Max(channels) - slices.Min(channels)
}

// sheet holds a style sheet's rules for classes, by selectors such as ".c1" and "span.c1".
type sheet map[string]style

// read leaves out the rules within @media and the like.
func (s *sheet) read(css string) {
	if *s == nil {
		*s = sheet{}
	}
	css = cssNoise.ReplaceAllString(css, "")
	depth, from, selectors := 0, 0, ""
	for i := range len(css) {
		switch c := css[i]; {
		case c == '{':
			if depth++; depth == 1 {
				selectors, from = css[from:i], i+1
			}
		case c == '}' && depth > 1:
			depth--
		case c == '}' && depth == 1:
			s.add(selectors, declared(css[from:i]))
			depth, from = 0, i+1
		case c == ';' && depth == 0:
			from = i + 1
		}
	}
}

func (s *sheet) add(selectors string, rule style) {
	for selector := range strings.SplitSeq(strings.ToLower(selectors), ",") {
		if selector = strings.TrimSpace(selector); rule != nil && classSelector.MatchString(selector) {
			if (*s)[selector] == nil {
				(*s)[selector] = style{}
			}
			maps.Copy((*s)[selector], rule)
		}
	}
}

// of returns an element's style: from old attributes, its classes and its own declarations.
func (s *sheet) of(n *html.Node) style {
	if len(n.Attr) == 0 {
		return nil
	}
	all := style{}
	for key, name := range map[string]string{"face": "font-family", "color": "color", "bgcolor": "background"} {
		if value := attribute(n, key); value != "" {
			all[name] = strings.ToLower(value)
		}
	}
	for class := range strings.FieldsSeq(strings.ToLower(attribute(n, "class"))) {
		maps.Copy(all, (*s)["."+class])
		maps.Copy(all, (*s)[n.Data+"."+class])
	}
	if hasAttribute(n, "hidden") {
		all["display"] = "none"
	}
	maps.Copy(all, declared(attribute(n, "style")))
	return all
}
