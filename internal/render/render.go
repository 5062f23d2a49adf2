// Package render finds the template for a notification and fills it in.
package render

import (
	"errors"

	"github.com/docket-project/docket/notify"
)

var errUnfinished = errors.New("rendering is not implemented yet")

// Renderer renders built-in templates and an operator's overrides.
type Renderer struct{}

// Query says which template is wanted.
type Query struct {
	Names           []string
	Backend, Locale string
}

// New returns a Renderer. overridesDir may be "".
func New(overridesDir string) (*Renderer, error) { return &Renderer{}, nil }

// Render fills in the first template that q finds.
func (r *Renderer) Render(q Query, vars map[string]any) (notify.Content, error) {
	return notify.Content{}, errUnfinished
}

// Check loads every template.
func (r *Renderer) Check() []error { return []error{errUnfinished} }

// Has reports whether q finds a template.
func (r *Renderer) Has(q Query) bool { return false }

// Names lists the types that have a template.
func (r *Renderer) Names() []string { return nil }

// Sample returns plausible variables for a type.
func Sample(name string) map[string]any { return nil }
