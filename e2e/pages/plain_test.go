package pages

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const ownTypes = `
request_types:
  loan:
    name: Sample loan
    creator: [user]
    receiver: [community]
    topic: [none]
    notifications: {submit: LOAN_WANTED}
    actions:
      ship: {by: [receiver], from: [submitted]}
    payload:
      type: object
      required: [boxes]
      $defs: {flag: {type: boolean}}
      properties:
        boxes: {type: integer, title: Boxes, minimum: 1, maximum: 2000}
        cooled: {$ref: "#/$defs/flag", title: Keep cool}
        carrier: {title: Carrier, oneOf: [{const: 1, title: Post}, {const: 2, title: Courier}]}
        until: {type: string, format: date, title: Needed until}
        pickup: {type: string, format: date-time, title: Pickup}
        cores: {type: array, title: Cores, items: {type: string}, maxItems: 2, uniqueItems: true}
        code: {type: string, title: Code, pattern: "^[A-Z]+$"}
        contact: {type: object, title: Contact, properties: {on_site: {type: boolean, title: On site}}}
builders:
  embargo.lifted: {recipients: [{key: to, kind: user}], templates: [sign-in]}
  embargo.due: {recipients: [{key: to, kind: user}], templates: [sign-in], category: reminders}
`

// upWithOwnTypes starts a site that has a repository, and types and German of its own.
func upWithOwnTypes(t *testing.T) *dockettest.Docket {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "locales"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "locales", "site.de.yaml"), []byte("Sample loan: Probenleihe\nBoxes: Kisten\nCourier: Kurier"), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "locales", "fr.yaml"), []byte("en: fr\nUnsubscribe: Se désabonner"), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "docket.yaml"), []byte(ownTypes), 0o600))
	d := dockettest.Up(t, Env{
		"CONFIG": filepath.Join(dir, "docket.yaml"), "TEMPLATES_DIR": dir,
		"SITE_NAME": "Polaris", "SITE_URL": "https://polaris.example.org", "SIGN_UP_URL": "https://polaris.example.org/signup?next={next}",
	})
	d.Seed()
	return d
}

func TestPagesSpeakPlainly(t *testing.T) {
	d := upWithOwnTypes(t)
	for name, scenario := range map[string]func(*testing.T, *dockettest.Docket){
		"a refused form says what to do":                plainRefusals,
		"a payload is typed and read in words":          plainPayloads,
		"preferences are one screen, and lose nothing":  oneScreen,
		"typed text outlives its session":               outliving,
		"an invitee is shown how to get an account":     wayIn,
		"the language is the user's, or the browser's":  languages,
		"a site's own types follow the person's choice": ownCategories,
	} {
		t.Run(name, func(t *testing.T) { scenario(t, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}) })
	}
}

// person adds a user with preferences, and signs them in.
func person(t *testing.T, d *dockettest.Docket, id string, preferences JSON) *visitor {
	d.Put("/api/entities/user/"+id, JSON{"email": id + "@example.org", "preferences": preferences})
	return signedIn(t, d, id)
}

func (p part) alert() string {
	p.v.t.Helper()
	return p.first("alert", func(e part) bool { return e.get("role") == "alert" }).text()
}

