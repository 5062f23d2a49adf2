package pages

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const (
	markedTitle = "N<sub>2</sub>O in <i>Poa</i>"
	pasted      = `<p>Use <span style="text-decoration:line-through">GPL</span> MIT for 10<span style="vertical-align:super">6</span> reads of ` +
		`5 <span style="font-family:Symbol">m</span>g<span style="display:none"> (private)</span>, a <math><mfrac><mn>1</mn><mn>4</mn></mfrac></math> each.</p>` +
		`<p>If \(x<y\) keep the <span style="background:yellow">rows</span> with n>3: https://example.org/a_b.</p>` +
		`<ol start="4"><li>four<ol type="a"><li>inner</li></ol></li><li>five</li></ol>` +
		`<table><tr><th colspan="2">Depth</th></tr><tr><td>1</td><td>2</td></tr></table>` +
		"<pre class=\"language-go\">if ok {\n    run()\n}</pre>" +
		`<p><img src="https://example.org/plot.png" alt="Plot 2: depth"></p><p>DOI של הרשומה שגוי!</p>`
	firstLine = "Use ~~GPL~~ MIT for 10⁶ reads of 5 μg, a 1/4 each."
)

func TestACommentSaysTheSameEverywhere(t *testing.T) {
	page, d, chat := chromium(t), dockettest.Up(t), dockettest.NewReceiver(t)
	d.Seed()
	d.Put("/api/entities/record/r", JSON{"metadata": JSON{"title": markedTitle}, "owners": []int{1}})
	path := "/requests/" + d.Submit()
	d.As("1").Put("/api/user/preferences", JSON{"chat": JSON{"service": "slack", "url": chat.URL + "/slack"}})
	d.As("2").Put("/api/user/preferences", JSON{"chat": JSON{"service": "mattermost", "url": chat.URL + "/mattermost"}})
	d.As("3").Post(http.StatusCreated, "/api"+path+"/comments", JSON{"payload": JSON{"content": pasted, "format": "html"}})

	mail := d.Mail("ada@example.org", "comment-request-event.create")
	assert.Equal(t, "New comment on “N₂O in Poa”", mail.Subject)
	inbox := d.As("1").Await("/api/user/inbox", dockettest.Is("hits.hits.0.type", "comment-request-event.create"))
	for _, plain := range []string{mail.Plain, inbox.Text("hits.hits.0.body")} {
		for _, line := range []string{
			firstLine, `If \(x<y\) keep the *rows* with n>3: https://example.org/a_b.`, "4. four", "   a. inner", "5. five",
			"| Depth | ← |", "    run()", "Plot 2: depth <https://example.org/plot.png>",
		} {
			assert.Contains(t, strings.ReplaceAll(plain, "\r", ""), "\n> "+line+"\n")
		}
	}
	posted := func(service string) (body string) {
		for n := 1; !strings.Contains(body, "GPL"); n++ {
			body = string(chat.Await(service, n)[n-1].Body)
		}
		return body
	}
	slack := posted("/slack")
	assert.Contains(t, slack, `"text":"GPL","style":{"strike":true}`)
	assert.Contains(t, slack, `"url":"https://example.org/a_b"`)
	assert.Contains(t, slack, "10⁶ reads of 5 μg, a 1/4 each.")
	assert.Contains(t, posted("/mattermost"), "> "+firstLine)

	b := tab{page, t, d.URL()}
	check := func(box string) {
		shown := b.MustElement(box)
		assert.Contains(t, shown.MustText(), "reads of 5 μg, a 1/4 each.")
		assert.Contains(t, shown.MustText(), `If \(x<y\) keep the rows with n>3`)
		assert.Equal(t, "line-through super 4 rtl", shown.MustEval(`() => [getComputedStyle(this.querySelector("s")).textDecorationLine,
			getComputedStyle(this.querySelector("sup")).verticalAlign, this.querySelector("ol").start, getComputedStyle(this.lastElementChild).direction].join(" ")`).Str())
		assert.Equal(t, "Plot 2: depth", shown.MustElement(`a[href$="plot.png"]`).MustText())
		assert.Equal(t, "Poa", b.MustElement("h1 i").MustText())
	}
	b.MustNavigate(d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": "3", "next": path}).Text("url")).MustWaitLoad()
	b.press("Continue as")
	check(".prose")
	b.look("meaning")
	b.MustElementR("summary", "^Edit$").MustClick()
	b.press("Save comment")
	check(".prose")

	const typed = "  if a <b and c> d:\n      see https://example.org/?a&copy=1"
	b.MustElement("#answer textarea").MustInput(typed)
	b.press("^Comment$")
	assert.Equal(t, typed, strings.ReplaceAll(b.MustElement(":target .prose").MustText(), "\u00a0", " "))
	assert.Equal(t, typed, b.MustElement(":target .tools textarea").MustProperty("value").Str())

	b.MustNavigate("about:blank").MustSetDocumentContent(mail.HTML)
	check("blockquote")
	if folder := os.Getenv("TEST_SCREENSHOTS"); folder != "" {
		b.MustScreenshotFullPage(filepath.Join(folder, "meaning-mail.png"))
	}

	invitation := d.As("3").Post(http.StatusCreated, "/api/requests", JSON{
		"type": "community-invitation", "created_by": JSON{"community": "c"}, "receiver": JSON{"user": "6"}, "submit": true,
		"payload": JSON{"role": "reader", "message": "<p>Join <em>us</em></p>"},
	}).Text("id")
	d.Mail("sam@example.org", "community-invitation.submit", "> Join us")
	b.open("/requests/" + invitation)
	assert.Equal(t, "Join us", b.MustElement(".prose").MustText())
	assert.Len(t, b.MustElements(".prose"), 1, "as the first comment, and not again among the details")
}

func TestTheMailAboutADeletedRecordNamesIt(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d, host := dockettest.Up(t, database), dockettest.NewReceiver(t)
		d.Seed()
		// The host deletes the record while it carries out the accept.
		host.Handle("/effect", func(http.ResponseWriter, *http.Request) {
			_, _ = d.Client.Do(http.MethodDelete, "/api/entities/record/r", nil) // the mail shows whether it worked
		})
		d.Put("/api/request-types/record-deletion/hooks", JSON{"effect": host.URL + "/effect"})
		id := d.As("1").Post(http.StatusCreated, "/api/requests", JSON{
			"type": "record-deletion", "title": "Please delete", "topic": JSON{"record": "r"}, "payload": JSON{"reason": "duplicate"}, "submit": true,
		}).Text("id")
		d.Post(http.StatusOK, "/api/requests/"+id+"/actions/accept", nil)
		mail := d.Mail("ada@example.org", "record-deletion.accept", "“Glaciers”", "Deleted record: r")
		assert.Equal(t, "Deletion request accepted: Glaciers", mail.Subject)

		d.Put("/api/entities/record/x9", JSON{"metadata": JSON{"title": "Secret finds"}, "owners": []int{1}, "access": JSON{"record": "restricted"}})
		id = d.As("6").Post(http.StatusCreated, "/api/requests", JSON{
			"type": "user-access-request", "topic": JSON{"record": "x9"}, "payload": JSON{"permission": "view"}, "submit": true,
		}).Text("id")
		require.Less(t, d.Do(http.MethodDelete, "/api/entities/record/x9", nil).Status, http.StatusMultipleChoices)
		mail = d.Mail("sam@example.org", "user-access-request.cancel", "Deleted record: x9")
		assert.NotContains(t, mail.Subject+mail.Plain+mail.HTML+d.As("6").Get("/api/requests/"+id+"?expand=1").String(), "Secret")
	})
}
