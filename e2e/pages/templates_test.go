package pages

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// sitesLetter uses the constructs of InvenioRDM's templates. Each file that extends it adds its own name.
const sitesLetter = `{% set r = notification.context.request %}
{% set said = notification.context.message | safe if notification.context.message else "" %}
{% set names = {"ui": config.SITE_UI_URL, "id": r.id, "who": r.created_by, "desk": config.DESK.phone} %}
{% block subject %}{{ _("Letter from {who}").format(**names) }}{% endblock %}
{% block plain_body %}
File {{ file }}, said [{{ said }}], call {{ "{desk}".format(**names) }}
{{ invenio_url_for("invenio_notifications_settings.index") }}
{{ invenio_url_for("invenio_app_rdm_requests.user_dashboard_request_view", request_pid_value=r.id) }}
{{ invenio_url_for("invenio_app_rdm_requests.community_dashboard_request_view", pid_value=r.receiver.slug, request_pid_value=r.id) }}
{{ invenio_url_for("invenio_app_rdm_requests.community_dashboard_membership_request_view", pid_value=r.receiver.slug, request_pid_value=r.id) }}
{{ "{ui}/me/requests/{id}".format(**names) }} {{ "{ui}/account/settings/notifications".format(**names) }}
{% if r.receiver.slug %}{{ "{ui}/communities/{slug}/requests/{id}".format(slug=r.receiver.slug, **names) }}{% endif %}
{% endblock %}`

func TestASiteBringsInvenioRDMsTemplates(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	save := func(name, content string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	save("_letter.jinja", sitesLetter)
	for _, name := range strings.Fields(`guest-access-request.submitted guest-access-request.submit guest-access-request.decline guest-access-request.cancel community-invitation.submit
		community-invitation.decline community-submission.submit comment-subcommunity-request.create`) {
		save(name+".jinja", `{% extends "_letter.jinja" %}{% set file = "`+name+`" %}`)
	}
	save("docket.yaml", "template_config:\n  DESK: {phone: +41227670000}\n  KINDS: [1.10, 0123, 2027-03-01, 3, true, null, {1: a}]\n"+
		"builders:\n  guest-access-request.cancel: {recipients: [{key: request.created_by}], filters: [preferences]}\n")
	d := dockettest.Up(t, Env{"TEMPLATES_DIR": dir, "CONFIG": filepath.Join(dir, "docket.yaml")})
	d.Seed()
	readers := map[string]*visitor{"guest": stranger(t, d), "ada": signedIn(t, d, "1"), "cleo": signedIn(t, d, "2")}
	gets := func(reader, typ, id string, words ...string) string {
		t.Helper()
		m := d.Mail(reader+"@example.org", typ, id)
		for _, word := range append(words, "call +41227670000") {
			assert.Contains(t, m.Plain, word)
		}
		for _, link := range links.FindAllString(m.Plain, -1) {
			page, want := readers[reader].get(link), "/requests/"+id
			if !strings.Contains(link, id) {
				want = map[bool]string{true: "/unsubscribe", false: "/preferences"}[reader == "guest"]
			}
			assert.Equal(t, []any{http.StatusOK, want}, []any{page.status, page.path}, "%s to %s: %s", typ, reader, link)
		}
		return m.Subject
	}

	id := ask(t, d, "guest-access-request", "guest", nil)
	gets("guest", "guest-access-request.submitted", id, "File guest-access-request.submitted")
	assert.Equal(t, "Letter from guest@example.org", gets("cleo", "guest-access-request.submit", id))
	d.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/decline", JSON{"payload": JSON{"content": "<p>That's all</p>"}})
	gets("guest", "guest-access-request.decline", id, "said [That's all]")

	id = ask(t, d, "guest-access-request", "withdrawn", nil)
	_, token, _ := strings.Cut(linkIn(t, d.Mail("guest@example.org", "guest-access-request.submitted", id).Plain, "access_request_token"), "?")
	d.With("Authorization", "").Post(http.StatusOK, "/api/requests/"+id+"/actions/cancel?"+token, nil)
	gets("guest", "guest-access-request.cancel", id)

	id = ask(t, d, "community-invitation", "invite", JSON{"payload": JSON{"message": "<p>Do join</p>"}})
	gets("cleo", "community-invitation.submit", id, "said [Do join]")
	d.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/decline", nil)
	gets("ada", "community-invitation.decline", id, "said []")

	gets("cleo", "community-inclusion.submit", ask(t, d, "community-inclusion", "include", nil), "File community-submission.submit")
	id = ask(t, d, "subcommunity", "sub", nil)
	comment(d, "1", id, "", "Hello")
	gets("cleo", "comment-request-event.create", id, "File comment-subcommunity-request.create")

	out, err := d.Command("templates", "check").CombinedOutput()
	require.NoError(t, err, "%s", out)
	save("sign-inn.jinja", "{% block plain_body %}{{ config.KINDS }}{{ config.UNSET }}{% endblock %}")
	out, err = d.Command("templates", "check").CombinedOutput()
	require.Error(t, err)
	assert.Regexp(t, `(?s)config\.UNSET is not set.*sign-inn\.jinja: no type will ever use this file.*did you mean sign-in\?`, string(out))
	out, err = d.Command("templates", "preview", "sign-inn", "--block", "plain_body").Output()
	require.NoError(t, err)
	assert.Equal(t, "[1.10, '0123', '2027-03-01', 3, True, None, {'1': 'a'}]\n", string(out))
}