func plainRefusals(t *testing.T, d *dockettest.Docket) {
	form := signedIn(t, d, "1").get("/requests/new?type=loan&receiver=community:c&payload.boxes=3&description=For+the+winter+school")
	for _, c := range [][3]string{
		{"receiver", "", "To: Choose who should get this request."},
		{"receiver_id", "nowhere", "To: “nowhere” was not found. Check how it is spelled."},
		{"payload.boxes", "", "Boxes: Please fill this in."},
		{"payload.boxes", "0", "Boxes: It must be at least 1."},
		{"payload.boxes", "2001", "Boxes: It can be at most 2000."},
		{"payload.boxes", "1.5", "Boxes: Type a whole number."},
		{"payload.boxes", "1,500", "Boxes: Type a number, such as 12 or 2.5."},
		{"payload.cores", "a\r\nb\r\nc", "Cores: Give at most 2."},
		{"payload.cores", "a\na", "Cores: Give each only once."},
		{"payload.code", "x", "Code: This is not written in the form that is asked for."},
		{"payload.until", "03/04/2027", "Needed until: This is not written in the form that is asked for."},
		{"payload.contact", "{", "Contact: This is not valid JSON. Check its brackets, commas and quotes."},
		{"payload.carrier", "3", "Carrier: Choose one of the values on offer."},
		{"title", strings.Repeat("x", 1001), "Title: This is too long. It has 1001 characters, and may have 1000."},
	} {
		page := form.press("Submit request", c[0], c[1])
		assert.Equal(t, c[2], page.alert())
		assert.Equal(t, strings.ReplaceAll(c[1], "\r", ""), page.values().Get(c[0]))
		assert.Equal(t, "For the winter school", page.values().Get("description"))
		invalid := page.first("invalid control", func(e part) bool { return e.get("aria-invalid") == "true" })
		assert.Equal(t, c[0], invalid.get("name"))
		assert.Contains(t, c[2], page.byID(invalid.get("aria-describedby")).text())
	}
	german := person(t, d, "kurt", JSON{"locale": "de"}).get("/requests/new?type=loan&receiver=community:c")
	assert.Equal(t, "Kisten: Bitte füllen Sie dieses Feld aus.", german.press("Anfrage einreichen").alert())
}

func details(page answer) string {
	var lines []string
	for _, e := range page.first("details", func(e part) bool { return e.Data == "dl" }).all(func(e part) bool { return e.Data == "dt" || e.Data == "dd" }) {
		lines = append(lines, e.text())
	}
	return strings.Join(lines, "|")
}

func plainPayloads(t *testing.T, d *dockettest.Docket) {
	lena := person(t, d, "lena", JSON{"locale": "de_AT", "timezone": "Europe/Vienna"})
	page := lena.get("/requests/new").click("Probenleihe").press("Anfrage einreichen", "receiver", "community:c", "payload.boxes", "007", "payload.cooled", "false",
		"payload.carrier", "2", "payload.until", "2031-04-03", "payload.pickup", "2031-07-01T22:30:00Z", "payload.cores", " A 1 \r\n\r\nB", "payload.contact", `{"on_site": true}`)
	assert.JSONEq(t, `{"boxes": 7, "cooled": false, "carrier": 2, "until": "2031-04-03", "pickup": "2031-07-01T22:30:00Z", "cores": ["A 1", "B"], "contact": {"on_site": true}}`,
		d.Get("/api"+page.path).At("payload").String())
	assert.Equal(t, "Kisten|7|Carrier|Kurier|Contact|On site: Ja|Keep cool|Nein|Cores|A 1\nB|Pickup|02.07.2031, 00:30 CEST|Needed until|03.04.2031", details(page))

	d.Post(http.StatusCreated, "/api/requests", JSON{"type": "guest-access-request", "receiver": JSON{"user": "1"}, "topic": JSON{"record": "r"}, "payload": JSON{
		"email": "gus@example.org", "permission": "preview", "secret_link_expiration": "0", "consent_to_share_personal_data": "true", "message": "", "token": "a-secret-of-the-hosts",
	}})
	page = stranger(t, d).get(linkIn(t, d.Mail("gus@example.org", "guest-access-request-token.create").Plain, "access_request_token"))
	assert.Equal(t, "Agrees to share their name and address|Yes|Email address|gus@example.org|Permission|View, including drafts|Days that the access link works|No limit", details(page))
	assert.Contains(t, page.body, `href="https://polaris.example.org"`)
}

