package input

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// MaxID is the longest id, in bytes.
const MaxID = 255

// ID is an id that JSON may give as a string or a number.
type ID string

// UnmarshalJSON reads a string, a number or null.
func (id *ID) UnmarshalJSON(data []byte) error {
	if len(data) > 1 && data[0] == '"' && !bytes.Contains(data, []byte(`\`)) && utf8.Valid(data) {
		*id = ID(bytes.TrimSpace(data[1 : len(data)-1]))
		return nil
	}
	var value any
	if err := JSON(data, &value); err != nil {
		return err
	}
	*id = ID(notify.IDOf(value))
	if _, isText := value.(string); *id == "" && value != nil && !isText {
		return fault.Invalid("An id is a string or a number, not %.40s.", data)
	}
	return nil
}

// CheckID refuses an id that is empty, too long or not printable.
func CheckID(field, id string) error {
	switch {
	case id == "":
		return fault.InvalidField(field, "An id is required.")
	case len(id) > MaxID:
		return fault.OverLimit(field, "An id may have at most %d bytes.", MaxID)
	case !utf8.ValidString(id) || strings.ContainsFunc(id, unicode.IsControl):
		return fault.InvalidField(field, "An id may hold only printable UTF-8.")
	}
	return nil
}

// CheckLength refuses text of more than limit characters.
func CheckLength(field, text string, limit int) error {
	if n := utf8.RuneCountInString(text); n > limit {
		return fault.OverLimit(field, "It has %d characters; the limit is %d.", n, limit)
	}
	return nil
}

var (
	dayOrMonthFirst = regexp.MustCompile(`^\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}\b`)
	timeLayouts     = []string{
		"2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
		"2006-01-02T15:04Z07:00", "2006-01-02T15:04",
	}
)

// ParseTime reads RFC 3339. Without a zone it is UTC, and a bare date is the
// end of that day.
func ParseTime(text string) (time.Time, error) { return parseTime(text, 24*time.Hour-time.Second) }

// ParseSince is [ParseTime] for the start of a period: a bare date is the start
// of that day, so that "since today" leaves nothing out.
func ParseSince(text string) (time.Time, error) { return parseTime(text, 0) }

func parseTime(text string, timeOfDay time.Duration) (time.Time, error) {
	text = strings.TrimSpace(text)
	if day, err := time.Parse(time.DateOnly, text); err == nil && day.Year() >= 1 {
		return day.Add(timeOfDay), nil
	}
	// A space stands for the T, and after that for a plus that a URL has lost.
	spelled := strings.ToUpper(text)
	if len(spelled) > 10 && spelled[10] == ' ' {
		spelled = spelled[:10] + "T" + spelled[11:]
	}
	spelled = strings.NewReplacer(" UTC", "Z", " +", "+", " -", "-", " ", "+").Replace(spelled)
	for _, layout := range timeLayouts {
		if at, err := time.Parse(layout, spelled); err == nil && at.UTC().Year() >= 1 && at.UTC().Year() <= 9999 {
			return at.UTC().Truncate(time.Microsecond), nil
		}
	}
	if dayOrMonthFirst.MatchString(text) {
		return time.Time{}, fmt.Errorf("%.40q is ambiguous, since day and month may be swapped; write it as YYYY-MM-DD", text)
	}
	return time.Time{}, fmt.Errorf("%.40q is not a date; write 2027-04-03 or 2027-04-03T12:00:00Z", text)
}

// Time is a moment that JSON may give in any spelling that [ParseTime] reads.
type Time struct{ time.Time }

// UnmarshalJSON reads a date string or null.
func (t *Time) UnmarshalJSON(data []byte) (err error) {
	var text *string
	if json.Unmarshal(data, &text) != nil {
		return fmt.Errorf(`a date is a string such as "2027-04-03", not %.40s`, data)
	}
	if text != nil {
		t.Time, err = ParseTime(*text)
	}
	return err
}

// Ptr returns the time as the databases store it, or nil for the zero time.
func (t Time) Ptr() *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Microsecond))
}

// Optional tells a field that JSON left out from one that it set, even to null.
type Optional[T any] struct {
	Set   bool
	Value T
}

// Given returns an Optional that is set.
func Given[T any](value T) Optional[T] { return Optional[T]{Set: true, Value: value} }

// UnmarshalJSON marks the field as set.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	o.Set = true
	return JSON(data, &o.Value)
}
