package render

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/docket-project/docket/internal/render/jinja"
)

// Locale is one reader's language and time zone, for texts outside a message, such as a page's.
// The zero value is English and UTC.
type Locale struct {
	// Language is a code without a region, such as de.
	Language string
	zone     *time.Location
	messages map[string]string
}

// builtinsOnly is the library without an operator's files.
var builtinsOnly = &library{}

// Locale returns the catalogues of a locale such as de_CH. An unknown zone is UTC.
// If an operator's catalogue is broken, the built-in ones stand in.
func (r *Renderer) Locale(name, zone string) Locale {
	lib, _ := r.folder.library(false)
	locales := localesOf(name)
	messages, err := lib.messages(locales)
	if err != nil {
		lib.warn.Do(func() { slog.Warn("A catalogue cannot be used", "error", err) })
		messages, _ = builtinsOnly.messages(locales) // A test loads these.
	}
	return Locale{Language: locales[len(locales)-1], zone: r.zone(zone), messages: messages}
}

// Has reports whether a text has a translation.
func (l Locale) Has(english string) bool { return l.messages[english] != "" }

// Text returns the translation of a text, or else the text.
func (l Locale) Text(english string) string { return cmp.Or(l.messages[english], english) }

// Zone returns the reader's time zone.
func (l Locale) Zone() *time.Location { return cmp.Or(l.zone, time.UTC) }

// Date writes the day of a moment in the reader's zone, as messages do.
func (l Locale) Date(at time.Time) string {
	return jinja.FormatDate(at.In(l.Zone()), l.Language, "medium", "")
}

// DateTime writes a moment in the reader's zone, which it names.
func (l Locale) DateTime(at time.Time) string {
	return jinja.FormatDate(at.In(l.Zone()), l.Language, "medium", jinja.Clock)
}