func oneScreen(t *testing.T, d *dockettest.Docket) {
	pia, api := person(t, d, "pia", nil), d.As("pia")
	const finer = `{"*": {"inbox": false}, "record-claim.accept": {"email": false}, "request-mention.create": {"email": false, "slack": true}}`
	api.Put("/api/user/preferences", JSON{"digest": "weekly", "muted": []string{"some-request"}, "types": JSON{
		"*": JSON{"inbox": false}, "record-claim.accept": JSON{"email": false}, "request-mention.create": JSON{"email": false, "slack": true},
	}})
	stored := func() string { return api.Get("/api/user/preferences").String() }
	before, page := stored(), pia.get("/preferences")
	assert.Less(t, len(page.all(func(e part) bool { return e.Data == "select" || e.Data == "input" && e.get("type") != "hidden" })), 30)
	for name, want := range map[string]string{"decisions.email": "on", "decisions.inbox": "", "mentions.email": ""} {
		assert.Equal(t, want, page.values().Get(name), name)
	}
	assert.Contains(t, page.text(), "1 exception")
	assert.Contains(t, page.byID("exceptions").text(), "Record claim (accepted)Mail: off")
	page = page.press("Save preferences")
	assert.JSONEq(t, before, stored(), "saving without a change changes nothing")

	// The page is older than this change, which stays.
	api.Put("/api/user/preferences", JSON{"digest": "daily"})
	refused := page.press("Save preferences", "comments.email", "", "decisions.inbox", "on", "chat", "slack")
	assert.Contains(t, refused.alert(), "Webhook URL: Paste the address")
	page = refused.press("Save preferences", "chat", "")
	now := api.Get("/api/user/preferences")
	assert.JSONEq(t, `{"comments": {"email": false}, "decisions": {"inbox": true}}`, now.At("categories").String())
	assert.JSONEq(t, finer, now.At("types").String())
	assert.Equal(t, "daily", now.Text("digest"))
	assert.Len(t, now.List("muted"), 1)

	page = page.press("Save preferences", "mentions.email", "on", "forget", "record-claim.accept", "unmute", "on")
	assert.Equal(t, "on", page.values().Get("mentions.email"))
	assert.JSONEq(t, `{"*": {"inbox": false}, "request-mention.create": {"slack": true}}`, api.Get("/api/user/preferences").At("types").String())
	assert.Empty(t, api.Get("/api/user/preferences").List("muted"))

	assert.Contains(t, person(t, d, "quiet", JSON{"notifications": JSON{"enabled": false}}).get("/preferences").text(), "turned off in your account at Polaris")
}

func ownCategories(t *testing.T, d *dockettest.Docket) {
	olga := person(t, d, "olga", nil)
	d.Put("/api/entities/community/lab", JSON{"members": []JSON{{"user": "olga", "role": "owner"}}})
	olga.get("/preferences").press("Save preferences", "requests.email", "", "reminders.inbox", "", "other.email", "", "other.inbox", "")
	d.As("1").Post(http.StatusCreated, "/api/requests", JSON{"type": "loan", "receiver": JSON{"community": "lab"}, "payload": JSON{"boxes": 1}, "submit": true})
	for _, typ := range []string{"embargo.due", "embargo.lifted"} {
		d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": typ, "context": JSON{"to": "olga"}})
	}
	var skipped []string
	for _, hit := range d.Await("/api/deliveries?recipient=user:olga&status=skipped", dockettest.Is("hits.total", 4)).List("hits.hits") {
		skipped = append(skipped, hit.Text("type")+" "+hit.Text("backend"))
	}
	assert.ElementsMatch(t, []string{"LOAN_WANTED email", "embargo.due inbox", "embargo.lifted email", "embargo.lifted inbox"}, skipped)
}

