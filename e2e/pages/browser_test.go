package pages

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// tab is a page in Chromium.
type tab struct {
	*rod.Page
	t    *testing.T
	base string
}

func chromium(t *testing.T) *rod.Page {
	binary, err := exec.LookPath("chromium")
	if err != nil {
		require.NotEqual(t, "true", os.Getenv("CI"), "CI needs chromium on PATH")
		t.Skip("chromium is not on PATH")
	}
	process := launcher.New().Bin(binary).Leakless(false).NoSandbox(os.Geteuid() == 0).
		Set("disable-gpu").Set("disable-quic").Set("no-first-run").Set("disable-background-networking").Set("disable-component-update").Set("disable-sync").Set("hide-scrollbars")
	address, err := process.Launch()
	require.NoError(t, err)
	t.Cleanup(func() {
		process.Kill()
		process.Cleanup()
	})
	browser := rod.New().Context(t.Context()).ControlURL(address).NoDefaultDevice().WithPanic(func(problem any) { t.Fatal(problem) })
	return browser.MustConnect().MustPage().Timeout(3*dockettest.Patience).MustSetViewport(1200, 760, 1, false)
}

func (b tab) open(path string) { b.MustNavigate(b.base + path).MustWaitLoad() }

// press uses the keyboard on a button or link, and waits for the next page.
func (b tab) press(text string) {
	element := b.MustElementR("button, a", text)
	arrived := b.WaitNavigation(proto.PageLifecycleEventNameLoad)
	element.MustFocus()
	require.NoError(b.t, b.Keyboard.Type(input.Enter))
	arrived()
}

func (b tab) text() string { return b.MustElement("main").MustText() }

// look checks that a page fits a phone and names its controls. Given TEST_SCREENSHOTS, a folder, it keeps pictures.
func (b tab) look(name string) {
	shoot := func(suffix string) {
		if folder := os.Getenv("TEST_SCREENSHOTS"); folder != "" {
			b.MustScreenshotFullPage(filepath.Join(folder, name+suffix+".png"))
		}
	}
	scheme := func(value string) {
		require.NoError(b.t, proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: value}}}.Call(b))
	}
	assert.NotContains(b.t, b.text(), "Something went wrong", name)
	assert.Empty(b.t, b.MustEval(`() => [...document.querySelectorAll("input:not([type=hidden]), select, textarea")].filter(e => !e.labels.length && !e.ariaLabel).map(e => e.name).join()`).Str(), name)
	shoot("")
	scheme("dark")
	b.MustSetViewport(375, 760, 1, false)
	assert.LessOrEqual(b.t, b.MustEval(`() => document.documentElement.scrollWidth`).Int(), 375, name)
	shoot("-phone")
	scheme("light")
	b.MustSetViewport(1200, 760, 1, false)
}

func (b tab) become(name string) {
	b.press("Switch user")
	b.press(name)
}

func TestANewcomerInChromium(t *testing.T) {
	page, d := chromium(t), dockettest.Prepare(t, Env{"TEMPORAL_UI_URL": "http://temporal.example.org"})
	d.Args = append(d.Args, "--demo")
	require.NoError(t, d.Start())
	d.Mail("mira@example.org", "community-submission.accept")
	b := tab{page, t, d.URL()}

	b.open("/")
	b.look("sign-in")
	b.press("Mira")
	b.press("New request")
	b.look("new-type")
	b.press("Ownership transfer")
	b.look("new-user")
	b.press("Choose another type")
	b.press("Community submission")
	b.MustElement("[name=topic]").MustSelect("Hourly rainfall")
	b.MustElement("[name=receiver]").MustSelect("Climate Research")
	b.MustElement("[name=description]").MustInput("Ten years of readings, with each station's position and calibration record.")
	b.look("new")
	b.press("Submit request")
	b.become("Jonas")
	b.MustElement("#answer textarea").MustInput("This fits our collection well. Could you say how gaps in the series are marked?")
	b.press("^Comment$")
	path := strings.TrimPrefix(strings.Split(b.MustInfo().URL, "?")[0], b.base)
	d.As("1").Post(http.StatusCreated, "/api"+path+"/comments/"+d.Get("/api"+path).Text("last_reply.id")+"/reply", JSON{"payload": JSON{"content": "<p>As empty cells. I have added that to the description.</p>"}})
	b.open(path + "?page=1")
	b.look("request")
	b.MustElementR("summary", "Add a reviewer").MustClick()
	b.MustElement("[name=reviewer_id]").MustInput("noor")
	b.press("^Add$")
	b.MustElementR("summary", "Add a reviewer").MustClick()
	b.MustElementR("summary", "^Edit$").MustClick()
	b.MustElement(".tools textarea").MustSelectAllText().MustInput("Could you say how gaps are marked?")
	b.look("editing")
	b.press("Save comment")
	assert.Contains(t, b.MustElement(":target").MustText(), "how gaps are marked")
	b.press("^Accept$")
	assert.Equal(t, "Accepted", b.MustElement(".status").MustText())
	b.press("^Requests$")
	b.look("requests")
	b.become("Mira")
	d.Await("/api/deliveries?recipient=user:1&backend=email&status=sent&request="+filepath.Base(path), dockettest.Is("hits.hits.0.type", "community-submission.accept"))
	b.press("^Mail$")
	assert.Contains(t, b.MustElement(".subject").MustText(), "Hourly rainfall")
	b.look("mail")
	b.open(*b.MustElement("iframe").MustAttribute("src"))
	assert.Contains(t, b.MustHTML(), "Hourly rainfall")

	const hostile = `"><img src=x onerror=alert(1)></title></textarea><script>alert(2)</script>{{ csrf }}`
	id := d.As("1").Post(http.StatusCreated, "/api/requests", JSON{"type": "record-claim", "title": hostile, "topic": JSON{"record": "rainfall"}, "submit": true}).Text("id")
	d.As("1").Post(http.StatusCreated, "/api/requests/"+id+"/comments", JSON{"payload": JSON{"content": `<a href="javascript:alert(3)" onclick="alert(4)">Look</a><script>alert(5)</script>`}})
	b.open("/requests/" + id)
	b.MustElement("#answer textarea").MustInput(hostile)
	b.press("^Comment$")
	assert.Equal(t, 2, strings.Count(b.text(), hostile), "the title and the comment stay text")
	assert.Empty(t, b.MustElements(`script:not(#follow, #queue, #zone), main img, [onclick], [href^=javascript]`))
	b.look("hostile")

	for name, path := range map[string]string{"inbox": "/inbox", "preferences": "/preferences", "error": "/admin", "empty": "/requests?q=nothing"} {
		b.open(path)
		b.look(name)
	}
	land(b, d)
	b.become("The operator")
	operate(b, d)
}

