package web

import (
	"html"
	"regexp"
	"time"
)

// editLine is how the timeline stores one edited field, in English and UTC. What people typed is escaped in it.
var editLine = regexp.MustCompile(`(?s)<p>(Title|Description|Deadline): <del>(.*?)</del> → <ins>(.*?)</ins></p>`)

var editedFields = map[string]string{"Title": mark("Title"), "Description": mark("Description"), "Deadline": mark("Deadline")}

// editInWords puts the log of an edit into the reader's language and zone.
func (v *visit) editInWords(content string) string {
	return editLine.ReplaceAllStringFunc(content, func(line string) string {
		parts := editLine.FindStringSubmatch(line)
		value := func(stored string) string {
			if at, err := time.Parse("2 Jan 2006, 15:04:05 UTC", stored); err == nil && parts[1] == "Deadline" {
				return html.EscapeString(v.locale().DateTime(at))
			} else if stored == "(none)" {
				return html.EscapeString(v.t("(none)"))
			}
			return stored
		}
		return "<p>" + html.EscapeString(v.t(editedFields[parts[1]])) + ": <del>" + value(parts[2]) + "</del> → <ins>" + value(parts[3]) + "</ins></p>"
	})
}
