package render

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/notify"
)

const sampleID = "b1946ac9-2d6f-4c1a-8e3b-5a7c9d0e1f23"

// sampleWith returns a type's sample, with other values at some paths of its context. A nil removes one.
func sampleWith(typ string, changes notify.Object) notify.Object {
	vars := Sample(typ)
	for path, value := range changes {
		path = "notification.context." + path
		if notify.Set(vars, path, value); value == nil {
			dot := strings.LastIndex(path, ".")
			delete(notify.Lookup(vars, path[:dot]).(notify.Object), path[dot+1:])
		}
	}
	return vars
}

const shortNames = `{% set c = notification.context %}{% set r = c.request %}`

func plainOf(t *testing.T, body string, vars notify.Object) string {
	t.Helper()
	return renderSource(t, shortNames+block("plain_body", "["+body+"]"), vars).Plain
}

func TestInvenioURLForLeadsToTheConfiguredPages(t *testing.T) {
	const prefix = `{{ invenio_url_for("invenio_app_rdm_requests.`
	r, _, _ := overridden(t, map[string]string{"t.jinja": shortNames + block("plain_body", `{{ invenio_url_for("invenio_notifications_settings.index") }} `+
		prefix+`user_dashboard_request_view", request_pid_value=r.id) }} `+
		prefix+`community_dashboard_request_view", pid_value=r.receiver.slug, request_pid_value=r.id) }} `+
		prefix+`community_dashboard_membership_request_view", pid_value=r.receiver.slug, request_pid_value=r.id) }} `+
		prefix+`community_dashboard_request_view", pid_value=r.topic.slug, request_pid_value="a/../b") }}`)})
	vars := sampleWith("community-submission.submit", notify.Object{"request.id": "7", "request.receiver.id": "c 1"})
	urls := func() []string { return strings.Fields(mustRender(t, r, named("t"), vars).Plain) }

	r.Links = &link.Maker{Public: "https://d.example"}
	require.Equal(t, []string{
		"https://d.example/preferences", "https://d.example/requests/7", "https://d.example/requests/7", "https://d.example/requests/7", "https://d.example/requests/a%2F..%2Fb",
	}, urls())

	r.Links.RequestURL, r.Links.CommunityRequestURL = "https://h.example/me/requests/{id}", "https://h.example/communities/{community}/requests/{id}"
	require.Equal(t, []string{
		"https://d.example/preferences", "https://h.example/me/requests/7", "https://h.example/communities/c%201/requests/7",
		"https://h.example/communities/c%201/membership-requests/7", "https://h.example/me/requests/a%2F..%2Fb",
	}, urls())

	const pass, stop = "https://d.example/requests/7?access_request_token=T", "https://d.example/unsubscribe?token=U"
	notify.Set(vars, "notification.context.request.links.self_html", pass)
	notify.Set(vars, "links.settings", stop)
	require.Equal(t, []string{stop, pass, pass, pass, "https://h.example/me/requests/a%2F..%2Fb"}, urls(), "a guest's token is for one request")
}

func TestSpelledOutLinksLetAGuestInButNoCommentGetsTheToken(t *testing.T) {
	const pass, stop, spelled = "https://d.example/r?access_request_token=T", "https://d.example/u?token=U", sampleSite + "/me/requests/" + sampleID
	source := shortNames + `{% set page = "{ui}/me/requests/{id}".format(ui=config.SITE_UI_URL, id=r.id) %}` + inEveryBlock(
		`{{ page }} {{ _("at {p}".format(p=page)) }} {{ config.SITE_UI_URL }}/account/settings/notifications {{ c.a }}{{ c.b }}{{ c.c }} {{ c.whole }}`)
	vars := sampleWith("guest-access-request.decline", notify.Object{"a": sampleSite, "b": "/me/requests/", "c": sampleID, "whole": spelled})
	require.Equal(t, spelled+" at "+spelled+" "+sampleSite+"/account/settings/notifications "+spelled+" "+spelled, renderSource(t, source, vars).Plain)

	notify.Set(vars, "notification.context.request.links.self_html", pass)
	notify.Set(vars, "links.settings", stop)
	content := renderSource(t, source, vars)
	want := pass + " at " + pass + " " + stop + " " + spelled + " " + spelled
	require.Equal(t, []string{want, want}, []string{content.Plain, content.HTML})
}

