package web

// Pages are translated by the catalogues that mail uses. A language may have several
// files, which are merged: templates/locales/de.yaml, pages.de.yaml, <part>.de.yaml.
//
// In a template, where what these return is escaped, so needs no |safe:
//
//	{{ _("Requests") }}
//	{{ _("Continue as %(name)s", "name", me) }}                names and values, in pairs
//	{{ _("%(who)s asked", "who", bold(r.From.Name)) }}         also link(href, text), x|inline, moment(t)
//	{{ ngettext("%(n)s reply", "%(n)s replies", count) }}      the count is n; more pairs may follow
//	{{ pgettext("button", "Comment") }}                        for a word with two senses; its key is "button|Comment"
//	{{ moment(t) }} {{ datetime(t) }} {{ date(t) }}            "3 days ago"; day and time; day. All in the reader's zone
//	{{ duration(d) }}                                          "3 days"
//	{{ status_name(s) }} {{ action_name(a) }} {{ type_name(id) }} {{ kind_name(k) }}
//
// In Go: v.t, v.ngettext, v.pgettext, v.statusName, v.actionName, v.typeName, v.kindName,
// v.duration, v.locale().Date, and v.payloadOf for a request's payload. Wrap a text of a table
// in mark, and give it to v.t or _ where it is shown. Write whole sentences as literals:
// a test collects them, and fails on one that has no German.

