// Package render finds the template for a notification and fills it in, each
// block escaped for its own medium.
package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Dates are shown in the recipient's zone, also in an image without zone files.

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/notify"
)

// Renderer renders the built-in templates and an operator's overrides. It is
// safe for concurrent use.
type Renderer struct {
	// Links makes the addresses that templates ask for. Set it before the first use.
	Links *link.Maker

	folder *folder
	zones  sync.Map
}

// Query says which template is wanted.
type Query struct {
	// Names are notification types, the most specific first.
	Names           []string
	Backend, Locale string
}

// New returns a Renderer whose overrides are in overridesDir, which may be "".
// It fails only if that folder is unusable; see [Renderer.Check] for its files.
func New(overridesDir string) (*Renderer, error) {
	r := &Renderer{Links: &link.Maker{}, folder: &folder{dir: overridesDir, now: time.Now}}
	if _, err := r.folder.library(true); err != nil {
		return nil, err
	}
	return r, nil
}

// Render fills in the first template that q finds. It does not change vars.
func (r *Renderer) Render(q Query, vars map[string]any) (notify.Content, error) {
	seen, err := r.folder.library(false)
	if err != nil {
		return notify.Content{}, err
	}
	content, err := r.render(seen, q, vars)
	if err != nil {
		// A retry straight after a fix must not meet the old mistake.
		if fresh, scanErr := r.folder.library(true); scanErr == nil && fresh != seen {
			return r.render(fresh, q, vars)
		}
	}
	return content, err
}

func (r *Renderer) render(lib *library, q Query, vars map[string]any) (notify.Content, error) {
	f := lib.find(q)
	if f == nil {
		return notify.Content{}, fmt.Errorf("there is no template for %q; add a file named after the type, ending in %s", q.Names, extension)
	}
	linked, locales := lib.link(f), localesOf(q.Locale)
	if linked.err != nil {
		return notify.Content{}, linked.err
	}
	messages, err := lib.messages(locales)
	if err != nil {
		return notify.Content{}, err
	}
	context, pages := completed(vars), pagesOf(r.Links, vars)
	vars = with(vars, "notification.context", context)
	module, err := f.template.Run(jinja.Env{
		URL: pages.url, IsText: func(value string) bool { return isText(context, value) },
		Vars: vars, Templates: linked.templates, Messages: messages,
		Language: locales[len(locales)-1], Zone: r.zone(notify.Text(vars, "recipient.data.preferences.timezone")),
	})
	if err != nil {
		return notify.Content{}, err
	}
	_, wantsSubject := vars["subject"]
	return compose(f.label, module, pages, wantsSubject)
}

// zone returns nil, which is UTC, for a name that is not known.
func (r *Renderer) zone(name string) *time.Location {
	if known, ok := r.zones.Load(name); ok {
		return known.(*time.Location)
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil
	}
	r.zones.Store(name, zone)
	return zone
}

// Check loads every built-in and override, and returns each mistake once.
func (r *Renderer) Check() []error {
	lib, err := r.folder.library(true)
	if err != nil {
		return []error{err}
	}
	found := map[string]error{}
	for _, files := range lib.layers() {
		for _, f := range files {
			if err := lib.link(f).err; err != nil {
				found[err.Error()] = err
			}
		}
	}
	var errs []error
	for _, text := range slices.Sorted(maps.Keys(found)) {
		errs = append(errs, found[text])
	}
	return errs
}

// Has reports whether q finds a template, be it a broken one.
func (r *Renderer) Has(q Query) bool {
	if lib, _ := r.folder.library(false); lib.find(q) != nil {
		return true
	}
	lib, _ := r.folder.library(true)
	return lib.find(q) != nil
}

// Names lists, sorted, the types that have a template of their own.
func (r *Renderer) Names() []string {
	lib, _ := r.folder.library(false)
	var names []string
	for _, files := range lib.layers() {
		for path := range files {
			if name := typeOf(path); name != "" {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// compose renders the four blocks, and derives those that are missing.
func compose(label string, module *jinja.Module, pages pages, provideSubject bool) (notify.Content, error) {
	var c notify.Content
	var plain jinja.Text
	for _, block := range []struct {
		name   string
		into   *string
		escape func(jinja.Text) string
	}{
		{"subject", &c.Subject, asSubject},
		{"html_body", &c.HTML, asHTML},
		{"plain_body", &c.Plain, func(text jinja.Text) string { plain = withoutTags(text); return asPlain(plain) }},
		{"md_body", &c.Markdown, asMarkdown},
	} {
		text, _, err := module.Block(block.name)
		if err != nil {
			return notify.Content{}, err
		}
		text = readMarkup(pages.forGuest(text), pages.site, block.name == "html_body")
		*block.into = strings.TrimSpace(block.escape(text))
		if block.name == "subject" && provideSubject {
			module.Provide("subject", c.Subject)
		}
	}
	if c.Plain == "" {
		if c.Plain = richtext.Plain(c.HTML); c.Plain == "" {
			// Markdown reads well enough as it is, without the escapes.
			text, _, _ := module.Block("md_body")
			c.Plain = strings.TrimSpace(readMarkup(pages.forGuest(text), pages.site, false).String())
		}
		plain = jinja.Text{{Kind: jinja.Data, Text: c.Plain}}
	}
	if c.Plain == "" && c.HTML == "" {
		return notify.Content{}, &jinja.Error{File: label, Line: 1, Message: "the message has no body; fill one of the blocks html_body, plain_body and md_body"}
	}
	if c.Subject == "" {
		first, _, _ := strings.Cut(c.Plain, "\n")
		c.Subject = shorten(oneLine(first), maxSubject)
	}
	if c.HTML == "" {
		c.HTML = htmlFromPlain(c.Plain)
	}
	if c.Markdown == "" {
		c.Markdown = markdownFromPlain(plain)
	}
	return c, nil
}
