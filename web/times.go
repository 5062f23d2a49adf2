package web

import (
	_ "embed" // for the script
	"fmt"
	"html"
	"strconv"
	"time"

	"github.com/flosch/pongo2/v6"
)

//go:embed static/zone.js
var zoneScript string

const day = 24 * time.Hour

// A unit's texts come in pairs, for one and for many. Languages inflect them in a phrase.
type unit struct {
	length, from       time.Duration
	span, past, future [2]string
}

var units = []unit{
	{day, 2 * day, [2]string{mark("1 day"), mark("%(n)s days")}, [2]string{mark("1 day ago"), mark("%(n)s days ago")}, [2]string{mark("in 1 day"), mark("in %(n)s days")}},
	{time.Hour, time.Hour, [2]string{mark("1 hour"), mark("%(n)s hours")}, [2]string{mark("1 hour ago"), mark("%(n)s hours ago")}, [2]string{mark("in 1 hour"), mark("in %(n)s hours")}},
	{time.Minute, time.Minute, [2]string{mark("1 minute"), mark("%(n)s minutes")}, [2]string{mark("1 minute ago"), mark("%(n)s minutes ago")}, [2]string{mark("in 1 minute"), mark("in %(n)s minutes")}},
	{time.Second, 0, [2]string{mark("1 second"), mark("%(n)s seconds")}, [2]string{mark("just now"), mark("just now")}, [2]string{mark("in 1 second"), mark("in %(n)s seconds")}},
}

// measure returns the unit that suits a duration, and how many of it that is.
func measure(d time.Duration) (u unit, n int) {
	for _, u = range units {
		if d >= u.from {
			break
		}
	}
	return u, int(d.Round(u.length) / u.length)
}

func (v *visit) duration(d time.Duration) string {
	u, n := measure(d)
	return v.ngettext(u.span[0], u.span[1], n)
}

// span is a duration in English, for operators.
func span(d time.Duration) string {
	u, n := measure(d)
	if n == 1 {
		return u.span[0]
	}
	return fill(u.span[1], "n", strconv.Itoa(n))
}

// moment shows a time by its distance from now.
func (v *visit) moment(at time.Time) markup {
	since := time.Since(at)
	u, n := measure(since.Abs())
	texts := u.past
	if since < -time.Second {
		texts = u.future
	}
	return v.timeElement(at, "", v.ngettext(texts[0], texts[1], n))
}

func (v *visit) datetime(at time.Time) markup {
	return v.timeElement(at, "datetime", v.locale().DateTime(at))
}

func (v *visit) date(at time.Time) markup { return v.timeElement(at, "date", v.locale().Date(at)) }

func (v *visit) timeElement(at time.Time, shows, text string) markup {
	if shows != "" {
		shows = ` data-shows="` + shows + `"`
	}
	return markup(fmt.Sprintf(`<time datetime="%s" title="%s"%s>%s</time>`,
		at.UTC().Format(time.RFC3339), html.EscapeString(v.locale().DateTime(at)), shows, html.EscapeString(text)))
}

// timeFunction lets a template pass a time or a pointer to one. No time shows as nothing.
func timeFunction(show func(time.Time) markup) func(*pongo2.Value) *pongo2.Value {
	return func(in *pongo2.Value) *pongo2.Value {
		at, _ := in.Interface().(time.Time)
		if pointer, _ := in.Interface().(*time.Time); pointer != nil {
			at = *pointer
		}
		if at.IsZero() {
			return markup("").value()
		}
		return show(at).value()
	}
}