import (
	"cmp"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"

	"github.com/flosch/pongo2/v6"
	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// mark declares a text that is translated later, where it is shown.
func mark(english string) string { return english }

// everyPage is a text of the layout. A language whose catalogues lack it has only mail.
const everyPage = "Skip to the content"

// account returns the signed-in user. It is nil for anyone else, and while the database is down.
func (v *visit) account() notify.Object {
	if v.user == nil && v.caller.IsUser() {
		users, _ := v.Directory.Expand(v.ctx, v.caller.Ref)
		v.user = users[v.caller.Ref]
	}
	return v.user
}

// locale returns the reader's zone, and the first language that the pages have:
// the user's own, or else one that the browser asks for.
func (v *visit) locale() render.Locale {
	if v.chosenLocale != nil {
		return *v.chosenLocale
	}
	var wanted []string
	if !v.onAdminPage() {
		wanted = append([]string{notify.Text(v.account(), "preferences.locale")}, acceptedLanguages(v.c.Request().Header.Get("Accept-Language"))...)
	}
	for _, name := range append(wanted, "en") {
		if strings.TrimSpace(name) == "" {
			continue
		}
		if l := v.Notifications.Renderer.Locale(name, notify.Text(v.account(), "preferences.timezone")); l.Language == "en" || l.Has(everyPage) {
			v.chosenLocale = &l
			break
		}
	}
	return *v.chosenLocale
}

func (v *visit) onAdminPage() bool { return strings.HasPrefix(v.c.Path(), "/admin") }

// alphabet orders texts as the reader's language does.
func (v *visit) alphabet() *collate.Collator { return collate.New(language.Make(v.locale().Language)) }

// acceptedLanguages reads an Accept-Language header, the most wanted first.
func acceptedLanguages(header string) (names []string) {
	const longest = 200
	tags, _, _ := language.ParseAcceptLanguage(header[:min(len(header), longest)]) // a malformed one asks for nothing
	for _, tag := range tags {
		names = append(names, tag.String())
	}
	return names
}

var placeholder = regexp.MustCompile(`%\((\w+)\)s|%%`)

// fill puts values, given in pairs of name and value, in the place of each %(name)s.
func fill(text string, pairs ...string) string {
	return placeholder.ReplaceAllStringFunc(text, func(field string) string {
		for i := 0; i+1 < len(pairs); i += 2 {
			if field == "%("+pairs[i]+")s" {
				return pairs[i+1]
			}
		}
		if field == "%%" {
			return "%"
		}
		return field
	})
}

// t translates a text, and fills in pairs of name and value.
func (v *visit) t(english string, pairs ...string) string {
	if pairs == nil {
		return v.locale().Text(english)
	}
	return fill(v.locale().Text(english), pairs...)
}

// ngettext is t for a count, which the texts call n.
func (v *visit) ngettext(one, many string, n int, pairs ...string) string {
	if n == 1 {
		many = one
	}
	return v.t(many, append([]string{"n", fmt.Sprint(n)}, pairs...)...)
}

// pgettext translates a text in one of its senses, or else in its usual one.
func (v *visit) pgettext(sense, english string) string {
	if key := sense + "|" + english; v.locale().Has(key) {
		return v.locale().Text(key)
	}
	return v.locale().Text(english)
}

func (v *visit) statusName(status string) string {
	if status == models.StatusCreated {
		status = "draft"
	}
	return v.pgettext("status", request.Label(status))
}

var actionNames = map[string]string{request.Cancel: "Cancel request", request.Delete: "Delete draft"}

// actionName is what an action's button says.
func (v *visit) actionName(action string) string {
	return v.pgettext("action", cmp.Or(actionNames[action], request.Label(action)))
}

func (v *visit) typeName(id string) string {
	return v.pgettext("type", v.Requests.Types.Of(&models.Request{Type: id}).Name)
}

var kindNames = map[string]string{notify.KindActor: "Review service", notify.KindEmail: "Email address"}

// kindName names a kind of entity, such as a record.
func (v *visit) kindName(kind string) string {
	return v.pgettext("kind", cmp.Or(kindNames[kind], request.Label(kind)))
}

// standIns are the names that Docket gives to what is deleted or hidden.
var standIns = []string{
	mark("System"), mark("Deleted user"), mark("Deleted group"), mark("Deleted community"), mark("Deleted record"), mark("Deleted submission"),
	mark("Deleted actor"), mark("Restricted record"), mark("Restricted community"), mark("Restricted submission"),
}

// name translates a name or title if it is only a stand-in.
func (v *visit) name(name string) string {
	if slices.Contains(standIns, name) {
		return v.t(name)
	}
	return name
}

func (v *visit) entityName(entity notify.Object) string { return v.name(directory.NameOf(entity)) }

// markup is HTML that the pages made. Any other value is text.
type markup string

func (m markup) value() *pongo2.Value { return pongo2.AsSafeValue(m) }

func markupOf(value *pongo2.Value) string {
	if made, ok := value.Interface().(markup); ok {
		return string(made)
	}
	return html.EscapeString(value.String())
}

// sentence is t for a template, where values may be markup. A translation never is.
func (v *visit) sentence(english string, pairs []*pongo2.Value) *pongo2.Value {
	texts := make([]string, len(pairs))
	for i, value := range pairs {
		texts[i] = markupOf(value)
	}
	return markup(fill(html.EscapeString(v.locale().Text(english)), texts...)).value()
}

// functions are what every template can call.
func (v *visit) functions() vars {
	named := func(name func(string) string) func(*pongo2.Value) string {
		return func(id *pongo2.Value) string { return name(id.String()) }
	}
	return vars{
		"_": func(english *pongo2.Value, pairs ...*pongo2.Value) *pongo2.Value {
			return v.sentence(english.String(), pairs)
		},
		"ngettext": func(one, many, n *pongo2.Value, pairs ...*pongo2.Value) *pongo2.Value {
			if n.Integer() == 1 {
				many = one
			}
			return v.sentence(many.String(), append(pairs, pongo2.AsValue("n"), pongo2.AsValue(n.Integer())))
		},
		"pgettext": v.pgettext,
		"bold": func(text *pongo2.Value) *pongo2.Value {
			return markup(`<b dir="auto">` + markupOf(text) + `</b>`).value()
		},
		"link": func(href, text *pongo2.Value) *pongo2.Value {
			return markup(`<a href="` + html.EscapeString(href.String()) + `">` + markupOf(text) + `</a>`).value()
		},
		"moment": timeFunction(v.moment), "datetime": timeFunction(v.datetime), "date": timeFunction(v.date), "duration": v.duration,
		"status_name": named(v.statusName), "action_name": named(v.actionName), "type_name": named(v.typeName), "kind_name": named(v.kindName),
	}
}
