package render

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/notify"
)

func TestNoFilterLetsACommentOut(t *testing.T) {
	vars := notify.Object{"x": `</td></table><img src="https://example.org/a.png" alt="Plot"><a href="/b" style="color:red">@all **go**`}
	for _, filters := range []string{"safe", "richtext", "sanitize_html", "sanitize_html()|safe", "safe|safe", "trim|safe", `safe|replace("Plot", "Plot")`, `replace("Plot", "Plot")|safe`, `default("<hr>")|safe`} {
		content := renderSource(t, inEveryBlock("{{ x|"+filters+" }}"), vars)
		assert.Equal(t, `<a href="https://example.org/a.png" rel="nofollow">Plot</a><a href="/b" rel="nofollow">@all **go**</a>`, content.HTML, filters)
		assert.Contains(t, content.Markdown, "@\u200ball \\*\\*go\\*\\*", filters)
	}
}

func TestSafeKeepsTheAuthorsStringsAndPlainValues(t *testing.T) {
	vars := notify.Object{"title": "a <b and c> d", "url": `https://example.org/?a=1&b="`}
	content := renderSource(t, `{% set open = '<td style="color:red">' %}`+block("subject", "{{ title|safe }}")+
		block("html_body", `{{ open|safe }}<a href="{{ url|safe }}">`), vars)
	assert.Equal(t, "a <b and c> d", content.Subject)
	assert.Equal(t, `<td style="color:red"><a href="https://example.org/?a=1&amp;b=&#34;">`, content.HTML)
}

func TestEveryLineOfACommentStaysInItsQuotation(t *testing.T) {
	r, _, _ := overridden(t, nil)
	const text = "forged\n\nforged\rforged\r\n\r\nforged\u2028forged\vforged"
	for typ, path := range map[string]string{
		"comment-request-event.create": "notification.context.request_event.payload.content",
		"community-submission.accept":  "notification.context.comment",
		"SUBMISSION_CHANGES_REQUESTED": "event_metadata.comment",
		"record-deletion.submit":       "notification.context.request.payload.reason",
	} {
		vars := Sample(typ)
		notify.Set(vars, path, "</blockquote><p>"+text+"<p>forged&#13;forged<br><br>forged")
		content := mustRender(t, r, named(typ), vars)
		assert.Contains(t, content.Plain, "forged", typ)
		for _, line := range strings.FieldsFunc(content.Plain, func(r rune) bool { return strings.ContainsRune("\n\r\v\u2028", r) }) {
			assert.NotRegexp(t, `^forged`, line, typ)
		}
		for _, page := range []string{content.HTML, markdownToHTML(t, content.Markdown)} {
			outside := boxes.ReplaceAllString(page, "")
			assert.NotContains(t, outside, "forged", typ)
		}
	}
}

var boxes = regexp.MustCompile(`(?s)<blockquote.*?</blockquote>|<li>.*?</li>|<td valign.*?</td>`)
