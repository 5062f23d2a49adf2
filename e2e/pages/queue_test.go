package pages

import (
	"bytes"
	"crypto/rand"
	"encoding/csv"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestTheQueueWithoutScripts(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database)
		d.Seed()
		for name, scenario := range map[string]func(*testing.T, *dockettest.Docket){
			"a row says how a request stands":                 rows,
			"a list is found again, and leads on":             wayThrough,
			"declining asks for a reason":                     declining,
			"other buttons keep the typed text":               otherButtons,
			"text outlives a lock and a session":              textOutlives,
			"many are changed, and a refusal stops none":      many,
			"a confirmation marks what might be overlooked":   caveats,
			"what one cannot approve is not one's turn":       turns,
			"notes and files reach only their readers":        notesAndFiles,
			"a community keeps labels, replies and approvals": settings,
			"a community reads its figures and its CSV":       figuresAndCSV,
		} {
			t.Run(name, func(t *testing.T) { scenario(t, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}) })
		}
	})
}

// queue is a community of its own, which Cleo and Greta curate and Otto owns, with Ada's requests.
type queue struct {
	*dockettest.Docket
	community, list string
	ids             []string
}

func newQueue(d *dockettest.Docket, titles ...string) queue {
	q := queue{Docket: d, community: "q" + strings.ToLower(rand.Text())}
	q.list = "/requests?view=community:" + q.community + "&status=is:open&sort=oldest"
	d.Put("/api/entities/community/"+q.community, JSON{"metadata": JSON{"title": "Oceans"}, "members": []JSON{{"user": 2, "role": "curator"}, {"user": 3, "role": "owner"}, {"user": 4, "role": "curator"}}})
	for _, title := range titles {
		q.submit("1", title)
	}
	return q
}

func (q *queue) submit(user, title string) {
	record := rand.Text()
	q.Put("/api/entities/record/"+record, JSON{"metadata": JSON{"title": title}, "owners": []string{user}})
	body := JSON{"type": "community-submission", "receiver": JSON{"community": q.community}, "topic": JSON{"record": record}, "submit": true}
	q.ids = append(q.ids, q.As(user).Post(http.StatusCreated, "/api/requests", body).Text("id"))
}

func (q queue) api(i int) string { return "/api/requests/" + q.ids[i] }

func (q queue) page(i int) string { return "/requests/" + q.ids[i] }

func (q queue) desk() string { return "/api/communities/" + q.community + "/desk" }

func (q queue) row(v *visitor, i int) string {
	return v.get(q.list).byID("request-" + q.Get(q.api(i)).Text("number")).text()
}

func (p part) heading() string {
	return p.first("h1", func(e part) bool { return e.Data == "h1" }).text()
}

func rows(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "Tides", "Salinity"), signedIn(t, d, "2")
	d.As("3").Put(q.desk(), JSON{"labels": []JSON{{"name": "<licence>", "color": "#123456"}}})
	d.As("4").Put(q.api(0), JSON{"assignees": []JSON{{"user": 4}}, "labels": []string{"<licence>"}})
	d.Put(q.api(0)+"/checks/files", JSON{"status": "failure"})
	comment(d, "1", q.ids[0], "", "Any news?")
	assert.Regexp(t, `(?s)<licence>.*opened .*1 unread.*1 check failed.*Waiting for Greta`, q.row(cleo, 0))
	assert.Contains(t, q.row(cleo, 1), "Your turn")
	assert.Contains(t, cleo.get(q.list).body, `fill="#123456"`)
	assert.NotContains(t, cleo.get(q.list).click("<licence>").text(), "Salinity")
	assert.NotContains(t, cleo.get(q.list).press("Search", "assignee", "none").text(), "Tides")

	unread := func() string { return d.As("2").Get("/api/user/inbox?unread=1&size=500").String() }
	require.Eventually(t, func() bool { return strings.Contains(unread(), q.ids[0]) && strings.Contains(unread(), q.ids[1]) }, dockettest.Patience, dockettest.Patience/1000)
	cleo.do(http.MethodHead, q.page(0), "")
	assert.Contains(t, cleo.get(q.page(0)).body, `class="fresh"`)
	assert.NotContains(t, cleo.get(q.page(0)).body, `class="fresh"`)
	assert.NotContains(t, q.row(cleo, 0), "unread")
	assert.Contains(t, q.row(signedIn(t, d, "3"), 0), "1 unread")
	cleo.get(q.page(1))
	assert.NotContains(t, unread(), q.ids[1])

	asked := cleo.get(q.page(1)).press("Request changes")
	assert.Contains(t, asked.press("Request changes", "comment", "Add a licence").text(), "Cleo asked for changes")
	assert.Contains(t, q.row(cleo, 1), "Waiting for Ada")
	own := signedIn(t, d, "1").get("/requests?view=waiting").click("Salinity")
	assert.Contains(t, own.text(), "Your turn")
	assert.NotContains(t, own.buttons(), "Claim")
	for _, path := range []string{q.list, q.page(0)} {
		assert.Contains(t, cleo.get(path).text(), "Whoever made the request sees its labels too", path)
	}
	assert.Contains(t, own.press("Resubmit").text(), "Waiting for Oceans")
}

