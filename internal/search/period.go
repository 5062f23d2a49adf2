package search

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
)

// Period is the time from one moment until just before another. A zero end is open.
type Period struct{ From, Until time.Time }

var (
	between    = regexp.MustCompile(`(?i)^([\[{])\s*(.+?)\s+TO\s+(.+?)\s*([\]}])$`)
	comparison = regexp.MustCompile(`^([<>]=?)(.*)$`)
	relative   = regexp.MustCompile(`^now(?:([-+]\d{1,4})([hdwMy]))?$`)
)

// ParsePeriod reads [a TO b], which includes its ends, {a TO b}, which does not, >a, >=a, <a, <=a or only a.
// Each is a year, a month, a day or a time in UTC; now, or a step from it such as now-7d; or * for any.
func ParsePeriod(text string, now time.Time) (Period, error) {
	opening, first, last, closing := "[", text, text, "]"
	if match := between.FindStringSubmatch(text); match != nil {
		opening, first, last, closing = match[1], match[2], match[3], match[4]
	} else if match := comparison.FindStringSubmatch(text); match != nil {
		switch first, last = "*", "*"; match[1] {
		case ">":
			opening, first = "{", match[2]
		case ">=":
			first = match[2]
		case "<":
			last, closing = match[2], "}"
		default:
			last = match[2]
		}
	} else if strings.ContainsAny(text, "[]{}") {
		return Period{}, errors.New("write a range as [2027-01-01 TO 2027-03-31]")
	}
	start, err := periodOf(first, now)
	if err != nil {
		return Period{}, err
	}
	end, err := periodOf(last, now)
	if err != nil {
		return Period{}, err
	}
	if !end.Until.IsZero() && !end.Until.After(start.From) {
		return Period{}, errors.New("the range ends before it starts")
	}
	period := Period{start.From, end.Until}
	if opening == "{" {
		period.From = start.Until
	}
	if closing == "}" {
		period.Until = end.From
	}
	return period, nil
}

// periodOf returns all the time that one date stands for.
func periodOf(text string, now time.Time) (Period, error) {
	text = strings.Trim(text, `"`)
	if text == "*" {
		return Period{}, nil
	}
	period, err := spanOf(text, now)
	if err == nil && (period.From.Year() < 1000 || period.From.Year() > 9999) {
		err = fmt.Errorf("%.40q is not within the years 1000 to 9999", text)
	}
	if period.Until.Year() > 9999 { // SQLite compares times as text
		period.Until = period.Until.Add(-time.Microsecond)
	}
	return period, err
}

func spanOf(text string, now time.Time) (Period, error) {
	if match := relative.FindStringSubmatch(text); match != nil {
		n, _ := strconv.Atoi(match[1]) // "now" has none
		at := map[string]time.Time{
			"": now, "h": now.Add(time.Duration(n) * time.Hour), "d": now.AddDate(0, 0, n), "w": now.AddDate(0, 0, 7*n), "M": now.AddDate(0, n, 0), "y": now.AddDate(n, 0, 0),
		}[match[2]]
		return Period{at, at.Add(time.Microsecond)}, nil
	}
	for layout, step := range map[string][3]int{"2006": {1, 0, 0}, "2006-1": {0, 1, 0}, "2006-1-2": {0, 0, 1}} {
		if at, err := time.Parse(layout, text); err == nil {
			return Period{at, at.AddDate(step[0], step[1], step[2])}, nil
		}
	}
	at, err := input.ParseSince(text)
	if at.Nanosecond() == 0 {
		return Period{at, at.Add(time.Second)}, err
	}
	return Period{at, at.Add(time.Microsecond)}, err
}