func TestAnEntityPrintsAsItsNameAndAGuestAsTheAddress(t *testing.T) {
	require.Equal(t, "[sam@example.net sam@example.net sam@example.net sam@example.net True Jonas Lindqvist False]", plainOf(t,
		`{{ r.created_by }} {{ "{a}".format(a=r.created_by) }} {{ r.created_by.username or r.created_by }} {{ r.created_by.email }} `+
			`{{ r.created_by is string }} {{ c.executing_user }} {{ c.executing_user is string }}`, Sample("guest-access-request.decline")))
}

func TestMessageIsTheWordsOfWhoeverActed(t *testing.T) {
	const quote = `{{ c.message|safe if c.message else "" }}`
	stored := notify.Object{"action": "decline", "performer": "receiver", "message": "The inviter's words", "comment": nil}
	require.Equal(t, "[]", plainOf(t, quote, sampleWith("community-invitation.decline", stored)))
	stored["comment"] = "<p>No, that&#39;s all</p>"
	require.Equal(t, "[No, that's all]", plainOf(t, quote, sampleWith("community-invitation.decline", stored)))
	stored["action"] = "submit"
	require.Equal(t, "[The inviter's words]", plainOf(t, quote, sampleWith("community-invitation.submit", stored)))
	require.Equal(t, "[The host's]", plainOf(t, quote, sampleWith("community-invitation.decline", notify.Object{"message": "The host's"})))
}

func TestWhatTheDirectoryLacksFailsNoMessage(t *testing.T) {
	bare := func(kind string) notify.Object { return sampleEntity(kind, "9", kind+" 9", notify.Object{}) }
	for body, c := range map[string]struct {
		typ     string
		changes notify.Object
		want    string
	}{
		`{{ r.receiver.username or r.receiver.profile.full_name }}`:          {"community-invitation.accept", notify.Object{"request.receiver": bare("group")}, "group 9"},
		`{{ r.receiver["metadata"]["title"] }} {{ r.receiver.slug }}`:        {"request.accept", notify.Object{"request.receiver": bare("community")}, "community 9 9"},
		`{{ r.receiver.metadata is defined }} {{ "profile" in r.receiver }}`: {"request.accept", notify.Object{"request.receiver": bare("user")}, "False False"},
		`{{ "by " + c.executing_user.email }}`:                               {"request.accept", notify.Object{"executing_user.email": nil}, "by "},
		`{{ r.topic.links.self_html }}`:                                      {"request.accept", notify.Object{"request.topic": bare("record")}, sampleSite + "/requests/42"},
		`{{ c.record.is_published }}`:                                        {"grant-user-access.create", nil, "True"},
		`{{ c.record.is_published }} {{ c.record.links.record_html + "?" }}`: {"grant-user-access.create", notify.Object{"record.is_draft": true}, "False " + sampleSite + "/records/k3x9p-7m2qd?"},
		`{{ c.draft is none }} {{ c.warnings|length }}`:                      {"repository-release.failure", notify.Object{"draft": nil, "warnings": nil}, "True 0"},
		`{{ c.access_url }}`:                                                 {"guest-access-request.accept", notify.Object{"access_url": nil}, sampleSite + "/requests/42"},
		`{{ c.actor_name }} {{ c.endorsement_url }}`:                         {"new-endorsement", nil, "Open Peer Review https://reviews.example.net/endorsements/7"},
	} {
		vars := sampleWith(c.typ, c.changes)
		assert.Equal(t, "["+c.want+"]", plainOf(t, body, vars), body)
		assert.Equal(t, sampleWith(c.typ, c.changes), vars, "other recipients share the context")
	}
	r, _, _ := overridden(t, map[string]string{"t.jinja": shortNames + block("plain_body", "{{ r.topic.metdata.title }}")})
	_, err := r.Render(named("t"), Sample("request.accept"))
	require.ErrorContains(t, err, `"metdata" is undefined`)
}

