package render

import (
	"crypto/rand"
	"maps"
	"strings"
	"sync"
	"unicode"

	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/notify"
)

// Series renders one notification for many recipients. The built-in templates
// use nothing of a recipient but their zone, name and unsubscribe link, and only
// print the last two. So they are rendered once, with blanks to fill in. An
// override may do anything, and is rendered for each recipient.
type Series struct {
	renderer *Renderer
	forms    sync.Map // formKey to func() (notify.Content, error)
}

type formKey struct {
	lib                                *library
	file                               *file
	variant, locale, zone, preferences string
	named, unsubscribes                bool
}

// No user's text can hold a blank, since nobody knows them.
var (
	nameBlank = rand.Text()
	linkBlank = "https://" + rand.Text()
)

// Series returns an empty series.
func (r *Renderer) Series() *Series { return &Series{renderer: r} }

// Render is [Renderer.Render]. Calls with the same variant must differ only in
// the variables recipient and links.
func (s *Series) Render(q Query, variant string, vars map[string]any) (notify.Content, error) {
	name, link := notify.Text(vars, "recipient.data.profile.full_name"), notify.Text(vars, "links.unsubscribe")
	lib, err := s.renderer.folder.library(false)
	ordinary := name == strings.TrimSpace(name) && !strings.ContainsFunc(name, unicode.IsControl) && (link == "" || strings.HasPrefix(link, "http"))
	if err != nil || !ordinary || !lib.builtin(q) {
		return s.renderer.Render(q, vars)
	}
	key := formKey{
		lib, lib.find(q), variant, q.Locale, notify.Text(vars, "recipient.data.preferences.timezone"), notify.Text(vars, "links.preferences"), name != "", link != "",
	}
	form, known := s.forms.Load(key)
	if !known {
		form, _ = s.forms.LoadOrStore(key, sync.OnceValues(func() (notify.Content, error) { return s.renderer.render(lib, q, key.blank(vars)) }))
	}
	c, err := form.(func() (notify.Content, error))()
	if err != nil {
		return s.renderer.Render(q, vars)
	}
	for blank, value := range map[string]string{nameBlank: name, linkBlank: link} {
		c.Plain = strings.ReplaceAll(c.Plain, blank, value)
		c.HTML = strings.ReplaceAll(c.HTML, blank, asHTML(jinja.Text{{Kind: jinja.Data, Text: value}}))
	}
	return c, nil
}

func (k formKey) blank(vars map[string]any) map[string]any {
	data, links := notify.Object{"preferences": notify.Object{"timezone": k.zone}}, notify.Object{"preferences": k.preferences, "unsubscribe": ""}
	if k.named {
		data["profile"] = notify.Object{"full_name": nameBlank}
	}
	if k.unsubscribes {
		links["unsubscribe"] = linkBlank
	}
	vars = maps.Clone(vars)
	vars["recipient"], vars["links"] = notify.Object{"data": data}, links
	return vars
}

// builtin reports whether a query finds a template in which no override has a part.
func (l *library) builtin(q Query) bool {
	f := l.find(q)
	if f == nil {
		return false
	}
	for name, override := range l.overrides {
		if override == f || l.link(f).templates[name] != nil {
			return false
		}
	}
	return true
}
