// Package jinja runs Jinja templates on pongo2.
//
// pongo2 speaks Django's dialect, and gives wrong output for much of Jinja
// without a word. So a template is translated: pongo2 gets the text and the
// control flow, and calls back for each expression, which is evaluated by
// Jinja's rules. The result is a [Text], which remembers what the author wrote
// and what came from data, so that the caller can escape it for any medium.
package jinja

import (
	"fmt"
	"time"

	"github.com/flosch/pongo2/v6"
)

// Error is a mistake at a place in a template.
type Error struct {
	File    string
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message) }

// problem unwinds the parser or an expression. It never leaves the package.
type problem string

func fail(format string, args ...any) { panic(problem(fmt.Sprintf(format, args...))) }

// place is where compiling or running has got to.
type place struct {
	file string
	line int
}

// catch turns a problem into an error. It must be deferred directly.
func (p *place) catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case problem:
		*err = &Error{File: p.file, Line: p.line, Message: string(cause)}
	default:
		panic(cause)
	}
}

// Use is a name that a template mentions.
type Use struct {
	Name string
	Line int
}

// Template is a compiled file. It is safe for concurrent use.
type Template struct {
	// File names the template in errors.
	File string
	// Parent is the template that this one extends; its Name may be "".
	Parent Use
	// Includes are the templates that this one includes.
	Includes []Use
	// Messages are the literal texts given to _().
	Messages []Use
	// Config are the names that it reads as config.NAME.
	Config []Use

	root   *pongo2.Template
	blocks map[string]*pongo2.Template
	steps  []step
	// literals are the strings that are written in its expressions.
	literals map[string]bool
}

// Env is what a template runs with.
type Env struct {
	// Vars is never changed.
	Vars map[string]any
	// Templates holds every template that is extended or included, by name.
	Templates map[string]*Template
	// Messages maps English texts to their translations.
	Messages map[string]string
	// Language and Zone shape dates. A nil Zone is UTC.
	Language string
	Zone     *time.Location
	// URL gives the address of a page, for invenio_url_for.
	URL func(Page) string
	// IsText, if set, knows the values that are no HTML although they may look so, such as titles.
	IsText func(value string) bool
}

// Module is a template whose top level has run, so that its blocks can be rendered.
type Module struct {
	run  *run
	unit *unit
}

// Run executes the top level of t and of its parents.
func (t *Template) Run(env Env) (m *Module, err error) {
	r := newRun(env)
	r.main = t
	defer r.catch(&err)
	return &Module{run: r, unit: r.load(t, nil, false)}, nil
}

// Block renders one block, and reports whether the template has it.
func (m *Module) Block(name string) (text Text, found bool, err error) {
	if m.unit.find(name, 0) < 0 {
		return nil, false, nil
	}
	defer m.run.catch(&err)
	m.run.work = 0
	return m.run.capture(func() { m.run.block(m.unit, name, 0, m.unit.top) }), true, nil
}

// Provide replaces a variable for the blocks rendered from now on.
func (m *Module) Provide(name, value string) { m.run.provided[name] = value }
