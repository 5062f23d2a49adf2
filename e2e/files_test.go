package e2e

import (
	"bytes"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// upload sends a file as InvenioRDM's UI does.
func upload(api dockettest.API, status int, request, name string, content any) Value {
	api.T.Helper()
	return api.With("Content-Type", "application/octet-stream").Expect(status, http.MethodPut, "/api/requests/"+request+"/files/upload/"+url.PathEscape(name), content)
}

func commentWith(html string, internal bool, files ...Value) JSON {
	refs := []JSON{}
	for _, file := range files {
		refs = append(refs, JSON{"file_id": file.Text("id")})
	}
	return JSON{"payload": JSON{"content": html, "format": "html", "internal": internal, "files": refs}}
}

func TestNotesAndAttachments(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database)
		d.Seed()
		run := scenarios(t, d)
		run("a file is attached as InvenioRDM's editor does it", attachLikeInvenio)
		run("a file has at most 10 MB, and comes as it is", fileLimits)
		run("no file is served as active content", passiveFiles)
		run("a guest's token uploads and downloads", guestFiles)
		run("subscribers and the history hear what they may", noteEvents)
		assert.NotContains(t, d.Log(), "level=ERROR")
	})
}

func attachLikeInvenio(t *testing.T, d *dockettest.Docket) {
	id, ada := d.Submit(), d.As("1")
	path := "/api/requests/" + id
	assert.Equal(t, true, ada.Get(path).At("files.enabled").Any)
	picture, dropped := upload(ada, http.StatusOK, id, "Größe (1).png", "\x89PNG\x00\xff"), upload(ada, http.StatusOK, id, "content", "draft")
	assert.Regexp(t, `^Größe__1_-\w{5}-\w{5}\.png$`, picture.Text("key"))
	assert.Equal(t, []string{picture.Text("id"), dropped.Text("id")}, ada.Get(path+"/files").Each("hits.hits", "id"))
	ada.With("Content-Type", "application/octet-stream").Expect(http.StatusNoContent, http.MethodDelete, path+"/files/"+dropped.Text("key"), nil)

	image := `<img src="` + strings.TrimPrefix(picture.Text("links.download_html"), d.URL()) + `" alt="Sizes">`
	written := ada.Post(http.StatusCreated, path+"/comments?expand=1", commentWith("<p>"+image+"</p>", false, picture))
	assert.Contains(t, written.Text("payload.content"), image)
	shown := d.As("2").Get(path + "/timeline?expand=1").At("hits.hits.0")
	assert.Equal(t, written.At("expanded.files"), shown.At("expanded.files"))
	assert.Equal(t, []string{picture.Text("id"), "Größe (1).png", "image/png"},
		[]string{shown.Text("payload.files.0.file_id"), shown.Text("expanded.files.0.original_filename"), shown.Text("expanded.files.0.mimetype")})
	got := d.As("2").With("Accept", "image/png").Do(http.MethodGet, shown.Text("expanded.files.0.links.content"), nil)
	assert.Equal(t, []string{"\x89PNG\x00\xff", "image/png"}, []string{string(got.Body), got.Header.Get("Content-Type")})
	d.Mail("cleo@example.org", "comment-request-event.create", "Attachments: Größe (1).png")

	ada.Put(written.Text("links.self"), written.Any)
	ada.Expect(http.StatusNoContent, http.MethodDelete, written.Text("links.self"), nil)
	ada.Expect(http.StatusNotFound, http.MethodGet, picture.Text("links.content"), nil)

	d.As("2").Post(http.StatusOK, action(id, "decline"), commentWith("See why", false, upload(d.As("2"), http.StatusOK, id, "<b>why & *how*.pdf", "%PDF")))
	assert.Contains(t, d.Mail("ada@example.org", "community-submission.decline", "Attachments: <b>why & *how*.pdf").HTML, "&lt;b&gt;why &amp; *how*.pdf")
}

func fileLimits(t *testing.T, d *dockettest.Docket) {
	id, ada, largest := d.Submit(), d.As("1"), bytes.Repeat([]byte("0123456789"), 1_000_000)
	file := upload(ada, http.StatusOK, id, "data.bin", largest)
	assert.True(t, bytes.Equal(largest, ada.Do(http.MethodGet, file.Text("links.content"), nil).Body))
	for _, client := range []dockettest.API{ada, ada.With("Expect", "100-continue")} {
		assert.Contains(t, upload(client, http.StatusBadRequest, id, "data.bin", append(largest, 0)).Text("message"), "10 MB")
	}
	upload(d.As("6"), http.StatusForbidden, id, "data.bin", largest)
	upload(ada.With("Content-Encoding", "gzip"), http.StatusUnsupportedMediaType, id, "a.txt", "x")
	ada.With("Content-Type", "multipart/form-data; boundary=b").Expect(http.StatusUnsupportedMediaType, http.MethodPut, "/api/requests/"+id+"/files/upload/a.txt", "--b--")
	upload(ada, http.StatusBadRequest, id, " ", "x")
	upload(ada, http.StatusUnprocessableEntity, id, strings.Repeat("é", 256), "x")
}

func passiveFiles(t *testing.T, d *dockettest.Docket) {
	id, ada := d.Submit(), d.As("1")
	for given, kept := range map[string]string{
		"page.html": "page.html", "drawing.SVG": "drawing.SVG", "code.js": "code.js", "feed.xml": "feed.xml", "../../up": "up",
		"a\"; filename=\"b.exe\r\nSet-Cookie: c=d": "a\"; filename=\"b.exe  Set-Cookie: c=d", "100% #1?.css": "100% #1?.css", "論文\u202efdp.xhtml": "論文fdp.xhtml",
	} {
		got := ada.Do(http.MethodGet, upload(ada, http.StatusOK, id, given, "<script>1</script>").Text("links.content"), nil)
		disposition, params, err := mime.ParseMediaType(got.Header.Get("Content-Disposition"))
		require.NoError(t, err, given)
		assert.Equal(t, []string{"attachment", kept, "application/octet-stream", "nosniff", "default-src 'none'; sandbox", ""}, []string{
			disposition, params["filename"], got.Header.Get("Content-Type"), got.Header.Get("X-Content-Type-Options"), got.Header.Get("Content-Security-Policy"), got.Header.Get("Set-Cookie"),
		})
	}
}

