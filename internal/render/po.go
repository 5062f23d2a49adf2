package render

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/render/jinja"
)

var poLine = regexp.MustCompile(`^(msgctxt|msgid|msgid_plural|msgstr|msgstr\[\d+\])?\s*(".*")$`)

// parsePO reads a gettext catalogue. It leaves out the entries that _() cannot
// use: fuzzy ones, plurals, those with a context, and those with a placeholder
// that the English lacks. Such files come from upstream, so one slip refuses no other entry.
func parsePO(label, source string) (map[string]string, error) {
	messages, entry := map[string]string{}, map[string]*strings.Builder{}
	var field *strings.Builder
	fuzzy, translated := false, false
	finish := func() {
		if len(entry) == 2 && entry["msgid"] != nil && entry["msgstr"] != nil && !fuzzy {
			english, translation := entry["msgid"].String(), entry["msgstr"].String()
			if english != "" && translation != "" && strayPlaceholder(english, translation) == "" {
				messages[english] = translation
			}
		}
		clear(entry)
		field, fuzzy, translated = nil, false, false
	}
	for i, line := range strings.Split(source, "\n") {
		line = strings.TrimSpace(line)
		if translated && !strings.HasPrefix(line, `"`) && !strings.HasPrefix(line, "msgstr") && line != "" {
			finish()
		}
		if line == "" || line[0] == '#' {
			fuzzy = fuzzy || strings.HasPrefix(line, "#,") && strings.Contains(line, "fuzzy")
			continue
		}
		match := poLine.FindStringSubmatch(line)
		if match == nil || match[1] == "" && field == nil {
			return nil, &jinja.Error{File: label, Line: i + 1, Message: `expected msgid "..." or msgstr "..."`}
		}
		text, err := strconv.Unquote(match[2])
		if err != nil {
			return nil, &jinja.Error{File: label, Line: i + 1, Message: "the text has a quote or a backslash that is not escaped"}
		}
		if match[1] != "" {
			field = &strings.Builder{}
			entry[match[1]], translated = field, strings.HasPrefix(match[1], "msgstr")
		}
		field.WriteString(text)
	}
	finish()
	return messages, nil
}

// strayPlaceholder returns a placeholder that only the translation has, or "".
func strayPlaceholder(english, translation string) string {
	known := jinja.Placeholders(english)
	for _, field := range jinja.Placeholders(translation) {
		if !slices.Contains(known, field) {
			return field
		}
	}
	return ""
}
