package render

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func builtIn(t *testing.T) *Renderer {
	r, err := New("")
	require.NoError(t, err)
	require.Empty(t, r.Check())
	return r
}

// everyType lists each notification type with its generic fallback.
func everyType() [][]string {
	var all [][]string
	for _, prefix := range strings.Fields(`community-submission community-inclusion user-access-request guest-access-request
		record-deletion file-modification quota-increase community-invitation community-membership-request subcommunity-request
		subcommunity-invitation-request user-moderation ownership-transfer record-claim operator-defined`) {
		for _, action := range strings.Fields("submit accept decline cancel expire remind action") {
			name := prefix + "." + action
			if strings.HasPrefix(prefix, "subcommunity") && action == "submit" {
				name = prefix + ".create"
			}
			all = append(all, []string{name, "request." + action})
		}
	}
	for _, name := range strings.Fields(`guest-access-request.submitted guest-access-request-token.create comment-request-event.create
		comment-request-event.reply request-reviewer.assign grant-user-access.create repository-release.success
		repository-release.failure repository-release.community-required repository-release.community-submitted digest sign-in mail-reply.notice
		subscription.failing subscription.disabled new-endorsement endorsement-update SUBMISSION_APPROVAL_REQUESTED
		SUBMISSION_APPROVAL_INVITE SUBMISSION_CHANGES_REQUESTED SUBMISSION_SUBMISSION_SUCCESS SUBMISSION_SUBMISSION_CANCELLED`) {
		all = append(all, []string{name})
	}
	return all
}

func requireNoLeftovers(t *testing.T, name string, c notify.Content) {
	t.Helper()
	for _, text := range []string{c.Subject, c.Plain, c.Markdown, c.HTML} {
		require.NotEmpty(t, text, name)
		require.NotRegexp(t, `[{}]|%\(|None|True|False|“”|„“|\S  \S|\w \.|href=""|\]\(\)|\n\n\n`, text, name)
	}
	require.NotRegexp(t, `:$`, c.Subject, name)
}

func TestEveryTypeReadsInBothLanguages(t *testing.T) {
	r := builtIn(t)
	for _, names := range everyType() {
		english := mustRender(t, r, Query{Names: names}, Sample(names[0]))
		german := mustRender(t, r, Query{Names: names, Locale: "de"}, Sample(names[0]))
		for _, c := range []notify.Content{english, german} {
			requireNoLeftovers(t, names[0], c)
			for _, body := range []string{c.HTML, c.Plain} {
				require.Contains(t, body, sampleSite+"/preferences")
				require.Contains(t, body, sampleSite+"/unsubscribe/sample")
			}
		}
		require.NotEqual(t, english.Markdown, german.Markdown)
		require.Contains(t, german.HTML, `<html lang="de">`)
	}
}

func TestEveryTypeReadsWithoutWhatIsOptional(t *testing.T) {
	r := builtIn(t)
	for _, names := range everyType() {
		vars := Sample(names[0])
		vars["links"] = notify.Object{"preferences": "", "unsubscribe": ""}
		vars["recipient"] = notify.Object{"data": notify.Object{"email": "guest@example.org"}}
		vars["link_metadata"], vars["resource_metadata"], vars["event_metadata"] = []any{}, notify.Object{}, notify.Object{"comment": nil}
		context := notify.Lookup(vars, "notification.context").(notify.Object)
		for _, key := range strings.Fields("comment executing_user role message access_url result_url summary draft community warnings error_message more") {
			delete(context, key)
		}
		if request, ok := context["request"].(notify.Object); ok {
			request["expires_at"], request["payload"], request["description"] = nil, nil, nil
			if slices.Contains([]any{"operator-defined", "record-deletion", "file-modification", "subcommunity-invitation"}, request["type"]) {
				request["topic"] = nil
			}
			if request["type"] == "operator-defined" {
				request["receiver"], request["title"] = nil, ""
			}
		}
		content := mustRender(t, r, Query{Names: names}, vars)
		requireNoLeftovers(t, names[0], content)
		require.NotContains(t, content.HTML+content.Plain, "Unsubscribe")
	}
}

