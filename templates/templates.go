// Package templates holds the built-in notification templates and their translations.
package templates

import "embed"

// FS holds a <type>.jinja for each type, the layouts that they extend, and locales/.
//
//go:embed *.jinja locales/*.yaml
var FS embed.FS