// signIn starts a new session in a browser, as if in another tab.
func (v *visitor) signIn(d *dockettest.Docket, user string) {
	v.get(d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": user}).Text("url")).press("Continue as user " + user)
}

func outliving(t *testing.T, d *dockettest.Docket) {
	const typed = "Two hours of work.\n\n</textarea> & more"
	tom := person(t, d, "tom", nil)
	open := func() answer { return tom.get("/requests/new?type=loan&receiver=community:c&payload.boxes=2") }
	base, err := url.Parse(d.URL())
	require.NoError(t, err)
	for name, end := range map[string]func(){
		"signed out in another tab": func() { tom.get("/inbox").press("Sign out") },
		"ended by the site": func() {
			d.Put("/api/entities/user/tom", JSON{"active": false})
			d.Put("/api/entities/user/tom", JSON{})
		},
		"cookies cleared": func() {
			tom.header.Set("Origin", d.URL())
			tom.client.Jar.SetCookies(base, []*http.Cookie{{Name: "docket_session", MaxAge: -1}, {Name: "docket_form", MaxAge: -1}})
		},
	} {
		form := open()
		end()
		held := form.press("Submit request", "description", typed)
		assert.Contains(t, held.alert(), "Your session has ended", name)
		held = held.press("I have signed in") // too early
		assert.Equal(t, typed, held.values().Get("description"), name)
		tom.signIn(d, "tom")
		form = held.press("I have signed in")
		assert.Contains(t, form.alert(), "Nothing has been sent yet", name)
		made := d.Get("/api" + form.press("Submit request").path)
		assert.Equal(t, typed, made.Text("description"), name)
		assert.Equal(t, "c", made.Text("receiver.community"), name)
	}
	assert.Equal(t, 3, d.As("tom").Get("/api/user/requests").Int("hits.total"))

	// A form from elsewhere is never offered to be sent on.
	tom.header.Set("Origin", "https://elsewhere.example.org")
	assert.NotContains(t, open().press("Submit request", "description", "Planted text").body, "Planted")
	tom.header.Del("Origin")
	assert.NotContains(t, tom.post("/requests/new", "csrf", "guessed", "type", "loan", "description", "Planted text").body, "Planted")

	// Where the form itself is gone, its text is not.
	id := d.As("tom").Post(http.StatusCreated, "/api/requests", JSON{"type": "loan", "receiver": JSON{"community": "c"}, "payload": JSON{"boxes": 1}}).Text("id")
	page := tom.get("/requests/" + id)
	d.As("tom").Expect(http.StatusNoContent, http.MethodDelete, "/api/requests/"+id, nil)
	assert.Contains(t, page.press("Comment", "comment", typed).text(), typed)
}

func wayIn(t *testing.T, d *dockettest.Docket) {
	id := d.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": "nora@example.org"}, "topic": JSON{"submission": "s"}})
	link, nora := linkIn(t, d.Mail("nora@example.org", "SUBMISSION_APPROVAL_INVITE").Plain, "/invitation"), stranger(t, d)
	for _, page := range []answer{nora.get(link), nora.get(link).click("Sign in to continue")} {
		signUp := page.first("way in", func(e part) bool { return e.Data == "a" && e.text() == "Make an account" })
		assert.Equal(t, "https://polaris.example.org/signup?next="+url.QueryEscape(link), signUp.get("href"))
	}
	d.Put("/api/entities/user/nora", JSON{"email": "nora@example.org"}) // the repository makes it
	nora.get(link).click("Sign in to continue").press("Mail me a link", "email", "nora@example.org")
	page := nora.get(linkIn(t, d.Mail("nora@example.org", "sign-in").Plain, "/sign-in/link")).press("Continue as user nora").press("Continue as user nora")
	assert.Equal(t, "/requests/"+id, page.path)
	assert.Contains(t, page.buttons(), "Accept")
}

func languages(t *testing.T, d *dockettest.Docket) {
	for _, c := range [][3]string{
		{"", "", "en"}, {"", "de-CH, en;q=0.5", "de"}, {"", "en-GB, de;q=0.9", "en"}, {"", "fr, it;q=0.9, de;q=0.1", "de"}, {"", "*;;q", "en"},
		{"de", "en", "de"}, {"en", "de", "en"}, {"de_DE.UTF-8", "", "de"}, {"fr", "de", "de"}, {"fr", "", "en"},
	} {
		reader := person(t, d, "polyglot", JSON{"locale": c[0]})
		reader.header.Set("Accept-Language", c[1])
		assert.Contains(t, reader.get("/inbox").body, `<html lang="`+c[2]+`">`, c)
	}
	operator := withToken(t, d, dockettest.AdminToken)
	operator.header.Set("Accept-Language", "de")
	assert.Contains(t, operator.get("/admin").body, `<html lang="en">`)

	tokyo := person(t, d, "tokyo", JSON{"timezone": "Asia/Tokyo"})
	id := d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": "tokyo"}, "expires_at": "2031-07-01T22:30:00Z"})
	assert.Contains(t, tokyo.get("/requests/"+id).body, "Jul 2, 2031, 07:30 JST")
}
