package render

import (
	"html"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	nethtml "golang.org/x/net/html"

	"github.com/docket-project/docket/notify"
)

func withContext(t *testing.T, r *Renderer, name string, pathsAndValues ...string) notify.Content {
	vars := Sample(name)
	for i := 0; i < len(pathsAndValues); i += 2 {
		notify.Set(vars, "notification.context."+pathsAndValues[i], pathsAndValues[i+1])
	}
	return mustRender(t, r, named(name), vars)
}

func TestACommentSaysTheSameInEveryBody(t *testing.T) {
	c := withContext(t, builtIn(t), "request.accept", "comment",
		`<p>10<sup>6</sup> reads, <span style="text-decoration:line-through">GPL</span> MIT</p><ol start="4"><li>see <a href="/records/1">this</a><ul><li>too</ul></ol>`)
	assert.Contains(t, c.HTML, `<p>10<sup>6</sup> reads, <s>GPL</s> MIT</p><ol start="4">`)
	assert.Contains(t, c.Plain, "> 10⁶ reads, ~~GPL~~ MIT\n> \n> 4. see this <"+sampleSite+"/records/1>\n>    - too\n")
	assert.Contains(t, markdownToHTML(t, c.Markdown), "<blockquote>\n<p>10⁶ reads, <del>GPL</del> MIT</p>\n"+
		`<p>4. see this &lt;<a href="`+sampleSite+`/records/1">`+sampleSite+"/records/1</a>&gt;\n\u00a0\u00a0\u00a0- too</p>\n</blockquote>")
}

// styled lists the visible characters of HTML, each with the styles that it has.
func styled(markup string) (all []string) {
	open := map[string]int{}
	for z := nethtml.NewTokenizer(strings.NewReader(markup)); z.Next() != nethtml.ErrorToken; {
		switch token := z.Token(); token.Type {
		case nethtml.StartTagToken:
			open[token.Data]++
		case nethtml.EndTagToken:
			open[token.Data]--
		default:
			for _, r := range token.Data {
				described := string(r)
				for _, name := range []string{"strong", "em", "del", "blockquote"} {
					described += strings.Repeat(" "+name, min(open[name], 1))
				}
				if !unicode.IsSpace(r) && r != '\u200b' && token.Type == nethtml.TextToken {
					all = append(all, described)
				}
			}
		}
	}
	return all
}

func TestEachCharacterKeepsItsStyleInMarkdown(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{"t.jinja": block("md_body", "> {{ x|richtext }}")})
	words := []string{"a", "é", "1", " ", ".", "*", "~", "_", "`", "\\", "(", "]", "!", "@all", "&lt;", "#", "-", "<br>", "&nbsp;", " https://example.org/a_b ", "😀"}
	random := rand.New(rand.NewPCG(1, 2))
	var write func(depth int) string
	write = func(depth int) (markup string) {
		for range 1 + random.IntN(3) {
			if tag := []string{"strong", "em", "del", "", ""}[random.IntN(5)]; tag != "" && depth < 3 {
				markup += "<" + tag + ">" + write(depth+1) + "</" + tag + ">"
			} else {
				markup += words[random.IntN(len(words))]
			}
		}
		return markup
	}
	for range 2000 {
		comment := "<p>" + write(0) + " z</p>"
		source := mustRender(t, r, named("t"), notify.Object{"x": comment}).Markdown
		require.Equal(t, styled("<blockquote>"+comment), styled(markdownToHTML(t, source)), "%q became %q", comment, source)
	}
}