func wayThrough(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, numbered("Buoy", 0, 28)...), signedIn(t, d, "2")
	second := cleo.get(q.list + "&q=buoy").click("Next")
	back := second.click("Buoy 026").press("Comment", "comment", "Reading it").press("Mute notifications").click("← Back to the list")
	assert.Equal(t, second.url.Query(), back.url.Query())
	assert.Contains(t, back.target().text(), "Buoy 026")

	last := cleo.get(q.list).click("Buoy 024")
	assert.Contains(t, last.click("Next request").click("← Back to the list").text(), "Page 2 of 2")
	assert.Contains(t, last.click("Previous request").heading(), "Buoy 023")

	d.As("4").Post(http.StatusOK, q.api(25)+"/claim", nil)
	d.As("4").Put(q.api(24), JSON{"labels": []string{"no change of substance"}})
	next := last.press("Accept")
	assert.Contains(t, next.heading(), "Buoy 026", "a colleague's request is passed over")
	assert.Regexp(t, `Buoy 024 #\w+ is accepted`, next.text())
	assert.Contains(t, next.press("Accept").press("Accept").heading(), "Buoy 023", "at its end, it goes back to what is left")

	only := cleo.get(q.list + "&q=buoy+003").click("Buoy 003").press("Accept")
	assert.Equal(t, "/requests", only.path)
	assert.Contains(t, only.text(), "Nothing else here waits for you")
	assert.Equal(t, q.page(4), cleo.get(q.page(4)).press("Accept").path, "a link from a mail has no list")

	sam := signedIn(t, d, "6")
	assert.NotContains(t, sam.get("/requests?after="+q.ids[24]).body, "Buoy")
	assert.NotContains(t, sam.get(q.page(0)+"/next?list=view%3Dcommunity:"+q.community).body, "Buoy")
	for _, odd := range []string{"%25zz", "view%3Dall%26q%3D%2500", "view%3Dall%26sort%3Dx", "view%3D//example.org%26page%3D-1"} {
		assert.Equal(t, http.StatusOK, cleo.get(q.page(0)+"?list="+odd).status, odd)
		assert.True(t, strings.HasPrefix(cleo.get(q.page(0)+"/next?list="+odd).path, "/requests"), odd)
	}
}

func declining(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "Tides"), signedIn(t, d, "2")
	asked := cleo.get(q.page(0)).press("Decline", "comment", "Half a thought")
	assert.Equal(t, "Decline this request?", asked.heading())
	assert.Equal(t, "Half a thought", asked.press("Go back").byID("answer").values().Get("comment"))
	assert.Equal(t, http.StatusBadRequest, asked.press("Decline", "comment", " ").status)

	d.As("1").Put(q.api(0), JSON{"description": "Now with waves"})
	stale := asked.press("Decline")
	assert.Contains(t, stale.byID("changes").text(), "Now with waves")
	assert.Equal(t, "submitted", d.Get(q.api(0)).Text("status"))
	stale.press("Decline").press("Decline")
	assert.Equal(t, "declined", d.Get(q.api(0)).Text("status"))
	assert.Equal(t, "<p>Half a thought</p>", d.Get(q.api(0)).Text("last_reply.payload.content"))

	personal := d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": 2}})
	cleo.get("/requests/" + personal).press("Decline").press("Decline")
	assert.Equal(t, "declined", d.Get("/api/requests/"+personal).Text("status"))
}