func guestFiles(t *testing.T, d *dockettest.Docket) {
	const query = "?access_request_token=a-token-for-one-guest"
	id := d.Post(http.StatusCreated, "/api/requests", JSON{
		"type": "guest-access-request", "topic": JSON{"record": "r"}, "payload": JSON{"email": "guest@example.org", "token": "a-token-for-one-guest"},
	}).Text("id")
	guest, path := d.With("Authorization", ""), "/api/requests/"+id
	guest.Post(http.StatusOK, path+"/actions/submit"+query, nil)
	letter := guest.Put(path+"/files/upload/letter.txt"+query, "Please")
	guest.Post(http.StatusForbidden, path+"/comments"+query, commentWith("Hidden?", true, letter))
	guest.Post(http.StatusCreated, path+"/comments"+query, commentWith("My letter", false, letter))
	doubts := upload(d.As("1"), http.StatusOK, id, "doubts.txt", "Hm")
	d.As("1").Post(http.StatusCreated, path+"/comments", commentWith("Is it real?", true, doubts))
	for _, link := range []string{"links.content", "links.download_html"} {
		assert.Equal(t, "Please", string(guest.Do(http.MethodGet, letter.Text(link)+query, nil).Body))
		assert.Contains(t, []int{http.StatusUnauthorized, http.StatusSeeOther}, guest.Do(http.MethodGet, letter.Text(link), nil).Status)
		assert.Equal(t, http.StatusNotFound, guest.Do(http.MethodGet, doubts.Text(link)+query, nil).Status)
	}
	assert.Equal(t, 1, guest.Get(path+"/timeline"+query).Int("hits.total"))
	guest.Expect(http.StatusForbidden, http.MethodPut, "/api/requests/"+d.Submit()+"/files/upload/a.txt"+query, "x")
}

func noteEvents(t *testing.T, d *dockettest.Docket) {
	id, cleo, hooks := d.Submit(), d.As("2"), dockettest.NewReceiver(t)
	for _, user := range []string{"1", "3"} {
		d.As(user).Expect(http.StatusCreated, http.MethodPut, subscriptions, JSON{"callback_url": hooks.URL + "/" + user, "event_types": []string{"request.*"}})
	}
	comments := "/api/requests/" + id + "/comments"
	for _, path := range []string{comments, action(id, "decline")} {
		assert.Equal(t, "internal", cleo.Post(http.StatusBadRequest, path, JSON{"payload": JSON{"content": planted}, "internal": true}).Text("errors.0.field"))
		assert.Equal(t, "payload.internal", cleo.Post(http.StatusBadRequest, path, JSON{"payload": JSON{"content": planted, "internal": "true"}}).Text("errors.0.field"))
	}
	for _, internal := range []bool{true, false} {
		self := cleo.Post(http.StatusCreated, comments, commentWith(planted, internal, upload(cleo, http.StatusOK, id, planted, planted))).Text("links.self")
		cleo.Put(self, commentWith(planted, internal))
		cleo.Expect(http.StatusNoContent, http.MethodDelete, self, nil)
	}
	d.Await("/api/notifications?status=pending", is("hits.total", 0))
	d.Await("/api/deliveries?status=pending", is("hits.total", 0))
	for user, expected := range map[string]string{"1": "attach detach", "3": "note edit-note delete-note attach detach"} {
		var heard []string
		for _, call := range hooks.Calls("/" + user) {
			heard = append(heard, strings.TrimPrefix(call.Value().Text("event_type"), "request."))
			assert.NotContains(t, string(call.Body), planted)
			assert.NotEmpty(t, call.Value().Text("request_event.id"))
		}
		assert.ElementsMatch(t, strings.Fields(expected), heard)
	}
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		var signals []string
		for _, event := range history(t, d, "request/"+id).Events {
			if signal := event.GetWorkflowExecutionSignaledEventAttributes(); signal != nil {
				signals = append(signals, signal.SignalName)
				assert.NotContains(c, signal.String(), planted)
			}
		}
		assert.Subset(c, signals, strings.Fields("note edit-note delete-note attach detach"))
	}, dockettest.Patience, 200*time.Millisecond)
}

func TestADeletedAttachmentSoonLeavesItsBucket(t *testing.T) {
	t.Parallel()
	bucket := cloudtest.NewBucket(t, "files")
	d := dockettest.Prepare(t, Env{"FILES_BUCKET": bucket.S3URL})
	d.Extra = cloudtest.Env()
	require.NoError(t, d.Start())
	d.Seed()
	id, ada := d.Submit(), d.As("1")
	file := upload(ada, http.StatusOK, id, "a.txt", "In the bucket")
	written := ada.Post(http.StatusCreated, "/api/requests/"+id+"/comments", commentWith("Here", false, file))
	assert.Len(t, bucket.Keys(), 1)
	assert.Equal(t, "In the bucket", string(d.As("2").Do(http.MethodGet, file.Text("links.content"), nil).Body))
	ada.Expect(http.StatusNoContent, http.MethodDelete, written.Text("links.self"), nil)
	assert.Eventually(t, func() bool { return len(bucket.Keys()) == 0 }, dockettest.Patience, 20*time.Millisecond)
}
