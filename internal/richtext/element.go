package richtext

import (
	"strings"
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

// elements are all that clean HTML has, and those that become one of them.
var elements = func() map[string]element {
	all := map[string]element{}
	for _, group := range []struct {
		names string
		element
	}{
		{"a abbr acronym b bdi bdo cite code del dfn em i ins kbd mark q ruby s samp small span strike strong sub sup time tt u var", element{}},
		{"br img wbr", element{void: true}},
		{"hr", element{block: true, void: true}},
		{"blockquote div dl figcaption figure h1 h2 h3 h4 h5 h6 ol p pre ul", element{block: true}},
		// These are a page's landmarks and controls, to the eye or to a screen reader.
		{"article aside details dialog fieldset footer form header hgroup legend main nav section summary", element{block: true, becomes: "div"}},
		{"address center option", element{block: true, becomes: "div"}},
		{"big button data font label nobr output", element{becomes: "span"}},
		{"listing xmp", element{block: true, becomes: "pre"}},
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

// set is a set of names.
type set map[string]bool

func setOf(names string) set {
	all := set{}
	for name := range strings.FieldsSeq(names) {
		all[name] = true
	}
	return all
}

var (
	// frame are the tags around a document and its columns. They leave no trace, and need no end tag.
	frame = setOf("html head body col colgroup")
	// media show something from another address.
	media = setOf("audio embed iframe object oembed source video")
	// unread are dropped with their content, which is no text for a reader.
	unread = setOf("applet datalist frameset noembed noframes noscript script style template title xml")
	// otherHTML are the remaining names that are HTML. They are dropped, and their text is kept.
	otherHTML = setOf("area base basefont blink canvas frame input link map marquee math menu meta meter optgroup param " +
		"picture progress rb rtc sdfield select slot svg textarea track")
)