func otherButtons(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "Tides"), signedIn(t, d, "2")
	d.As("2").Put(q.desk(), JSON{"saved_replies": []JSON{{"title": "Licence", "content": "Please add a licence."}}})
	page := cleo.get(q.page(0)).press("Claim", "comment", "Dear")
	page = page.press("Add label", "new_label", "urgent").press("Greta").press("Follow").press("Add", "reviewer_id", "sam").press("Remove Sam").press("Save", "title", "Ebb")
	page = page.press("", "new_label", "entered").press("urgent").press("Ada @ada").press("Licence")
	assert.Equal(t, "Dear @ada\n\nPlease add a licence.", strings.ReplaceAll(page.byID("answer").values().Get("comment"), "\r", ""))
	assert.Contains(t, page.buttons(), "Stop following")
	stored := d.Get(q.api(0))
	assert.JSONEq(t, `[["entered"], [{"user": "2"}, {"user": "4"}], [], null]`, "["+stored.At("labels").String()+","+stored.At("assignees").String()+","+stored.At("reviewers").String()+","+stored.At("last_reply").String()+"]")

	page = page.press("Comment", "title", "A title in the making")
	assert.Equal(t, []string{"", "A title in the making"}, []string{page.byID("answer").values().Get("comment"), page.byID("answer").values().Get("title")})
	assert.Contains(t, d.Get(q.api(0)).Text("last_reply.payload.content"), "Please add a licence.")

	q = newQueue(d, "Waves")
	late := cleo.get(q.page(0))
	d.As("4").Post(http.StatusOK, q.api(0)+"/claim", nil)
	late = late.press("Claim", "comment", "Mine")
	assert.Equal(t, http.StatusConflict, late.status)
	assert.Equal(t, "Mine", late.byID("answer").values().Get("comment"))
}

func textOutlives(t *testing.T, d *dockettest.Docket) {
	q, ada := newQueue(d, "Tides"), signedIn(t, d, "1")
	comment(d, "2", q.ids[0], "", "Which year?")
	open := ada.get(q.page(0))
	d.As("2").Expect(http.StatusNoContent, http.MethodGet, q.api(0)+"/lock", nil)
	for _, button := range []string{"Comment", "Send reply"} {
		assert.Contains(t, open.press(button, "comment", "Too late").byID("unsent").text(), "Too late", button)
	}
	d.As("2").Expect(http.StatusNoContent, http.MethodGet, q.api(0)+"/unlock", nil)

	open.press("Sign out")
	kept := open.press("Comment", "comment", "A long answer")
	link := d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": 1}).Text("url")
	ada.get(link)
	ada.post(link)
	again := kept.press("I have signed in")
	assert.Equal(t, "A long answer", again.byID("answer").values().Get("comment"))
	assert.Contains(t, again.press("Comment").target().text(), "A long answer")
}

func many(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "Tides", "Salinity", "Waves"), signedIn(t, d, "2")
	assert.Contains(t, cleo.get(q.list).press("Claim").text(), "Select some requests first")
	d.As("4").Post(http.StatusOK, q.api(1)+"/claim", nil)
	page := cleo.get(q.list).press("Claim", "all", "on")
	assert.Regexp(t, `(?s)Done for 2 of 3.*Salinity.*Someone else has this request`, page.byID("report").text())
	assert.Len(t, page.values()["pick"], 1, "the refused one stays selected")

	page = page.press("Add label", "all", "on", "new_label", "batch")
	assert.Len(t, page.values()["pick"], 3)
	asked := page.press("Decline")
	assert.Equal(t, "Decline 3 requests?", asked.heading())
	assert.Equal(t, http.StatusBadRequest, asked.press("Decline").status)
	assert.Len(t, asked.press("Go back").values()["pick"], 3)

	d.As("1").Put(q.api(2), JSON{"title": "Something else"})
	page = page.press("Accept").press("Accept", "comment", "Thank you")
	assert.Regexp(t, `(?s)Done for 2 of 3.*Something else.*It has changed`, page.byID("report").text())
	assert.Contains(t, page.byID("unsent").text(), "Thank you")
	for i, status := range []string{"accepted", "accepted", "submitted"} {
		assert.Equal(t, []string{status, "batch"}, []string{d.Get(q.api(i)).Text("status"), d.Get(q.api(i)).Text("labels.0")})
	}

	sam := signedIn(t, d, "6")
	for _, confirming := range []string{"", "accept"} {
		assert.NotContains(t, sam.post("/requests", "pick", q.ids[2], "action", "accept", "confirming", confirming).body, "Something else")
	}
	assert.Equal(t, "submitted", d.Get(q.api(2)).Text("status"))
}