// poison appends markup to every text that a user could have written.
func poison(value any, with string) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			poison(item, with)
		}
	case notify.Object:
		for key, item := range v {
			text, ok := item.(string)
			if !ok {
				poison(item, with)
			} else if !slices.Contains([]string{"type", "kind", "rel", "created", "expires_at", "content"}, key) && !strings.HasPrefix(text, "http") && !strings.HasPrefix(text, "<p>") {
				v[key] = strings.TrimSuffix(text, with) + with
			}
		}
	}
}

func TestHostileTextStaysTextInEveryBuiltIn(t *testing.T) {
	r := builtIn(t)
	for _, names := range everyType() {
		vars := Sample(names[0])
		poison(vars, " <img src=x> **bold** [a](https://evil.example) @channel\n# {x} %(y)s")
		content := mustRender(t, r, Query{Names: names}, vars)
		require.NotContains(t, content.Subject, "\n")
		require.Contains(t, content.Plain, "<img src=x>")
		require.NotContains(t, content.HTML, "<img")
		require.NotRegexp(t, `<strong>bold|<h1|raw HTML|href="https://evil|@channel`, markdownToHTML(t, content.Markdown), names)
	}
}

func TestNothingLacksGerman(t *testing.T) {
	lib := &library{}
	german, err := lib.messages([]string{"de"})
	require.NoError(t, err)
	used := map[string]bool{}
	for name, f := range builtins() {
		require.NoError(t, f.load())
		if f.template == nil {
			continue
		}
		for _, message := range f.template.Messages {
			require.NotEmpty(t, german[message.Name], "%s:%d", name, message.Line)
			used[message.Name] = true
		}
	}
	for english, translation := range builtins()["locales/de.yaml"].messages { // web tests the pages' files
		require.True(t, used[english], "no template uses %q", english)
		require.Equal(t, strings.Count(english, "%("), strings.Count(translation, "%("), english)
	}
}

func TestWordingFollowsTheContext(t *testing.T) {
	r := builtIn(t)
	for _, c := range []struct {
		name, path string
		value      any
		want       string
	}{
		{"request.cancel", "executing_user.id", "system", "has been deleted"},
		{"community-invitation.cancel", "executing_user.id", "system", "has been deleted"},
		{"request.accept", "executing_user.id", "system", "Example Repository has accepted"},
		{"request.remind", "request.expires_at", "2027-07-01T22:30:00Z", "July 2, 2027, 00:30 CEST"},
		{"guest-access-request.accept", "access_url", "https://example.org/s", "Open the record:\nhttps://example.org/s"},
		{"guest-access-request.accept", "access_url", nil, "View the request:\n" + sampleSite + "/requests/42"},
		{"repository-release.success", "warnings", []any{"a", "b"}, "Warnings: a; b"},
		{"digest", "period", "weekly", "Your weekly digest: 5 notifications"},
		{"SUBMISSION_SUBMISSION_CANCELLED", "executing_user", sampleAuthor(), "Mira Okafor has cancelled"},
	} {
		vars := Sample(c.name)
		notify.Set(vars, "notification.context."+c.path, c.value)
		content := mustRender(t, r, named(c.name), vars)
		require.Contains(t, content.Subject+content.Plain, c.want)
	}
}

func TestTheLongestCommentRenders(t *testing.T) {
	r := builtIn(t)
	vars := Sample("SUBMISSION_CHANGES_REQUESTED")
	notify.Set(vars, "event_metadata.comment", strings.Repeat("\n", 100_000-3)+"end")
	require.Contains(t, mustRender(t, r, named("SUBMISSION_CHANGES_REQUESTED"), vars).Plain, "> end")

	vars = Sample("request.accept")
	notify.Set(vars, "notification.context.comment", strings.Repeat(`"é'<br>`, 100_000/7))
	require.Equal(t, 100_000/7, strings.Count(mustRender(t, r, named("request.accept"), vars).Plain, `> "é'`))
}

func TestEachKindOfEndorsementHasItsOwnWording(t *testing.T) {
	r, seen := builtIn(t), map[string]bool{}
	for _, kind := range strings.Fields("unknown endorsement review relationship result tentative_accept tentative_reject accept reject undo flag undelivered") {
		vars := Sample("endorsement-update")
		notify.Set(vars, "notification.context.kind", kind)
		for _, locale := range []string{"en", "de"} {
			content := mustRender(t, r, Query{Names: []string{"endorsement-update"}, Locale: locale}, vars)
			requireNoLeftovers(t, kind, content)
			require.False(t, seen[content.Subject], kind)
			seen[content.Subject] = true
		}
	}
}
