package render

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/docket-project/docket/internal/render/jinja"
)

// builtinPrefix lets an override extend the very file that it replaces.
const builtinPrefix = "builtin/"

// invenioPrefix is how InvenioRDM's templates name the top of the folder.
const invenioPrefix = "invenio_notifications/"

// library is the files at one moment. Names are only ever looked up in its
// maps, so no name can reach anything else on disk.
type library struct {
	overrides map[string]*file
	// others are the names of the folder's files that are neither templates nor catalogues.
	others     []string
	linked     sync.Map // *file to *linked
	catalogues sync.Map // the labels of the catalogues to their merged messages
	parts      sync.Map // the number of a layer to its catalogues by locale
	warn       sync.Once
}

// linked is all that one template extends and includes, or why it cannot be used.
type linked struct {
	templates map[string]*jinja.Template
	err       error
}

func (l *library) layers() []map[string]*file { return []map[string]*file{l.overrides, builtins()} }

var (
	localeText   = regexp.MustCompile(`^[a-z]{2,3}(-[a-z0-9]{2,8}){0,3}$`)
	localeSuffix = regexp.MustCompile(`\.[a-z]{2}([-_][A-Za-z0-9]{2,4})*$`)
)

// localesOf lists the spellings of a locale and of its fallbacks, ending with the language.
func localesOf(locale string) []string {
	locale, _, _ = strings.Cut(strings.TrimSpace(locale), ".") // de_CH.UTF-8
	locale = strings.ToLower(strings.ReplaceAll(locale, "_", "-"))
	if !localeText.MatchString(locale) {
		return []string{"en"}
	}
	parts := strings.Split(locale, "-")
	for i, part := range parts[1:] {
		if parts[i+1] = strings.ToUpper(part); len(part) == 4 { // A script, as in zh-Hans.
			parts[i+1] = strings.ToUpper(part[:1]) + part[1:]
		}
	}
	var locales []string
	for n := len(parts); n > 1; n-- {
		locales = append(locales, strings.Join(parts[:n], "-"), strings.Join(parts[:n], "_"))
	}
	return append(locales, parts[0])
}

func (l *library) find(q Query) *file {
	folders := []string{""}
	if q.Backend != "" && !strings.Contains(q.Backend, "/") {
		folders = []string{q.Backend + "/", ""}
	}
	locales := localesOf(q.Locale)
	for _, files := range l.layers() {
		for _, name := range q.Names {
			if strings.HasPrefix(name, "_") || strings.Contains(name, "/") {
				continue
			}
			for _, folder := range folders {
				for _, locale := range locales {
					if f := files[folder+name+"."+locale+extension]; f != nil {
						return f
					}
				}
				if f := files[folder+name+extension]; f != nil {
					return f
				}
			}
		}
	}
	return nil
}

// typeOf returns the type that a file serves, or "" for layouts, parts and catalogues.
func typeOf(file string) string {
	name, isTemplate := strings.CutSuffix(path.Base(file), extension)
	if !isTemplate || strings.HasPrefix(name, "_") || strings.HasPrefix(file, "_") || strings.Count(file, "/") > 1 {
		return ""
	}
	return localeSuffix.ReplaceAllString(name, "")
}

func (l *library) named(name string) *file {
	name, builtin := strings.CutPrefix(strings.TrimPrefix(name, invenioPrefix), builtinPrefix)
	if f := l.overrides[name]; f != nil && !builtin {
		return f
	}
	return builtins()[name]
}

func (l *library) link(f *file) *linked {
	if known, ok := l.linked.Load(f); ok {
		return known.(*linked)
	}
	result := &linked{templates: map[string]*jinja.Template{}}
	result.err = l.gather([]*file{f}, result.templates)
	l.linked.Store(f, result)
	return result
}

// gather loads the last file of trail, and all that it uses.
func (l *library) gather(trail []*file, into map[string]*jinja.Template) error {
	f := trail[len(trail)-1]
	if err := f.load(); err != nil || f.template == nil {
		return err
	}
	for _, use := range append([]jinja.Use{f.template.Parent}, f.template.Includes...) {
		if use.Name == "" || into[use.Name] != nil {
			continue
		}
		used := l.named(use.Name)
		if used == nil || !strings.HasSuffix(use.Name, extension) {
			return &jinja.Error{File: f.label, Line: use.Line, Message: fmt.Sprintf("the template %q is not found", use.Name)}
		}
		if slices.Contains(trail, used) {
			return &jinja.Error{File: f.label, Line: use.Line, Message: fmt.Sprintf(
				"%q leads back to this file; to use a built-in that you override, write %q", use.Name, builtinPrefix+strings.TrimPrefix(use.Name, invenioPrefix))}
		}
		if err := l.gather(append(trail, used), into); err != nil {
			return err
		}
		into[use.Name] = used.template
	}
	return nil
}
