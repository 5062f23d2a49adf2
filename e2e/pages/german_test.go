package pages

import (
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
	"golang.org/x/net/html"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// tour opens the people's pages in one language, in each of their states.
type tour struct {
	*dockettest.Docket
	t        *testing.T
	language string
	see      func(name string, page answer)
}

// tourWords are all that the tour's people write, and the names of its things.
const tourWords = `Polaris Ada Cleo Otto Greta Rhea Sam Klima Gletscher Eisverlust Hütte Redaktion Lizenz fehlt Ade Circle Review Endorsement
	Slack Mattermost Europe Berlin CET CEST UTC xx created`

func startTour(t *testing.T, language string, see func(string, answer)) {
	d := dockettest.Up(t, Env{"SITE_NAME": "Polaris", "SITE_URL": "https://polaris.example.org", "STAFF_GROUP": "g"})
	d.Seed()
	for i, name := range []string{"Ada", "Cleo", "Otto", "Greta", "Rhea", "Sam"} {
		d.Put("/api/entities/user/"+string(rune('1'+i)), JSON{
			"username": strings.ToLower(name), "email": strings.ToLower(name) + "@example.org", "profile": JSON{"full_name": name},
			"preferences": JSON{"locale": language, "timezone": "Europe/Berlin"},
		})
	}
	d.Put("/api/entities/group/g", JSON{"name": "Redaktion", "members": []int{4}})
	d.Put("/api/entities/community/c", JSON{"metadata": JSON{"title": "Klima"}, "members": []JSON{{"user": 2, "role": "curator"}, {"user": 3, "role": "owner"}}})
	d.Put("/api/entities/submission/s", JSON{"metadata": JSON{"title": "Eisverlust"}, "preparers": []int{1}})
	d.Put("/api/entities/record/r", JSON{"metadata": JSON{"title": "Gletscher"}, "owners": []int{1}, "doi": "10.5555/r", "links": JSON{"self_html": "https://polaris.example.org/r"}})
	d.Put("/api/entities/record/hidden", JSON{"metadata": JSON{"title": "Hütte"}, "owners": []int{1, 2}, "access": JSON{"record": "restricted"}})
	tr := tour{d, t, language, see}
	tr.strangers()
	tr.forms()
	tr.personal()
	tr.desk()
}

func (tr tour) stranger() *visitor {
	v := stranger(tr.t, tr.Docket)
	v.header.Set("Accept-Language", tr.language)
	return v
}

func (tr tour) as(user string) *visitor {
	v := signedIn(tr.t, tr.Docket, user)
	v.header.Set("Accept-Language", tr.language)
	return v
}

func (tr tour) strangers() {
	v := tr.stranger()
	tr.see("sign-in", v.get("/"))
	tr.see("sign-in-mailed", v.post("/sign-in/mail", "email", "nobody@example.org"))
	tr.see("sign-in-bad-address", v.post("/sign-in/mail", "email", "xx"))
	tr.see("sign-in-bad-token", v.post("/sign-in/token", "token", "xx"))
	tr.see("sign-in-link", v.get(tr.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": "1"}).Text("url")))
	for name, path := range map[string]string{
		"no-page": "/nowhere", "spent-link": "/sign-in/link?token=x", "bad-invitation": "/invitation?token=x", "bad-unsubscribe": "/unsubscribe",
		"bad-guest": "/requests/x?access_request_token=x", "no-sso": "/sign-in/oidc",
	} {
		tr.see(name, v.get(path))
	}

	tr.Post(http.StatusCreated, "/api/requests", JSON{"type": "guest-access-request", "receiver": JSON{"user": "1"}, "topic": JSON{"record": "hidden"}, "payload": JSON{
		"email": "guest@example.org", "full_name": "Ade", "permission": "view", "secret_link_expiration": "0", "consent_to_share_personal_data": "true",
	}})
	link := linkIn(tr.t, tr.Mail("guest@example.org", "guest-access-request-token.create").Plain, "access_request_token")
	tr.see("guest-unconfirmed", v.get(link))
	tr.see("guest", v.post(link, "action", "submit"))

	tr.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": "new@example.org"}, "topic": JSON{"submission": "s"}})
	link, rhea := linkIn(tr.t, tr.Mail("new@example.org", "SUBMISSION_APPROVAL_INVITE").Plain, "/invitation"), tr.as("5")
	tr.see("invitation", v.get(link))
	tr.see("invitation-signed-in", rhea.get(link))
	tr.see("invitation-redeemed", rhea.post(link))
	tr.see("invitation-taken", v.get(link))
}

func (tr tour) forms() {
	ada, sam := tr.as("1"), tr.as("6")
	tr.see("new-type", ada.get("/requests/new"))
	for _, typ := range tr.Get("/api/request-types").Each("hits.hits", "id") {
		tr.see("new-"+typ, tr.as("3").get("/requests/new?type="+typ))
		tr.see("refused-"+typ, sam.post("/requests/new", "type", typ, "topic", "record:r", "receiver", "community:c", "title", strings.Repeat("xx ", 400)))
		tr.see("empty-"+typ, sam.post("/requests/new", "type", typ))
	}
	tr.see("new-refused", ada.post("/requests/new", "type", "record-deletion", "topic", "record:r", "payload.comment", "Lizenz fehlt"))
	tr.see("new-several", sam.post("/requests/new", "type", "user-access-request", "topic", "record:hidden", "payload.permission", "view"))

	form := []string{"type", "record-claim", "topic", "record:r", "payload.message", "Lizenz fehlt", "csrf", sam.csrf}
	tr.see("signed-out", sam.post("/sign-out"))
	tr.see("unsent", sam.post("/requests/new", form...))
	tr.see("unsent-stale", sam.post("/sign-out", form...))
}

func (tr tour) personal() {
	path, cleo := "/requests/"+tr.Submit(), tr.as("2")
	link, v := linkIn(tr.t, tr.Mail("cleo@example.org", "community-submission.submit").Header.Get("List-Unsubscribe"), "/unsubscribe"), tr.stranger()
	tr.see("unsubscribe", v.get(link))
	tr.see("unsubscribed", v.post(link))
	tr.Await("/api/deliveries?recipient=user:2&backend=inbox&status=sent", dockettest.Is("hits.total", 1))
	tr.see("inbox", cleo.get("/inbox"))
	tr.see("inbox-empty", tr.as("6").get("/inbox?page=2"))
	tr.see("preferences", tr.as("6").get("/preferences"))
	tr.As("2").Put("/api/user/preferences", JSON{"muted": []string{"x"}, "chat": JSON{"service": "slack", "url": dockettest.NewReceiver(tr.t).URL}})
	tr.see("preferences-exceptions", cleo.get("/preferences"))
	tr.see("preferences-refused", cleo.post("/preferences", "chat", "slack", "chat_url", "xx"))
	every := JSON{}
	for _, typ := range tr.Get("/api/notification-types").List("hits.hits") {
		if typ := typ.Any.(string); typ != "guest-access-request.submitted" { // that cannot be turned off
			every[typ] = JSON{"email": false, "*": true}
		}
	}
	tr.As("5").Put("/api/user/preferences", JSON{"types": every})
	tr.see("preferences-every-type", tr.as("5").get("/preferences"))

	tr.see("endorsements-empty", cleo.get("/records/r/endorsements"))
	announce(tr.Docket, "Review", "10.5555/r")
	tr.Await("/api/records/r/endorsements", dockettest.Is("hits.total", 1))
	tr.see("endorsements", cleo.get("/records/r/endorsements"))
	for name, closed := range map[string]string{"not-shared": path, "no-request": "/requests/x", "restricted": "/records/hidden/endorsements", "no-mailbox": "/mail", "no-curator": "/requests?view=community:c"} {
		tr.see(name, tr.as("6").get(closed))
	}
}

func (tr tour) desk() {
	ada, cleo, otto := tr.as("1"), tr.as("2"), tr.as("3")
	tr.As("3").Put("/api/communities/c/desk", JSON{"approvals": JSON{"community-inclusion": 2}, "saved_replies": []JSON{{"title": "Lizenz", "content": "Lizenz fehlt"}}})
	id := tr.Submit(JSON{"type": "community-inclusion", "topic": JSON{"record": "hidden"}, "receiver": JSON{"community": "c"}, "expires_at": "2031-07-01T22:30:00Z"})
	path, api, words := "/requests/"+id, "/api/requests/"+id, JSON{"payload": JSON{"content": "Lizenz fehlt"}}
	tr.see("request-new", ada.get(path))
	tr.see("request-claimed", cleo.get(path).v.post(path, "do", "claim"))
	tr.see("request-taken", otto.post(path, "do", "claim"))
	tr.As("2").Put(api, JSON{"labels": []string{"Lizenz"}, "reviewers": []JSON{{"user": "5"}}})
	comment(tr.Docket, "2", id, comment(tr.Docket, "1", id, "", "Lizenz"), "Lizenz")
	cleo.post(path, "do", "note", "comment", "Lizenz")
	for name, status := range map[string]string{"Lizenz": "failure", "Hütte": "pending", "Klima": "success"} {
		tr.Put(api+"/checks/"+url.PathEscape(name), JSON{"status": status, "url": "https://polaris.example.org/check"})
	}
	tr.see("request-unapproved", cleo.post(path, "action", "accept", "comment", "Lizenz"))
	tr.As("2").Post(http.StatusOK, api+"/actions/approve", nil)
	tr.see("request-checked", cleo.get(path))
	tr.see("confirm-decline", cleo.post(path, "action", "decline"))
	tr.see("confirm-no-reason", cleo.post(path, "action", "decline", "confirming", "decline"))
	tr.see("confirm-changes", cleo.post(path, "action", "request-changes"))
	tr.As("2").Post(http.StatusOK, api+"/actions/request-changes", words)
	tr.see("request-my-turn", ada.get(path))
	tr.As("1").Put(api, JSON{"title": "Hütte Klima", "description": "Lizenz", "expires_at": "2031-08-01T22:30:00Z"})
	tr.see("request-resubmitted", ada.post(path, "action", "resubmit"))
	tr.see("request-changed", cleo.post(path, "action", "approve", "revision", "1"))
	tr.see("request-locked", cleo.post(path, "do", "lock"))
	tr.see("request-too-late", ada.post(path, "do", "comment", "comment", "Lizenz"))
	for _, query := range []string{"", "view=all", "view=mine", "view=shared", "view=drafts", "view=community:c", "view=community:c&q=xx", "view=all&q=Gletscher", "q=created:xx", "sort=xx", "page=9"} {
		tr.see("list-"+url.QueryEscape(query), cleo.get("/requests?"+query))
	}
	tr.see("figures", otto.get("/communities/c/figures"))
	tr.see("desk", otto.get("/communities/c/desk"))
	tr.see("request-declined", cleo.post(path, "action", "decline", "confirming", "decline"))
	tr.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/user/1", nil)
	tr.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/record/r", nil)
	tr.see("request-of-a-ghost", cleo.get(path))
	tr.see("list-of-ghosts", cleo.get("/requests?view=all"))
	operator := withToken(tr.t, tr.Docket, dockettest.AdminToken)
	operator.header.Set("Accept-Language", tr.language)
	tr.see("request-as-operator", operator.get(path))
	tr.see("inbox-as-operator", operator.get("/inbox"))
}

var (
	word = regexp.MustCompile(`\pL{2,}`)
	// notWords are addresses, ids and placeholders.
	notWords = regexp.MustCompile(`https?://\S+|\S+@\S+|%\(\w+\)s`)
)

func wordsOf(text string) []string {
	return word.FindAllString(strings.ToLower(notWords.ReplaceAllString(text, "")), -1)
}

// germanWords returns every word that the German catalogues write.
func germanWords(t *testing.T) map[string]bool {
	paths, err := filepath.Glob("../../templates/locales/*de.yaml")
	require.NoError(t, err)
	words := map[string]bool{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		var catalogue map[string]string
		require.NoError(t, yaml.Unmarshal(data, &catalogue))
		for _, w := range wordsOf(strings.Join(slices.Collect(maps.Values(catalogue)), " ")) {
			words[w] = true
		}
	}
	return words
}

func (p part) templateName() string {
	return p.first("body", func(e part) bool { return e.Data == "body" }).get("data-page")
}

// readable returns each text of a page that a person sees or hears.
func (p part) readable() (texts []string) {
	for node := range p.Descendants() {
		if node.Type == html.TextNode && node.Parent.Data != "script" && node.Parent.Data != "kbd" {
			texts = append(texts, node.Data)
		}
		for _, a := range node.Attr {
			if slices.Contains([]string{"aria-label", "placeholder", "title", "alt", "label"}, a.Key) {
				texts = append(texts, a.Val)
			}
		}
	}
	return texts
}

// Each word of each page must be one that the German catalogues use, or one of the tour's own.
func TestGermanPagesHaveNoEnglishLeft(t *testing.T) {
	known, opened := germanWords(t), map[string]bool{}
	for _, w := range wordsOf(tourWords) {
		known[w] = true
	}
	reported := map[string]bool{}
	see := func(name string, page answer) {
		opened[page.templateName()] = true
		assert.Equal(t, "de", page.first("html", func(e part) bool { return e.Data == "html" }).get("lang"), name)
		for _, text := range page.readable() {
			if foreign := slices.DeleteFunc(wordsOf(text), func(w string) bool { return known[w] }); len(foreign) > 0 && !reported[text] {
				reported[text] = true
				t.Errorf("%s: %q is not German: %q", name, foreign, strings.TrimSpace(text))
			}
		}
	}
	startTour(t, "de", see)

	// Only the demo has a mailbox. What its sample people write is English.
	demo := dockettest.Prepare(t)
	demo.Args = append(demo.Args, "--demo")
	require.NoError(t, demo.Start())
	demo.Put("/api/entities/user/ade", JSON{"username": "Ade", "preferences": JSON{"locale": "de"}})
	see("mailbox", signedIn(t, demo, "ade").get("/mail"))

	templates, err := filepath.Glob("../../web/templates/[a-z]*.html")
	require.NoError(t, err)
	for _, path := range templates {
		if page := strings.TrimSuffix(filepath.Base(path), ".html"); !strings.HasPrefix(page, "admin") {
			assert.True(t, opened[page], "the tour does not open %s", page)
		}
	}
}

// German is the longer language. With TEST_SCREENSHOTS, English is looked at too.
func TestEveryPageFitsAPhoneInChromium(t *testing.T) {
	page, languages, seen := chromium(t), []string{"de"}, map[string]bool{}
	if os.Getenv("TEST_SCREENSHOTS") != "" {
		languages = append(languages, "en")
	}
	for _, language := range languages {
		startTour(t, language, func(name string, shown answer) {
			// One state of a page stands for the others, except for the forms and preferences, which differ most.
			id := language + shown.templateName()
			if seen[id] && !strings.HasPrefix(name, "new-") && !strings.HasPrefix(name, "preferences") {
				return
			}
			seen[id] = true
			b := tab{page.CancelTimeout().Timeout(dockettest.Patience), t, shown.v.base}
			if !strings.HasPrefix(b.MustInfo().URL, b.base) {
				b.open("/sign-in")
			}
			b.MustSetDocumentContent(shown.body).MustWaitLoad()
			b.look(language + "-" + name)
		})
	}
}

func TestAGuestSeesTimesInTheBrowsersZoneInChromium(t *testing.T) {
	page, d := chromium(t), dockettest.Up(t)
	d.Seed()
	d.Post(http.StatusCreated, "/api/requests", JSON{
		"type": "guest-access-request", "payload": JSON{"email": "guest@example.org"}, "receiver": JSON{"user": "1"}, "topic": JSON{"record": "r"}, "expires_at": "2031-07-01T22:30:00Z",
	})
	require.NoError(t, proto.EmulationSetTimezoneOverride{TimezoneID: "Asia/Tokyo"}.Call(page))
	page.MustSetExtraHeaders("Accept-Language", "de")
	b := tab{page, t, ""}
	b.open(linkIn(t, d.Mail("guest@example.org", "guest-access-request-token.create").Plain, "access_request_token"))
	b.press("^Bestätigen")
	assert.Contains(t, b.text(), "02.07.2031, 07:30")
}