func TestATitleWithMarkupReadsWellEverywhere(t *testing.T) {
	r := builtIn(t)
	const title = "N<sub>2</sub>O in <i>Poa</i>"
	for _, names := range everyType() {
		vars := Sample(names[0])
		replaceText(vars, sampleTitle, title)
		c := mustRender(t, r, Query{Names: names}, vars)
		if names[0] != "digest" { // it lists subjects, which are text already
			assert.NotRegexp(t, `sub\\?>|sub&gt;`, c.Subject+c.Plain+c.Markdown+strings.ReplaceAll(c.HTML, title, ""), names)
		}
	}
	c := withContext(t, r, "comment-request-event.create", "request.title", title)
	assert.Equal(t, "New comment on “N₂O in Poa”", c.Subject)
	assert.Contains(t, c.HTML, "<title>New comment on “N₂O in Poa”</title>")
	assert.Contains(t, c.HTML, "the request “"+title+"”")
	assert.Contains(t, c.Markdown, "“N₂O in *Poa*”")

	const typed = "a <b and c> d"
	c = withContext(t, r, "comment-request-event.create", "request.title", typed)
	assert.Equal(t, "New comment on “"+typed+"”", c.Subject)
	assert.Contains(t, c.HTML, html.EscapeString(typed))
	assert.Equal(t, "Re: N₂O in Poa", renderSource(t, inEveryBlock("Re: {{ x }}"), notify.Object{"x": title}).Subject, "an override needs no filter")
}

func replaceText(value any, old, with string) {
	object, _ := value.(notify.Object)
	for key, item := range object {
		if replaceText(item, old, with); item == old {
			object[key] = with
		}
	}
}

func TestASubjectIsBoundedAndKeepsItsOwnWords(t *testing.T) {
	r := builtIn(t)
	for word, end := range map[string]string{"glacier ": " glacier…”", "氷": "氷…”", "e\u0301\u0302": "e\u0301\u0302…”", "שלום ": " שלום…\u2069”"} {
		subject := withContext(t, r, "comment-request-event.create", "request.title", strings.Repeat(word, 500)).Subject
		assert.InDelta(t, maxSubject-10, utf8.RuneCountInString(subject), 10, word)
		assert.True(t, strings.HasPrefix(subject, "New comment on “") && strings.HasSuffix(subject, end), subject)
	}
	assert.Equal(t, strings.Repeat("x", maxSubject-1)+"…", renderSource(t, inEveryBlock(strings.Repeat("x", 999)), nil).Subject)
}

func TestRightToLeftTextHasItsDirection(t *testing.T) {
	r := builtIn(t)
	c := withContext(t, r, "user-access-request.submit", "request.topic.display_name", "נתונים 2", "message", "مرحبا!")
	assert.Equal(t, "Access requested: \u2067נתונים 2\u2069", c.Subject)
	assert.Contains(t, c.HTML, `“<span dir="rtl">נתונים 2</span>”`)
	assert.Contains(t, c.HTML, `<p dir="rtl" style="text-align:right">مرحبا!</p>`)
	assert.Contains(t, c.HTML, `<html lang="en">`)

	hebrew, _, _ := overridden(t, map[string]string{"locales/he.yaml": `{"en": "he", "Hello,": "שלום,"}`})
	assert.Contains(t, mustRender(t, hebrew, Query{Names: []string{"sign-in"}, Locale: "he"}, Sample("sign-in")).HTML, `<html lang="he" dir="rtl">`)
}

func TestAnInvitationsMessageMayBeHTMLOrText(t *testing.T) {
	r := builtIn(t)
	for _, name := range []string{"community-invitation.submit", "community-membership-request.submit", "grant-user-access.create"} {
		c := withContext(t, r, name, "message", "<p>Join <em>us</em> &amp; help</p>")
		assert.Contains(t, c.Plain, "> Join us & help\n", name)
		assert.Contains(t, c.HTML, "<p>Join <em>us</em> &amp; help</p>", name)
		assert.Contains(t, withContext(t, r, name, "message", "if a <b and c> d\n&amp;").Plain, "> if a <b and c> d\n> &amp;\n", name)
	}
	assert.NotContains(t, withContext(t, r, "guest-access-request.submit", "message", `<a href="/a">a</a>`).HTML, `<a href="/a"`, "a stranger's form is plain text")
}
