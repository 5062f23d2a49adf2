package main

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// browser keeps cookies and follows redirects.
type browser struct {
	t      *testing.T
	origin string
	client *http.Client
}

type page struct {
	status int
	url    *url.URL
	body   string
}

func (p page) json() dockettest.Value { return dockettest.Parse([]byte(p.body)) }

// do takes headers as names and values in turn.
func (b browser) do(method, to, form string, header ...string) page {
	if strings.HasPrefix(to, "/") {
		to = b.origin + to
	}
	request, err := http.NewRequest(method, to, strings.NewReader(form))
	require.NoError(b.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	response, err := b.client.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(b.t, err)
	return page{response.StatusCode, response.Request.URL, html.UnescapeString(string(body))}
}

func (b browser) get(to string, header ...string) page {
	return b.do(http.MethodGet, to, "", header...)
}

func (b browser) post(to, form string, header ...string) page {
	return b.do(http.MethodPost, to, form, header...)
}

// confirm presses "Continue as …", which Docket asks of a browser that it does not know yet.
func (b browser) confirm(p page) page {
	token := regexp.MustCompile(`name="csrf" value="([^"]+)"`).FindStringSubmatch(p.body)
	require.Contains(b.t, p.body, "Continue as")
	return b.post(p.url.String(), "csrf="+url.QueryEscape(token[1]))
}

func TestTheHostWorksWithDocket(t *testing.T) {
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	origin, inner := "http://"+server.Listener.Addr().String(), &url.URL{Scheme: "http", Host: dockettest.FreeAddress()}
	d := dockettest.Up(t, dockettest.Env{"LISTEN": inner.Host, "PUBLIC_URL": origin})
	assert.ErrorContains(t, newHost(origin, inner).connect(t.Context(), "wrong"), "DOCKET_ADMIN_TOKEN")
	assert.ErrorContains(t, newHost(inner.String(), inner).connect(t.Context(), dockettest.AdminToken), "DOCKET_PUBLIC_URL")
	h := newHost(origin, inner)
	require.NoError(t, h.connect(t.Context(), dockettest.AdminToken))
	server.Config.Handler = h.routes()
	server.Start()
	open := func() browser {
		jar, err := cookiejar.New(nil)
		require.NoError(t, err)
		return browser{t, origin, &http.Client{Jar: jar}}
	}
	ada, cleo, stranger := open(), open(), open()

	// Ada submits two records. Only the first hand-over asks her.
	assert.Contains(t, ada.post("/login", "user=101").body, "Glaciers of the Alps (draft")
	glaciers := path.Base(ada.confirm(ada.post("/records/glaciers/submit", "")).url.Path)
	second := ada.post("/records/rainfall/submit", "")
	require.Contains(t, second.body, "Rainfall since 1900")
	rainfall := "/api/requests/" + path.Base(second.url.Path)

	// Cleo's mail leads through the host's sign-in to the request, and her bell rings.
	link := origin + "/requests/" + glaciers
	d.Mail("cleo@example.org", "community-submission.submit", link)
	login := cleo.get(link)
	require.Equal(t, "/login", login.url.Path)
	d.As(curatorID).Await("/api/user/inbox/unread", dockettest.Is("unread", 2))
	asked := cleo.post("/login", "user=102&"+login.url.RawQuery)
	assert.Equal(t, 2, cleo.get("/api/user/inbox/unread").json().Int("unread"))
	assert.Equal(t, link, cleo.confirm(asked).url.String())

	// The proxy lends nobody more than their own rights.
	assert.Equal(t, http.StatusUnauthorized, stranger.get(rainfall, "X-Docket-User", curatorID).status)
	assert.Equal(t, http.StatusUnauthorized, stranger.post("/records/glaciers/submit", "").status)
	assert.Equal(t, http.StatusForbidden, ada.post(rainfall+"/actions/decline", "", "X-Docket-User", curatorID).status)
	assert.Equal(t, http.StatusForbidden, ada.get("/api/entities/user/102", "Connection", "X-Docket-User").status)
	assert.Equal(t, http.StatusUnauthorized, cleo.post(rainfall+"/actions/decline", "", "Sec-Fetch-Site", "cross-site").status)
	assert.Equal(t, http.StatusUnauthorized, cleo.get(rainfall+"/lock/", "Sec-Fetch-Site", "same-origin", "Sec-Fetch-Dest", "document").status)
	assert.Equal(t, http.StatusUnauthorized, cleo.get(rainfall+"/lock", "Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "empty").status)
	assert.Equal(t, http.StatusNoContent, cleo.get(rainfall+"/lock", "Sec-Fetch-Site", "same-origin", "Sec-Fetch-Dest", "empty").status)
	assert.Equal(t, http.StatusNotFound, stranger.get("/metrics").status)
	assert.Equal(t, http.StatusBadRequest, ada.get("/sign-in?next=//example.org").status)

	// The check refuses one accept. The effect of the other publishes the record.
	refused := cleo.post(cleo.get(rainfall).json().Text("links.actions.accept"), "")
	assert.Contains(t, refused.json().Text("message"), "needs a licence")
	assert.Equal(t, http.StatusUnauthorized, stranger.post("/hooks/effect", `{"action": "accept", "request": {"topic": {"record": "rainfall"}}}`).status)
	assert.Equal(t, "accepted", cleo.post("/api/requests/"+glaciers+"/actions/accept", "").json().Text("status"))
	d.Mail("ada@example.org", "community-submission.accept")
	home := stranger.get("/").body
	assert.Contains(t, home, "Glaciers of the Alps (published")
	assert.NotContains(t, home, "Rainfall")

	// A repeated effect changes nothing.
	again := hookCall{Action: "accept"}
	again.Request.Topic.Record, again.Request.Receiver.Community = "glaciers", communityID
	require.NoError(t, h.effect(t.Context(), again))
	stored := d.Get("/api/entities/record/glaciers")
	assert.Equal(t, `["climate"] public`, stored.At("communities").String()+" "+stored.Text("access.record"))

	ada.post("/login", "user=102")
	assert.NotEqual(t, "/inbox", ada.get("/inbox").url.Path, "Ada's session at Docket must not outlast hers at the host")

	cleo.post("/logout", "")
	assert.Equal(t, "/login", cleo.get(link).url.Path)
	assert.Equal(t, http.StatusUnauthorized, cleo.get(rainfall).status)
}
