package pages

import (
	"database/sql"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// forgery tries to leave a page's box, then a mail's, and to turn all that follows into a link.
const forgery = `<p id="answer">hi</p></div></article></blockquote></td></tr></table><h1>forged heading</h1><hr><div><b>Curator</b> forged an approval</div>` +
	`<img src="https://example.org/pixel.png" alt="forged plot"><pre>forged</pre><table><tr><td><a href="https://example.org/">forged link`

func TestCommentsStayInTheirBoxInChromium(t *testing.T) {
	page, d := chromium(t), dockettest.Up(t)
	d.Seed()
	path := "/requests/" + d.Submit()
	say := func(user, to, content string) dockettest.Value {
		return d.As(user).Post(http.StatusCreated, "/api"+path+to, JSON{"payload": JSON{"content": content}})
	}
	written := say("1", "/comments", forgery)
	say("1", "/comments/"+written.Text("id")+"/reply", forgery)
	// An earlier version stored comments without balancing them.
	stored := say("1", "/comments", "placeholder").Text("id")
	db, err := sql.Open("sqlite", filepath.Join(d.Env["DATA"], "docket.db")+"?_pragma=busy_timeout(30000)")
	require.NoError(t, err)
	defer db.Close()
	_, err = db.Exec("UPDATE timeline_events SET payload = json_set(payload, '$.content', ?) WHERE id = ?", forgery, stored)
	require.NoError(t, err)
	assert.Equal(t, written.Text("payload.content"), d.As("1").Get("/api"+path).Text("last_reply.payload.content"))

	b := tab{page, t, d.URL()}
	b.MustNavigate(d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": "2", "next": path}).Text("url")).MustWaitLoad()
	b.press("Continue as")
	checkBoxes := func(box string, count int) {
		assert.Len(t, b.MustElements(box), count)
		outside := b.MustEval(`box => {
			const body = document.body.cloneNode(true);
			body.querySelectorAll(box).forEach(e => e.remove());
			return body.innerHTML;
		}`, box).Str()
		assert.NotContains(t, outside, "forged")
		assert.NotContains(t, outside, `href="https://example.org/"`)
	}
	b.look("forgery")
	checkBoxes(".prose", 3)
	assert.Equal(t, "FORM", b.MustEval(`() => document.getElementById("answer").tagName`).Str())

	d.As("2").Post(http.StatusOK, "/api"+path+"/actions/accept", JSON{"payload": JSON{"content": forgery}})
	for to, typ := range map[string]string{"cleo@example.org": "comment-request-event.create", "ada@example.org": "community-submission.accept"} {
		mail := d.Mail(to, typ, "forged")
		require.NotContains(t, mail.HTML, "<img")
		assert.Contains(t, mail.HTML, `<a href="https://example.org/pixel.png" rel="nofollow">forged plot</a>`)
		for line := range strings.Lines(mail.Plain) {
			assert.True(t, strings.HasPrefix(line, ">") || !strings.Contains(line, "forged"), line)
		}
		b.MustNavigate("about:blank").MustSetDocumentContent(mail.HTML)
		checkBoxes("blockquote", 1)
		if folder := os.Getenv("TEST_SCREENSHOTS"); folder != "" {
			b.MustScreenshot(filepath.Join(folder, "forgery-mail.png"))
		}
	}
}