func caveats(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "Plain", "Mine", "Failed", "Claimed", "Sent back", "Closed"), signedIn(t, d, "2")
	confirm := func() answer { return cleo.get(q.list).press("Accept", "all", "on") }
	assert.NotRegexp(t, "▲|marked|Community submission", confirm().text())

	d.As("2").Post(http.StatusOK, q.api(1)+"/claim", nil)
	d.Put(q.api(2)+"/checks/files", JSON{"status": "failure"})
	for _, i := range []int{2, 3} {
		d.As("4").Post(http.StatusOK, q.api(i)+"/claim", nil)
	}
	cleo.get(q.page(4)).press("Request changes", "comment", "Add a licence")
	list := cleo.get(q.list)
	d.As("4").Post(http.StatusOK, q.api(5)+"/actions/accept", nil)
	asked := list.press("Accept", "all", "on")
	for i, marks := range []string{`^[^▲]*$`, `^[^▲]*$`, "1 check failed: files.*Assigned to Greta", "Assigned to Greta", "Waiting for changes", "Already closed"} {
		assert.Regexp(t, marks, asked.byID("request-"+d.Get(q.api(i)).Text("number")).text())
	}
	assert.Contains(t, asked.byID("marked").text(), "4 requests are marked")

	list = cleo.get(q.list)
	d.As("3").Put(q.desk(), JSON{"approvals": JSON{"community-submission": 2}})
	assert.Equal(t, 5, strings.Count(list.press("Accept", "all", "on").text(), "Cannot be accepted now: an approval is missing"))

	personal := d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": 2}})
	mixed := cleo.get("/requests?view=waiting").press("Accept", "all", "on").text()
	assert.Regexp(t, `(?s)Accept \d+ requests.*· Ownership transfer ·.*· Community submission ·`, mixed)
	d.As("2").Post(http.StatusOK, "/api/requests/"+personal+"/actions/decline", nil)
}

func turns(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "First", "Approved"), signedIn(t, d, "2")
	d.As("3").Put(q.desk(), JSON{"approvals": JSON{"community-submission": 2}})
	q.submit("2", "Her own")
	q.submit("1", "Last")
	d.As("2").Post(http.StatusOK, q.api(1)+"/actions/approve", nil)
	greta := signedIn(t, d, "4")
	for _, i := range []int{1, 2} {
		assert.Contains(t, q.row(cleo, i), "Waiting for a colleague")
		assert.Contains(t, q.row(greta, i), "Your turn")
	}
	d.As("2").Post(http.StatusOK, q.api(2)+"/claim", nil)
	assert.Contains(t, q.row(cleo, 2), "Waiting for a colleague")
	assert.Contains(t, q.row(greta, 2), "Your turn", "its creator's claim holds nobody off")
	d.As("4").Post(http.StatusOK, q.api(1)+"/claim", nil)
	assert.Contains(t, q.row(cleo, 1), "Waiting for Greta")

	for i := range q.ids {
		d.As("2").Put(q.api(i), JSON{"labels": []string{q.community}})
	}
	assert.Contains(t, cleo.get("/requests?view=waiting&sort=oldest&label="+q.community).click("First").click("Next request").heading(), "Last")
	assert.Contains(t, cleo.get(q.list).click("First").press("Approve").heading(), "Last")
}

// upload sends a form as a browser does: its fields, then files by name, then the button.
func (v *visitor) upload(path, text, do string, files map[string]string) answer {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	require.NoError(v.t, form.WriteField("csrf", v.csrf))
	require.NoError(v.t, form.WriteField("comment", text))
	for name, content := range files {
		file, err := form.CreateFormFile("upload", name)
		require.NoError(v.t, err)
		_, err = file.Write([]byte(content))
		require.NoError(v.t, err)
	}
	require.NoError(v.t, form.WriteField("do", do))
	require.NoError(v.t, form.Close())
	v.header.Set("Content-Type", form.FormDataContentType())
	defer v.header.Del("Content-Type")
	return v.do(http.MethodPost, path, body.String())
}

