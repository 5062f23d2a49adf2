package pages

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// walk follows a link from page to page, and returns what a pattern finds on each.
func walk(page answer, link, pattern string) (found [][]string) {
	for {
		var shown []string
		for _, e := range page.all(func(e part) bool { return e.get("class") == "subject" || e.get("class") == "prose" }) {
			shown = append(shown, regexp.MustCompile(pattern).FindAllString(e.text(), 1)...)
		}
		if found = append(found, shown); !strings.Contains(page.body, ">"+link) {
			return found
		}
		page = page.click(link)
	}
}

func numbered(word string, from, to int) (texts []string) {
	for i := from; i < to; i++ {
		texts = append(texts, fmt.Sprintf("%s %03d", word, i))
	}
	return texts
}

func longLists(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/popular", JSON{})
	for _, title := range numbered("Quota", 0, 27) {
		d.Post(http.StatusCreated, "/api/requests", JSON{
			"type": "quota-increase", "title": title, "created_by": JSON{"user": 1}, "receiver": JSON{"user": "popular"}, "topic": JSON{"record": "r"},
			"payload": JSON{"quota_size": "1"}, "submit": true,
		})
	}
	v := signedIn(t, d, "popular")
	page := v.get("/requests").press("Search", "q", "quota", "sort", "oldest")
	assert.Equal(t, [][]string{numbered("Quota", 0, 25), numbered("Quota", 25, 27)}, walk(page, "Next", `Quota \d+`))
	assert.Contains(t, v.get("/requests?page=9").click("Previous").text(), "Page 2 of 2")

	unread := func(n int) { d.As("popular").Await("/api/user/inbox/unread", dockettest.Is("unread", n)) }
	unread(27)
	page = v.get("/inbox").click("Unread").click("Next").press("Mark as read")
	unread(26)
	assert.Equal(t, "page=2&unread=1", page.url.RawQuery)
	assert.Contains(t, page.press("Mark all as read").text(), "You are up to date")
	unread(0)

	page = withToken(t, d, dockettest.AdminToken).get("/admin/deliveries").press("Search", "recipient", "user:popular", "status", "sent").click("Next")
	assert.Equal(t, 2, strings.Count(page.body, "quota-increase.submit"))
}

// longTalk returns a draft, of which nobody is mailed, with 105 comments. The first has 205 replies.
func longTalk(d *dockettest.Docket) (id string, comments, replies []string) {
	id = d.Submit(JSON{"submit": false})
	for _, text := range numbered("Comment", 0, 105) {
		comments = append(comments, comment(d, "1", id, "", text))
	}
	for _, text := range numbered("Reply", 0, 205) {
		replies = append(replies, comment(d, "1", id, comments[0], text))
	}
	return id, comments, replies
}

func longTimelines(t *testing.T, d *dockettest.Docket) {
	id, comments, replies := longTalk(d)
	path, ada := "/requests/"+id, signedIn(t, d, "1")
	assert.Equal(t, [][]string{numbered("Comment", 100, 105), numbered("Comment", 0, 100)}, walk(ada.get(path), "Previous", `Comment \d+`))
	first := ada.get(path + "?page=1")
	assert.Equal(t, [][]string{numbered("Reply", 200, 205), numbered("Reply", 105, 205), numbered("Reply", 5, 105), numbered("Reply", 0, 5)}, walk(first, "Earlier replies", `Reply \d+`))
	assert.Equal(t, [][]string{numbered("Reply", 0, 5), numbered("Reply", 5, 105), numbered("Reply", 105, 205)}, walk(ada.get(path+"?focus="+replies[2]), "Later replies", `Reply \d+`))
	assert.Contains(t, ada.get(path+"?focus="+comments[7]).byID("commentevent-"+comments[7]).text(), "Comment 007")
	for _, odd := range []string{"?focus=gone", "?page=77", "?focus=" + comments[104] + "&replies=9223372036854775807"} {
		page := ada.get(path + odd)
		assert.Equal(t, http.StatusOK, page.status, odd)
		assert.Contains(t, page.text(), "Comment 104", odd)
	}
	assert.Contains(t, first.press("Send reply", "comment", "On the first page").target().text(), "On the first page")
	assert.Contains(t, first.press("Comment", "comment", "On the last page").target().text(), "On the last page")
}

func TestALinkFindsAnOldReplyInChromium(t *testing.T) {
	page, d := chromium(t), dockettest.Up(t)
	d.Seed()
	id, comments, replies := longTalk(d)
	link := func(event string) string {
		return strings.TrimPrefix(d.Get("/api/requests/"+id+"/comments/"+event).Text("links.self_html"), d.URL())
	}
	b := tab{page, t, d.URL()}
	b.open(link(replies[50]))
	b.MustElement("[name=email]").MustInput("ada@example.org")
	b.press("Mail me a link")
	b.open(strings.TrimPrefix(linkIn(t, d.Mail("ada@example.org", "sign-in").Plain, "/sign-in/link"), b.base))
	b.MustElementR("button", "Continue as Ada").MustClick()
	assert.Contains(t, b.MustElement(":target").MustText(), "Reply 050", "through signing in")
	b.look("thread")
	b.open("/inbox")
	b.MustNavigate(b.base + link(comments[3]))
	assert.Contains(t, b.MustElement(":target").MustText(), "Comment 003")
}
