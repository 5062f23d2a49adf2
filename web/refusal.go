package web

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
)

// rewording puts one of the services' refusals, which are written for programmers, into a person's words.
type rewording struct {
	// says is the refusal, with a %(name)s for each part that varies. A test finds it in the services' source.
	says string
	// plain may use those names. If it is "", the refusal is plain already, and is only translated.
	plain string
	// field, if set, limits it to refusals of that field.
	field string
}

// matches holds a pattern for each of rewordings.
var matches = sync.OnceValue(func() (patterns []*regexp.Regexp) {
	quotedPlaceholder := regexp.MustCompile(`%\\\((\w+)\\\)s`)
	for _, r := range rewordings {
		patterns = append(patterns, regexp.MustCompile(`(?s)^`+quotedPlaceholder.ReplaceAllString(regexp.QuoteMeta(r.says), `(?P<$1>.*?)`)+`\.?$`))
	}
	return patterns
})

// reword returns a refusal in the reader's words. One that it does not know, such as the host's own, stays as it is.
func (v *visit) reword(field, message string) string {
	for i, pattern := range matches() {
		r, parts := rewordings[i], pattern.FindStringSubmatch(message)
		if parts == nil || r.field != "" && r.field != field {
			continue
		}
		var pairs []string
		for i, name := range pattern.SubexpNames()[1:] {
			pairs = append(pairs, name, v.partOfRefusal(name, parts[i+1]))
		}
		return v.t(cmp.Or(r.plain, r.says), pairs...)
	}
	if reason, denied := strings.CutPrefix(message, "Permission denied: "); denied && reason != "" && !v.locale().Has(message) {
		return strings.ToUpper(reason[:1]) + reason[1:]
	}
	return v.locale().Text(message)
}

func (v *visit) partOfRefusal(name, text string) string {
	if unquoted, err := strconv.Unquote(text); err == nil {
		text = unquoted
	}
	switch name {
	case "status":
		return v.statusName(text)
	case "checks":
		return strings.NewReplacer("(pending)", "("+v.pgettext("check", "pending")+")", "(failure)", "("+v.pgettext("check", "failed")+")").Replace(text)
	case "role":
		return v.t(request.Label(text))
	case "n", "limit":
		return strings.ReplaceAll(text, ",", "") // the schema's library groups digits the English way
	}
	return text
}

// controlOf names the control of a form that a refusal's field stands for.
func controlOf(field string) string {
	if parts := strings.Split(field, "."); len(parts) > 2 && parts[0] == "payload" {
		return "payload." + parts[1]
	}
	return cmp.Or(map[string]string{"created_by": "creator", "chat.url": "chat_url", "chat.service": "chat"}[field], field)
}

var fieldLabels = map[string]string{
	"payload.content": mark("Comment"), "chat_url": mark("Webhook URL"), "chat": mark("Chat service"), "email": mark("Email address"),
	"receiver": mark("To"), "topic": mark("About"), "creator": mark("On behalf of"), "q": mark("Search"), "sort": mark("Order"), "type": mark("Type"),
	"title": mark("Title"), "description": mark("Description"), "reviewer": mark("Reviewer"), "reviewers": mark("Reviewers"), "user": mark("Account"),
	"labels": mark("Labels"), "assignees": mark("Assignees"), "ids": mark("Requests"),
}

// fieldLabel names a field as its form does, not by its path in JSON.
func (v *visit) fieldLabel(field string) string {
	control := controlOf(field)
	if t := v.Requests.Types[v.field("type")]; t != nil && v.posted() {
		if control == "topic" {
			return v.topicLabel(t)
		}
		for _, f := range fieldsOf(t) {
			if control == "payload."+f.Key {
				return v.t(f.Label)
			}
		}
	}
	return v.t(cmp.Or(fieldLabels[control], request.Label(strings.TrimPrefix(control, "payload."))))
}

// wording returns a refusal as one text, and what it says of each control.
func (v *visit) wording(refusal *fault.Error) (text string, byControl map[string]string) {
	byControl = map[string]string{}
	var sentences []string
	for _, f := range refusal.Errors {
		var messages []string
		for _, message := range f.Messages {
			messages = append(messages, v.reword(f.Field, message))
		}
		byControl[controlOf(f.Field)] = strings.Join(messages, " ")
		if sentence := v.fieldLabel(f.Field) + ": " + strings.Join(messages, " "); !slices.Contains(sentences, sentence) {
			sentences = append(sentences, sentence)
		}
	}
	if sentences == nil {
		return v.reword("", refusal.Message), byControl
	}
	return strings.Join(sentences, " "), byControl
}

func (v *visit) headingOf(status int) string {
	switch {
	case status == http.StatusNotFound:
		return v.t("Nothing here")
	case status == http.StatusForbidden && !v.posted():
		return v.t("You cannot open this")
	case status >= http.StatusInternalServerError:
		return v.t("Something went wrong")
	}
	return v.t("That did not work")
}
