package pages

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

// part is a page or one of its elements. Tests use the controls that it shows, as a person must.
type part struct {
	*html.Node
	v   *visitor
	url *url.URL
}

func (p part) attr(name string) (string, bool) {
	for _, a := range p.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func (p part) get(name string) string {
	value, _ := p.attr(name)
	return value
}

func (p part) all(match func(part) bool) (found []part) {
	for node := range p.Descendants() {
		if inner := (part{node, p.v, p.url}); node.Type == html.ElementNode && match(inner) {
			found = append(found, inner)
		}
	}
	return found
}

func (p part) text() string {
	var text strings.Builder
	for node := range p.Descendants() {
		if node.Type == html.TextNode && node.Parent.Data != "script" {
			text.WriteString(node.Data)
		}
	}
	return strings.TrimSpace(text.String())
}

func (p part) first(what string, match func(part) bool) part {
	p.v.t.Helper()
	found := p.all(match)
	require.NotEmpty(p.v.t, found, "%s has no %s:\n%s", p.url, what, p.text())
	return found[0]
}

func (p part) byID(id string) part {
	p.v.t.Helper()
	return p.first(id, func(e part) bool { return e.get("id") == id })
}

func (p part) buttons() (labels []string) {
	for _, button := range p.all(func(e part) bool { return e.Data == "button" }) {
		labels = append(labels, button.text())
	}
	return labels
}

func (p part) resolve(reference string) string {
	to, err := p.url.Parse(reference)
	require.NoError(p.v.t, err)
	return to.String()
}

// click follows the first link that begins with a text.
func (p part) click(text string) answer {
	p.v.t.Helper()
	return p.v.get(p.resolve(p.first(text, func(e part) bool { return e.Data == "a" && strings.HasPrefix(e.text(), text) }).get("href")))
}

// values are what the controls inside would send.
func (p part) values() url.Values {
	values := url.Values{}
	for _, control := range p.all(func(e part) bool { return slices.Contains([]string{"input", "textarea", "select"}, e.Data) }) {
		value := control.get("value")
		switch _, checked := control.attr("checked"); {
		case control.Data == "textarea":
			value = control.text()
		case control.Data == "select":
			for i, option := range control.all(func(part) bool { return true }) {
				if _, selected := option.attr("selected"); selected || i == 0 {
					value = option.get("value")
				}
			}
		case control.get("type") == "checkbox" && checked:
			value = cmp.Or(value, "on")
		case control.get("type") == "checkbox":
			continue
		}
		values.Add(control.get("name"), value)
	}
	return values
}

// press sends the form of the first button with a label, after typing names and values into it.
func (p part) press(label string, typed ...string) answer {
	p.v.t.Helper()
	button := p.first(label, func(e part) bool { return e.Data == "button" && e.text() == label })
	form := button
	for form.Data != "form" {
		form.Node = form.Parent
	}
	values := form.values()
	for i := 0; i < len(typed); i += 2 {
		form.first(typed[i], func(e part) bool { return e.get("name") == typed[i] })
		values.Set(typed[i], typed[i+1])
	}
	if name := button.get("name"); name != "" {
		values.Set(name, button.get("value"))
	}
	if form.get("method") != "post" {
		return p.v.get(p.resolve("?" + values.Encode()))
	}
	return p.v.do(http.MethodPost, p.resolve(form.get("action")), values.Encode())
}

// target is the element that the page's address points at.
func (a answer) target() part {
	a.v.t.Helper()
	require.NotEmpty(a.v.t, a.url.Fragment, a.url)
	return a.byID(a.url.Fragment)
}