func TestSafeHTMLLosesItsMarkupOutsideHTML(t *testing.T) {
	for content, want := range map[string]notify.Content{
		"<p>That&#39;s <b>all</b></p>": {Subject: "That's all", Plain: "That's all", HTML: "<p>That&#39;s <b>all</b></p>", Markdown: "That's **all**"},
		"R&amp;D &lt;b&gt;":            {Subject: "R&D <b>", Plain: "R&D <b>", HTML: "R&amp;D &lt;b&gt;", Markdown: `R\&D \<b\>`},
	} {
		for _, body := range []string{`{{ x }}`, `{{ _("{a}").format(a=x) }}`, `{{ "{a}".format(**{"a": x}) }}`, `{{ _("%(a)s", a=x) }}`} {
			vars := sampleWith("comment-request-event.create", notify.Object{"request_event.payload.content": content})
			assert.Equal(t, want, renderSource(t, shortNames+`{% set x = c.request_event.payload.content|safe %}`+inEveryBlock(body), vars), body)
		}
	}
	const address = "https://example.org/?a=1&copy=2"
	require.Equal(t, "["+address+"]", plainOf(t, "{{ url|safe }}", notify.Object{"url": address}))
}

func TestWhatUsersTypedAsTextStaysTextThroughSafeAndFormat(t *testing.T) {
	const typed = `<a href="//evil.example">x</a><img src=y> &amp; {ui} {0} %(a)s`
	for _, path := range []string{
		"request.title", "request.description", "request.payload.message", "request.topic.metadata.title", "request.receiver.display_name", "executing_user.username",
	} {
		for _, body := range []string{`{{ x }}`, `{{ _("{a}").format(**{"a": x, "ui": 1}) }}`, `{{ _("{a}".format(a=x)).format(ui=1) }}`} {
			vars := sampleWith("user-access-request.submit", notify.Object{path: typed, "message": nil})
			content := renderSource(t, shortNames+"{% set x = c."+path+"|safe %}"+inEveryBlock(body), vars)
			assert.Equal(t, []string{typed, typed}, []string{content.Subject, content.Plain}, path)
			assert.NotContains(t, content.HTML, "<", path)
			assert.NotRegexp(t, "<a|<img|raw HTML", markdownToHTML(t, content.Markdown), path)
		}
	}
	content := renderSource(t, shortNames+inEveryBlock("{{ r.title|safe }}"), sampleWith("request.accept", notify.Object{"request.title": "N<sub>2</sub> in <i>Poa</i>"}))
	require.Equal(t, "N<sub>2</sub> in <i>Poa</i>", content.HTML)
	require.NotContains(t, content.Plain, "<")
}

func TestANameAfterAnAtSignCallsNoChannel(t *testing.T) {
	for name, want := range map[string]string{"channel": "@\u200bchannel", "All": "@\u200bAll", "here.": "@\u200bhere.", "allan": "@allan"} {
		require.Equal(t, want, renderSource(t, block("md_body", `{{ "@{n}".format(n=n) }}`), notify.Object{"n": name}).Markdown)
	}
}

func TestTheAuthorsLinkTagsLeaveThePlainBody(t *testing.T) {
	vars := notify.Object{"url": "https://example.org/", "x": `<a href="y">`}
	for body, want := range map[string]string{
		`See <a href="{{ url }}" class="b">this</a>.<br>`: "See this.", `<a href="/a">b</a> <{{ url }}> {{ x }}`: `b <https://example.org/> <a href="y">`,
		`<a href={{ url }}`: "<a href=https://example.org/",
	} {
		require.Equal(t, "["+want+"]", plainOf(t, body, vars))
	}
}

func TestInveniosNameForTheFolderIsUnderstood(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{
		"t.jinja": block("subject", "A") + block("plain_body", "B"), "email/t.jinja": `{% extends "invenio_notifications/t.jinja" %}` + block("plain_body", "C"),
	})
	content := mustRender(t, r, Query{Names: []string{"t"}, Backend: "email"}, nil)
	require.Equal(t, "AC", content.Subject+content.Plain)
}
