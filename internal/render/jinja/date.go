package jinja

import (
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
)

// dateStyles holds the English and the German layout of each style.
var dateStyles = map[string][2]string{
	"short":  {"1/2/06", "02.01.06"},
	"medium": {"Jan 2, 2006", "02.01.2006"},
	"long":   {"January 2, 2006", "2. January 2006"},
	"full":   {"Monday, January 2, 2006", "Monday, 2. January 2006"},
}

var germanDates = strings.NewReplacer(
	"January", "Januar", "February", "Februar", "March", "März", "May", "Mai", "June", "Juni", "July", "Juli",
	"October", "Oktober", "December", "Dezember", "Monday", "Montag", "Tuesday", "Dienstag", "Wednesday", "Mittwoch",
	"Thursday", "Donnerstag", "Friday", "Freitag", "Saturday", "Samstag", "Sunday", "Sonntag")

func checkDateStyle(style string) {
	if _, ok := dateStyles[style]; !ok {
		fail("the date format %q is not supported; use short, medium, long or full", style)
	}
}

func mustTime(value any) time.Time {
	if moment, ok := value.(time.Time); ok {
		return moment
	}
	moment, err := input.ParseSince(mustString(value))
	if err != nil {
		fail("%v", err)
	}
	return moment
}

// fromISO leaves a bare date as it is, so that no time zone moves it to another day.
func fromISO(value any) any {
	if moment := mustTime(value); len(str(value)) > len(time.DateOnly) {
		return moment
	}
	return value
}

func dateFilter(clock string) builtin {
	return takes(func(f *frame, value any, args []any) any {
		style := mustString(args[0])
		checkDateStyle(style)
		moment := mustTime(value)
		if f.env.Zone != nil && is[time.Time](fromISO(value)) {
			moment = moment.In(f.env.Zone)
		}
		return FormatDate(moment, f.env.Language, style, clock)
	}, may("format", "medium"))
}

// Clock is the layout of the time of day, which follows a date.
const Clock = ", 15:04 MST"

// FormatDate writes a date in one of the styles short, medium, long and full. clock is "" or [Clock].
func FormatDate(moment time.Time, language, style, clock string) string {
	switch language {
	case "", "en":
		return moment.Format(dateStyles[style][0] + clock)
	case "de":
		return germanDates.Replace(moment.Format(dateStyles[style][1] + clock))
	}
	return moment.Format(time.DateOnly + clock)
}
