package pages

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestTheQueueInChromium(t *testing.T) {
	page, d := chromium(t), dockettest.Up(t, nil)
	d.Seed()
	// The browser counts what it is given, so that no step of a test goes uncounted.
	page.MustEvalOnNewDocument(`for (const name of ["keydown", "pointerdown"]) addEventListener(name, () => { sessionStorage.inputs = Number(sessionStorage.inputs ?? 0) + 1; }, true);
		for (const name of ["error", "securitypolicyviolation"]) addEventListener(name, event => { sessionStorage.faults += event.message ?? event.violatedDirective; }, true);`)
	for name, scenario := range map[string]func(tab, *dockettest.Docket){
		"twenty are claimed, labelled and accepted by keys":   twentyByKeys,
		"twenty are claimed, labelled and accepted by clicks": twentyByClicks,
		"shortcuts lead through a list, but not while typing": shortcuts,
		"German fits a phone":                                 germanOnAPhone,
		"a draft stays until it is sent":                      browserDrafts,
	} {
		t.Run(name, func(t *testing.T) {
			own := page.Context(t.Context()).Timeout(2 * dockettest.Patience).WithPanic(func(problem any) { t.Fatal(problem) })
			b, d := tab{own, t, d.URL()}, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}
			b.signIn(d, "2")
			scenario(b, d)
			assert.Empty(t, b.MustEval(`() => sessionStorage.faults ?? ""`).Str())
		})
	}
}

