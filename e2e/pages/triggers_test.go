package pages

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// hostsTypes returns the types that the manual leaves to the host.
func hostsTypes(t *testing.T) (types []string) {
	page, err := os.ReadFile("../../docs/notifications.md")
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "\n### The host's to send\n")
	section, _, _ = strings.Cut(section, "\n#")
	for _, row := range regexp.MustCompile("(?m)^\\| `(.+?)` \\|").FindAllStringSubmatch(section, -1) {
		types = append(types, row[1])
	}
	require.NotEmpty(t, types)
	return types
}

// sendTheHostsTypes sends each with a context that suits them all.
func sendTheHostsTypes(t *testing.T, d *dockettest.Docket) {
	context := JSON{
		"users": []JSON{{"user": 1}}, "record": "r", "draft": d.Get("/api/entities/record/r").Any, "request": d.Submit(), "community": "c", "provider": "git",
		"repository_full_name": "lab/tool", "release_tag": "v1", "error_message": "Too large", "receiver": "2", "permission": "view",
	}
	for _, typ := range hostsTypes(t) {
		d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": typ, "context": context})
	}
}

// everyMishap has a chat hook vanish, one endpoint fail and one go, and a reply come from a wrong address.
func everyMishap(t *testing.T, d *dockettest.Docket) {
	far := dockettest.NewReceiver(t)
	far.Answer("/chat", http.StatusNotFound, "no_service")
	far.Answer("/failing", http.StatusBadGateway, "")
	far.Answer("/gone", http.StatusGone, "")
	d.As("3").Put("/api/user/preferences", JSON{"chat": JSON{"service": "slack", "url": far.URL + "/chat"}})
	replyTo := d.Mail("otto@example.org", "community-submission.submit", d.Submit()).Header.Get("Reply-To")
	d.With("Content-Type", "message/rfc822").Post(http.StatusAccepted, "/api/mail/inbound", "From: other@example.org\r\nTo: "+replyTo+"\r\n\r\nYes\r\n")
	for _, path := range []string{"/failing", "/gone"} {
		d.As("1").Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{"callback_url": far.URL + path})
	}
	for i := range 8 {
		d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "DELETE", "replica": "aws", "uuid": fmt.Sprint("b", i), "version": 1})
	}
}

func TestEveryShippedTypeHasATriggerOrIsTheHostsToSend(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t, Env{"MAIL_REPLY_TO": "docket@example.org"})
	d.Seed()
	everyOccasion(t, d)
	everyMishap(t, d)
	stranger(t, d).get("/sign-in").press("Mail me a link", "email", "ada@example.org")

	var listed []string
	for _, typ := range d.Get("/api/notification-types").List("hits.hits") {
		listed = append(listed, typ.Text(""))
	}
	hosts := hostsTypes(t)
	require.Subset(t, listed, hosts, "the host must be allowed to send them")
	// The built-in templates also cover the types that only Docket may send. Generic ones serve other types.
	builtins, err := render.New("")
	require.NoError(t, err)
	shipped := slices.Concat(listed, slices.DeleteFunc(builtins.Names(), func(name string) bool { return strings.HasPrefix(name, "request.") }))
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		mails := d.SMTP.Messages()
		unsent := slices.DeleteFunc(slices.Clone(shipped), func(typ string) bool {
			return slices.ContainsFunc(mails, func(m smtptest.Message) bool { return m.Header.Get("X-Docket-Type") == typ })
		})
		assert.ElementsMatch(t, hosts, slices.Compact(slices.Sorted(slices.Values(unsent))))
	}, dockettest.Patience, 500*time.Millisecond)
}
