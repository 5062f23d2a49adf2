package richtext

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// element says where an element may stand. The rules are stricter than a
// browser's, so that a browser never has to move or close anything.
type element struct {
	// block ends a paragraph, and void holds nothing.
	block, void bool
	// parents are the only elements that it may stand directly in. The first is added where none is open.
	parents []string
	// implies is the element that is put around any child which does not name this one as its parent.
	implies string
	// becomes is the name that it is kept under.
	becomes string
}

// elements are all that clean HTML has. Any other tag is dropped, and its text kept.
var elements = func() map[string]element {
	all := map[string]element{}
	for _, group := range []struct {
		names string
		element
	}{
		{"a abbr acronym b bdi bdo cite code del dfn em i ins mark q ruby s samp small span strike strong sub sup time tt u var", element{}},
		{"br img wbr", element{void: true}},
		{"hr", element{block: true, void: true}},
		{"blockquote div dl figcaption figure h1 h2 h3 h4 h5 h6 ol p pre ul", element{block: true}},
		// These are a page's landmarks and controls, to the eye or to a screen reader.
		{"article aside details hgroup section summary", element{block: true, becomes: "div"}},
		{"li", element{block: true, parents: []string{"ul", "ol"}}},
		{"dd dt", element{block: true, parents: []string{"dl"}}},
		{"rp rt", element{parents: []string{"ruby"}}},
		{"table", element{block: true, implies: "tbody"}},
		{"caption", element{block: true, parents: []string{"table"}}},
		{"tbody tfoot thead", element{block: true, parents: []string{"table"}, implies: "tr"}},
		{"tr", element{block: true, parents: []string{"tbody", "thead", "tfoot"}, implies: "td"}},
		{"td th", element{block: true, parents: []string{"tr"}}},
	} {
		for name := range strings.FieldsSeq(group.names) {
			all[name] = group.element
		}
	}
	return all
}()

func isHeading(name string) bool { return len(name) == 2 && name[0] == 'h' && name != "hr" }

func isTablePart(name string) bool {
	parents := elements[name].parents
	return name == "table" || len(parents) > 0 && isTablePart(parents[0])
}

// keptAttributes drops those of the sanitiser's attributes that reach beyond the
// comment: an id takes the place of the page's own, and embedded data is only for images.
func keptAttributes(given []html.Attribute) (kept []html.Attribute) {
	for _, a := range given {
		repeated := slices.ContainsFunc(kept, func(k html.Attribute) bool { return k.Key == a.Key })
		if !repeated && a.Key != "id" && a.Key != "usemap" && a.Key != "open" && (a.Key != "href" || !isEmbedded(a.Val)) {
			kept = append(kept, a)
		}
	}
	return kept
}

func isEmbedded(url string) bool { return strings.HasPrefix(url, "data:") }