// signIn drops the last session without signing out.
func (b tab) signIn(d *dockettest.Docket, user string) {
	require.NoError(b.t, proto.NetworkClearBrowserCookies{}.Call(b))
	b.open(strings.TrimPrefix(d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": user}).Text("url"), b.base))
	b.leads(func() { b.MustElement("main button").MustFocus().MustType(input.Enter) })
}

// leads does something that loads another page, and waits for that.
func (b tab) leads(do func()) {
	arrived := b.WaitNavigation(proto.PageLifecycleEventNameLoad)
	do()
	arrived()
}

func (b tab) keys(keys ...input.Key) { require.NoError(b.t, b.Keyboard.Type(keys...)) }

func (b tab) keyLeads(key input.Key) { b.leads(func() { b.keys(key) }) }

func (b tab) click(text string) { b.MustElementR("button, summary", text).MustClick() }

func (b tab) clickLeads(text string) { b.leads(func() { b.click(text) }) }

func (b tab) value(selector string) string {
	return b.MustElement(selector).MustProperty("value").Str()
}

// twenty has work claim, label and accept twenty requests from their list.
func twenty(b tab, d *dockettest.Docket, work func()) {
	q := newQueue(d, numbered("Buoy", 0, 20)...)
	d.As("2").Put(q.desk(), JSON{"labels": []JSON{{"name": "checked"}, {"name": "urgent"}}})
	b.open(q.list)
	b.MustEval(`() => { sessionStorage.inputs = 0; }`)
	work()
	inputs := b.MustEval(`() => Number(sessionStorage.inputs)`).Int()
	b.t.Logf("%d clicks or keys", inputs)
	assert.Equal(b.t, 6, inputs)
	assert.Contains(b.t, b.text(), "Done for 20 requests")
	assert.Equal(b.t, 20, d.Get("/api/communities/"+q.community+"/requests?status=accepted&assignee=user:2&label=checked").Int("hits.total"))
}

func twentyByKeys(b tab, d *dockettest.Docket) {
	twenty(b, d, func() {
		b.keys('*')
		b.keyLeads('c')
		b.keys('l')
		b.keyLeads('1')
		b.keyLeads('a')
		b.MustElement("button:focus")
		b.keyLeads(input.Enter)
	})
}

func twentyByClicks(b tab, d *dockettest.Docket) {
	twenty(b, d, func() {
		b.MustElement("[name=all]").MustClick()
		b.clickLeads("^Claim$")
		b.click("^Label$")
		b.look("selection")
		b.clickLeads("^checked$")
		b.clickLeads("^Accept$")
		b.look("confirmation")
		b.clickLeads("^Accept$")
	})
}

func shortcuts(b tab, d *dockettest.Docket) {
	t, q := b.t, newQueue(d, "Tides", "Salinity", "Waves")
	heading := func() string { return b.MustElement("h1").MustText() }
	b.open(q.list)
	b.keys('?')
	assert.Contains(t, b.MustElement("dialog[open]").MustText(), "Move down or up")
	b.look("shortcuts")
	b.keys('j', input.Escape, '/', 'j', 'x', '*')
	assert.Equal(t, "jx*", b.value("[name=q]"))
	b.MustElement("[name=q]").MustEval(`() => this.blur()`)
	b.keys('j', 'j', 'j', 'k', 'x')
	assert.Equal(t, "1", b.value("#picked"))
	b.keyLeads('o')
	assert.Contains(t, heading(), "Salinity")

	b.keys('m', 'a', 'd', 'c', 'j', 'u', '?')
	assert.Equal(t, "adcju?", b.value("[name=comment]"))
	assert.Equal(t, 1, d.Get(q.api(1)).Int("revision_id"))
	b.keys(input.Escape)
	b.keyLeads('c')
	b.keys('a')
	assert.Equal(t, "submitted", d.Get(q.api(1)).Text("status"), "one key alone accepts nothing")
	b.keyLeads(input.Enter)
	assert.Contains(t, heading(), "Waves")
	assert.Equal(t, "<p>adcju?</p>", d.Get(q.api(1)).Text("last_reply.payload.content"))
	assert.Empty(t, b.value("[name=comment]"))
	b.keyLeads('d')
	assert.Equal(t, "Decline this request?", heading())
	b.clickLeads("^Go back$")
	b.keyLeads('u')
	assert.Contains(t, b.MustElement("li:focus").MustText(), "Waves")

	b.keys('?')
	b.MustElement("dialog input").MustClick()
	b.keys(input.Escape, '*')
	assert.Empty(t, b.value("#picked"), "they can be turned off")
	b.MustEval(`() => localStorage.clear()`)
}

func browserDrafts(b tab, d *dockettest.Docket) {
	t, q := b.t, newQueue(d, "Tides", "Salinity")
	d.As("2").Put(q.desk(), JSON{"saved_replies": []JSON{{"title": "Licence", "content": "Please add a licence."}}})
	comment(d, "1", q.ids[0], "", "Any news?")
	const box, replyBox, text = "#answer textarea", "[data-draft*=reply]", "Dear @ada \n\nPlease add a licence."
	b.open(q.page(0))
	b.click("^Reply$")
	b.MustElement(replyBox).MustInput("Soon")
	b.MustElement(box).MustInput("Dear")
	b.click("^Mention$")
	b.click("@ada")
	b.MustElement(box).MustInput("\n\n")
	b.click("^Saved replies$")
	b.click("^Licence$")
	for _, leave := range []func(){
		func() { b.leads(func() { b.MustReload() }) },
		func() {
			b.open(q.page(1))
			assert.Empty(t, b.value(box))
			b.MustNavigateBack()
			b.MustElementR("h1", "Tides")
			b.MustWaitLoad()
		},
		func() { b.clickLeads("^Claim$") },
		func() { // the session ends, and another begins
			b.signIn(d, "4")
			b.open(q.page(0))
			assert.Empty(t, b.value(box), "a draft is its writer's")
			b.signIn(d, "2")
			b.open(q.page(0))
		},
	} {
		leave()
		assert.Equal(t, []string{text, "Soon"}, []string{b.value(box), b.value(replyBox)})
	}
	b.clickLeads("^Send reply$")
	assert.Equal(t, []string{text, ""}, []string{b.value(box), b.value(replyBox)})

	file := filepath.Join(t.TempDir(), "licences.txt")
	require.NoError(t, os.WriteFile(file, []byte("CC BY"), 0o600))
	b.MustElement("#answer [type=file]").MustSetFiles(file)
	b.clickLeads("^Comment$")
	assert.Contains(t, b.MustElement(":target").MustText(), "licences.txt")
	b.open(q.page(0))
	assert.Empty(t, b.value(box))

	b.MustElement(box).MustInput("After the lock")
	d.As("3").Expect(http.StatusNoContent, http.MethodGet, q.api(0)+"/lock", nil)
	b.open(q.page(0))
	assert.Equal(t, "After the lock", b.value("textarea[readonly]"))
	b.press("^Sign out$")
	assert.Zero(t, b.MustEval(`() => localStorage.length`).Int(), "signing out forgets the drafts")
}

func germanOnAPhone(b tab, d *dockettest.Docket) {
	t, q := b.t, newQueue(d, "Tides", "Salinity", "Waves")
	d.As("2").Post(http.StatusOK, q.api(0)+"/actions/accept", nil)
	d.Put(q.api(1)+"/checks/files", JSON{"status": "failure"})
	d.As("4").Post(http.StatusOK, q.api(1)+"/claim", nil)
	d.Put("/api/entities/user/uta", JSON{"username": "uta", "preferences": JSON{"locale": "de"}})
	d.Put("/api/entities/community/"+q.community, JSON{"metadata": JSON{"title": "Oceans"}, "members": []JSON{{"user": "uta", "role": "curator"}, {"user": 4, "role": "curator"}}})
	b.signIn(d, "uta")
	defer b.MustSetViewport(1200, 760, 1, false)
	for _, width := range []int{344, 375, 740} {
		b.MustSetViewport(width, 760, 1, false)
		b.open(q.list)
		require.Contains(t, b.text(), "Egal, wer am Zug ist")
		assert.Empty(t, b.MustEval(`() => [...document.querySelectorAll(".queue-filters select")].filter(menu => {
			const natural = document.body.appendChild(menu.cloneNode());
			natural.append(menu.selectedOptions[0].cloneNode(true));
			return natural.offsetWidth > menu.offsetWidth + 1;
		}).map(menu => menu.name).join()`).Str(), "menus that are cut off at %d", width)

		b.open("/communities/" + q.community + "/figures")
		assert.Empty(t, b.MustEval(`() => [...document.querySelectorAll("#figures .card > *")].flatMap(e => {
			if (e.matches("b")) e.textContent = "59 Sekunden";
			return [...e.firstChild.textContent.matchAll(/\p{L}+/gu)].filter(word => {
				const range = new Range();
				range.setStart(e.firstChild, word.index);
				range.setEnd(e.firstChild, word.index + word[0].length);
				return range.getClientRects().length > 1;
			});
		}).join()`).Str(), "words that are broken at %d", width)
	}
	b.look("de-figures")
	b.open(q.page(1))
	assert.NotEqual(t, "0px", b.MustElement("[value=follow]").MustEval(`() => getComputedStyle(this).borderRightWidth`).Str(), "an edge parts it from the next button")
	b.keys('l')
	b.look("de-labels")
	b.open(q.list)
	b.look("de-queue")
	b.keys('*')
	b.keyLeads('a')
	assert.Contains(t, b.MustElement("#marked").MustText(), "1 Anfrage ist oben markiert")
	b.look("de-marked")
}