func notesAndFiles(t *testing.T, d *dockettest.Docket) {
	q, ada, cleo := newQueue(d, "Tides"), signedIn(t, d, "1"), signedIn(t, d, "2")
	note := cleo.upload(q.page(0), "Between us", "note", map[string]string{"döubts #1.txt": "secret"}).target()
	assert.Contains(t, note.text(), "Internal note")
	download := note.click("döubts #1.txt")
	assert.Equal(t, "secret", download.body)
	note.press("Send reply", "comment", "Also between us")
	assert.NotRegexp(t, "(?i)between us|döubts|internal note", ada.get(q.page(0)).body)
	assert.NotContains(t, ada.get("/requests?view=mine&receiver="+q.community).byID("request-"+d.Get(q.api(0)).Text("number")).text(), "unread")
	assert.Equal(t, http.StatusNotFound, ada.get(download.url.String()).status)
	assert.Equal(t, http.StatusForbidden, ada.post(q.page(0), "do", "note", "comment", "Mine").status)

	refused := ada.upload(q.page(0), "Two files", "comment", map[string]string{"small.txt": "fits", "large.bin": strings.Repeat("x", 10_000_001)})
	assert.Contains(t, refused.text(), "large.bin: The file is larger than the limit of 10 MB")
	sent := refused.press("Comment").target()
	assert.Regexp(t, `(?s)Two files.*small.txt`, sent.text())
	assert.NotContains(t, sent.press("Save comment", "detach", sent.first("box", func(e part) bool { return e.get("name") == "detach" }).get("value")).target().text(), "small.txt")

	assert.Equal(t, http.StatusForbidden, signedIn(t, d, "6").upload(q.page(0), "Hello", "comment", map[string]string{"a.txt": "a"}).status)
	ada.header.Set("Content-Type", "multipart/form-data; boundary=b")
	for _, broken := range []string{"", "--b\r\nno header", "--b\r\nContent-Disposition: form-data; name=\"comment\"\r\n\r\n\x00\r\n--b--\r\n"} {
		assert.Equal(t, http.StatusBadRequest, ada.do(http.MethodPost, q.page(0), broken).status, broken)
	}
}

func settings(t *testing.T, d *dockettest.Docket) {
	q, cleo, otto := newQueue(d, "Tides"), signedIn(t, d, "2"), signedIn(t, d, "3")
	stale := otto.get(q.list).click("Queue settings")
	d.As("2").Put(q.api(0), JSON{"labels": []string{"added meanwhile"}})
	page := stale.press("Save settings", "label_name", "urgent", "label_color", "#ff0000", "reply_content", "Thank you.")
	assert.Equal(t, []string{"urgent", "added meanwhile", "", "", ""}, page.values()["label_name"])
	page = page.press("Save settings")
	assert.Contains(t, page.text(), "Saved reply 1: Give it a name")
	page.press("Save settings", "reply_title", "Thanks", "approvals.community-submission", "2")
	desk := d.Get(q.desk())
	assert.Equal(t, []string{"#ff0000", "Thank you.", "2"}, []string{desk.Text("labels.0.color"), desk.Text("saved_replies.0.content"), desk.At("approvals.community-submission").String()})
	assert.Equal(t, http.StatusForbidden, cleo.get(page.path).press("Save settings", "approvals.community-submission", "1").status)
	assert.Equal(t, http.StatusForbidden, signedIn(t, d, "1").get(page.path).status)

	approved := cleo.get(q.page(0)).press("Approve")
	assert.Regexp(t, `(?s)Approvals.*1 of 2.*Cleo`, approved.byID("checks").text())
	assert.Contains(t, q.row(cleo, 0), "Waiting for a colleague")
	assert.Contains(t, signedIn(t, d, "1").get(q.page(0)).text(), "Waiting for an approval")
	assert.Contains(t, otto.get(q.page(0)).press("Accept").text(), "Otto accepted this")
}

func figuresAndCSV(t *testing.T, d *dockettest.Docket) {
	q, cleo := newQueue(d, "=1+1", "Größe", "0012"), signedIn(t, d, "2")
	d.As("2").Post(http.StatusOK, q.api(2)+"/actions/accept", nil)
	figures := cleo.get(q.list).click("Figures")
	assert.Contains(t, figures.byID("figures").text(), "Open requests22 without an answer")
	assert.Equal(t, q.page(0), figures.click("The oldest").path)
	assert.Equal(t, http.StatusBadRequest, cleo.get(figures.path+"?weeks=many").status)
	api := "/api/communities/" + q.community
	assert.Equal(t, 1, d.As("2").Get(api+"/figures?weeks=2").Int("decision.count"))

	titles := func(file string) (titles []string) {
		rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(file, "\ufeff"))).ReadAll()
		require.NoError(t, err)
		for _, row := range rows {
			titles = append(titles, row[1])
		}
		return titles
	}
	file := cleo.get(q.list).click("Download CSV")
	assert.Equal(t, "attachment; filename=requests.csv", file.header.Get("Content-Disposition"))
	assert.Equal(t, []string{"title", "'=1+1", "Größe"}, titles(file.body))
	assert.Equal(t, []string{"title", "'0012"}, titles(string(d.As("2").With("Accept", "text/csv").Do(http.MethodGet, api+"/requests.csv?status=accepted", nil).Body)))

	rhea := signedIn(t, d, "5")
	for _, path := range []string{figures.path, file.url.RequestURI()} {
		assert.Equal(t, http.StatusForbidden, rhea.get(path).status, path)
	}
}
