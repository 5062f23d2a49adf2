package sheet

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// format is what a number format does to a value that names something.
type format struct {
	date, scientific bool
	// mask lays a whole number out, as 00000 or "U"000-00 do. Without one it is plain digits.
	mask []rune
}

// In a mask, these stand for a digit that is always shown, and for one that may be.
const (
	digitAlways rune = -1 - iota
	digitMaybe
)

// builtinFormat returns a format that files name by its number alone.
func builtinFormat(id string) format {
	n, _ := strconv.Atoi(id)
	return format{
		date:       n >= 14 && n <= 22 || n >= 27 && n <= 36 || n >= 45 && n <= 47 || n >= 50 && n <= 58 || n >= 71 && n <= 81,
		scientific: n == 11 || n == 48,
	}
}

// formatPart is quoted text, a colour or locale, an escaped character, padding, or one character.
var formatPart = regexp.MustCompile(`(?s)"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general|e[+-])|.`)

// parseFormat reads the first section of a format, which is that of positive numbers.
func parseFormat(code string) (f format) {
	const maxCode = 255 // as in Excel
	amount := false
	for _, part := range formatPart.FindAllString(code[:min(len(code), maxCode)], -1) {
		if part == ";" {
			break
		}
		switch lower := strings.ToLower(part); {
		case part == "0":
			f.mask = append(f.mask, digitAlways)
		case part == "#", part == "?", part == "@", lower == "general":
			f.mask = append(f.mask, digitMaybe)
		case lower == "e+", lower == "e-":
			f.scientific = true
		case len(part) == 1 && strings.Contains("ymdhs", lower):
			f.date = true
		case len(part) == 1 && strings.Contains(".,%/", part):
			amount = true
		case len(part) > 1 && part[0] == '"':
			f.mask = append(f.mask, []rune(part[1:len(part)-1])...)
		case part[0] == '\\':
			f.mask = append(f.mask, []rune(part[1:])...)
		case !strings.Contains("[_*", part[:1]):
			f.mask = append(f.mask, []rune(part)...)
		}
	}
	if amount || f.scientific || !slices.ContainsFunc(f.mask, func(r rune) bool { return r < 0 }) {
		f.mask = nil
	}
	return f
}

// show spells a stored number.
func (f format) show(stored string, from1904 bool) (string, Kind) {
	// Spreadsheet programs keep 15 digits, and write at most 6 into a CSV file when they use an exponent.
	const keptBelow, exponentDigits = 1e15, 6
	n, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil, math.IsNaN(n), math.IsInf(n, 0):
		return stored, Untyped
	case f.date:
		return dateOf(n, from1904), Date
	case math.Abs(n) >= keptBelow:
		return strconv.FormatFloat(n, 'E', -1, 64), Rounded
	case n != math.Trunc(n):
		return strconv.FormatFloat(n, 'g', 15, 64), Fraction
	}
	digits := strconv.FormatInt(int64(n), 10)
	if significant := len(strings.TrimRight(digits, "0")); f.scientific && significant <= exponentDigits {
		return strconv.FormatFloat(n, 'E', -1, 64), Rounded
	}
	if f.mask == nil || n < 0 {
		return digits, Whole
	}
	return f.fill(digits), Whole
}

// fill puts digits into the mask from the right. Its first place takes all that are left.
func (f format) fill(digits string) string {
	first, shown := slices.IndexFunc(f.mask, func(r rune) bool { return r < 0 }), ""
	for i, r := range slices.Backward(f.mask) {
		switch {
		case r >= 0:
			shown = string(r) + shown
		case digits == "" && r == digitAlways:
			shown = "0" + shown
		case i == first:
			shown = digits + shown
		case digits != "":
			digits, shown = digits[:len(digits)-1], digits[len(digits)-1:]+shown
		}
	}
	return strings.TrimSpace(shown)
}

func dateOf(days float64, from1904 bool) string {
	const lastDay, day = 2_958_465, 24 * 60 * 60
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	at := time.Unix(epoch.Unix()+int64(math.Round(min(max(days, 0), lastDay)*day)), 0).UTC()
	return strings.TrimSuffix(at.Format("2006-01-02T15:04:05"), "T00:00:00")
}