// land follows the links in mail.
func land(b tab, d *dockettest.Docket) {
	t := b.t
	follow := func(name, link, button, outcome string) {
		b.open(strings.TrimPrefix(link, b.base))
		b.look(name)
		b.press(button)
		assert.Contains(t, b.text(), outcome)
	}
	d.Post(http.StatusCreated, "/api/requests", JSON{"type": "guest-access-request", "payload": JSON{"email": "guest@example.org"}, "receiver": JSON{"user": "1"}, "topic": JSON{"record": "glaciers"}})
	d.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": "new@example.org"}, "topic": JSON{"submission": "manuscript"}})
	follow("guest", linkIn(t, d.Mail("guest@example.org", "guest-access-request-token.create").Plain, "access_request_token"), "Confirm and send", "Submitted")
	follow("unsubscribe", linkIn(t, d.Mail("mira@example.org", "community-submission.accept").Header.Get("List-Unsubscribe"), "/unsubscribe"), "^Unsubscribe$", "You are unsubscribed")
	follow("link", d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": "3", "next": "/preferences"}).Text("url"), "Continue as Noor", "What reaches you where")
	follow("invitation", linkIn(t, d.Mail("new@example.org", "SUBMISSION_APPROVAL_INVITE").Plain, "/invitation"), "Continue as Noor", "took up the invitation")
	b.look("redeemed")
	b.press("^Inbox")
}

func operate(b tab, d *dockettest.Docket) {
	t := b.t
	b.look("overview")
	b.press("^Deliveries$")
	b.look("deliveries")
	b.open("/admin/deliveries/" + d.Get("/api/deliveries?backend=email&status=sent").Text("hits.hits.0.id"))
	assert.Contains(t, *b.MustElementR("a", "Temporal Web").MustAttribute("href"), "http://temporal.example.org/namespaces/default/workflows/")
	b.look("delivery")

	d.With("Content-Type", "message/rfc822").Post(http.StatusAccepted, "/api/mail/inbound", "From: eve@example.com\nSubject: A question\n\nWho reads this mailbox?")
	b.press("^Received mail$")
	b.look("received")
	b.press("A question")
	b.look("received-mail")
	b.open("/admin/suppressions")
	b.look("suppressions")

	endpoint := dockettest.NewReceiver(t)
	d.Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{"callback_url": endpoint.URL + "/hook", "jmespath_query": "event_type == 'CREATE'"})
	b.press("^Subscriptions$")
	b.press("/hook")
	b.press("Send a test")
	assert.Contains(t, b.text(), "The endpoint answered 20")
	b.look("subscription")
	b.press("Try it out")
	b.MustElement("[name=document]").MustInput(`{"event_type": "CREATE"}`)
	b.press("^Try it$")
	assert.Contains(t, b.text(), "Matches")
	b.look("subscriptions")

	b.press("^Tokens$")
	b.MustElement("[name=name]").MustInput("Repository")
	b.MustElement("[value=requests]").MustClick()
	b.press("Make token")
	d.Bearing(b.MustElement("pre").MustText()).Get("/api/requests")
	b.look("tokens")

	b.press("COAR actors")
	b.MustElement("[name=name]").MustInput("Open Reviews")
	b.MustElement("[name=ids]").MustInput("https://reviews.example.org")
	b.press("^Register$")
	b.look("actors")
	announce(d, "Review", "10.5555/glaciers")
	d.Await("/api/notify/messages", dockettest.Is("hits.hits.0.status", "processed"))
	b.press("COAR messages")
	b.look("messages")
	b.press("Review from")
	b.look("message")
	b.press("^glaciers$")
	assert.Contains(t, b.text(), "0 endorsements, 1 review")
	b.look("endorsements")
}
