package render

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/docket-project/docket/notify"
)

func save(t testing.TB, dir, name, content string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o750))
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
}

// overridden returns a renderer whose clock stands still until later is called.
func overridden(t testing.TB, files map[string]string) (r *Renderer, dir string, later func()) {
	t.Helper()
	dir = t.TempDir()
	for name, content := range files {
		save(t, dir, name, content)
	}
	r, err := New(dir)
	require.NoError(t, err)
	now := r.folder.scanned
	r.folder.now = func() time.Time { return now }
	return r, dir, func() { now = now.Add(rescanAfter) }
}

func named(names ...string) Query { return Query{Names: names} }

func block(name, body string) string { return "{% block " + name + " %}" + body + "{% endblock %}" }

func mustRender(t testing.TB, r *Renderer, q Query, vars notify.Object) notify.Content {
	t.Helper()
	content, err := r.Render(q, vars)
	require.NoError(t, err, q)
	return content
}

func renderSource(t testing.TB, source string, vars notify.Object) notify.Content {
	t.Helper()
	r, _, _ := overridden(t, map[string]string{"t.jinja": source})
	return mustRender(t, r, named("t"), vars)
}

func TestLookUpOrder(t *testing.T) {
	order := []string{
		"email/sign-in.de-CH.jinja", "email/sign-in.de_CH.jinja", "email/sign-in.de.jinja", "email/sign-in.jinja",
		"sign-in.de-CH.jinja", "sign-in.de.jinja", "sign-in.jinja", "email/generic.de.jinja", "generic.jinja",
	}
	files := map[string]string{"chat/sign-in.jinja": "wrong", "sign-in.fr.jinja": "wrong"}
	for _, name := range order {
		files[name] = block("plain_body", name)
	}
	r, dir, later := overridden(t, files)
	q := Query{Names: []string{"sign-in", "generic"}, Backend: "email"}
	for _, name := range order {
		for _, q.Locale = range []string{"de-CH", "de_CH", "DE-ch"} {
			require.Equal(t, name, mustRender(t, r, q, nil).Plain)
		}
		require.NoError(t, os.Remove(filepath.Join(dir, name)))
		later()
	}
	require.Equal(t, "Bei Example Repository anmelden", mustRender(t, r, q, Sample("sign-in")).Subject)
}

func TestQueriesCannotLeaveTheFolder(t *testing.T) {
	outer := t.TempDir()
	save(t, outer, "secret.jinja", block("plain_body", "secret"))
	save(t, outer, "in/t.jinja", block("plain_body", `{% include "../secret.jinja" %}`))
	r, err := New(filepath.Join(outer, "in"))
	require.NoError(t, err)
	for _, q := range []Query{
		named("../secret"), named(filepath.Join(outer, "secret")), named("_layout"), named(""), {},
		{Names: []string{"secret"}, Backend: ".."}, {Names: []string{"x"}, Locale: "/../../secret"},
	} {
		require.False(t, r.Has(q), q)
		_, err := r.Render(q, nil)
		require.ErrorContains(t, err, "there is no template")
	}
	_, err = r.Render(named("t"), nil)
	require.EqualError(t, err, `t.jinja:1: the template "../secret.jinja" is not found`)
}

func TestUnusableFolderIsRefused(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "file", "")
	for _, name := range []string{"missing", "file"} {
		_, err := New(filepath.Join(dir, name))
		require.ErrorContains(t, err, filepath.Join(dir, name))
	}
}

func TestBrokenOverrideFailsOnlyItsMessagesUntilItIsFixed(t *testing.T) {
	r, dir, _ := overridden(t, map[string]string{
		"t.jinja": block("plain_body", `{% include "_part.jinja" %}`), "_part.jinja": "\n{{ 'a'|uppex }}",
	})
	_, err := r.Render(named("t", "sign-in"), nil)
	require.ErrorContains(t, err, "_part.jinja:2: ")
	require.Len(t, r.Check(), 1)
	mustRender(t, r, named("sign-in"), Sample("sign-in"))

	// The fix has the same size and time, and the clock has not moved.
	before, err := os.Stat(filepath.Join(dir, "_part.jinja"))
	require.NoError(t, err)
	save(t, dir, "_part.jinja", "\n{{ 'a'|upper }}")
	require.NoError(t, os.Chtimes(filepath.Join(dir, "_part.jinja"), before.ModTime(), before.ModTime()))
	require.Equal(t, "A", mustRender(t, r, named("t"), nil).Plain)
	require.Empty(t, r.Check())
}

func TestNewAndChangedFilesArePickedUp(t *testing.T) {
	r, dir, later := overridden(t, nil)
	save(t, dir, "email/new.type.de.jinja", block("plain_body", "eins"))
	q := Query{Names: []string{"new.type"}, Backend: "email", Locale: "de"}
	require.True(t, r.Has(q))
	require.Contains(t, r.Names(), "new.type")
	require.NotContains(t, r.Names(), "_layout")
	require.Equal(t, "eins", mustRender(t, r, q, nil).Plain)
	save(t, dir, "email/new.type.de.jinja", block("plain_body", "zwei"))
	later()
	require.Equal(t, "zwei", mustRender(t, r, q, nil).Plain)
}

func TestLinkedFilesAreFollowed(t *testing.T) {
	r, dir, _ := overridden(t, map[string]string{"..data/t.jinja": block("plain_body", "mounted")})
	require.NoError(t, os.Symlink("..data/t.jinja", filepath.Join(dir, "t.jinja")))
	require.NoError(t, os.Symlink("gone", filepath.Join(dir, "dangling.jinja")))
	require.Equal(t, "mounted", mustRender(t, r, named("t"), nil).Plain)
	require.Len(t, r.Check(), 1)
}

func TestOverrideExtendsTheBuiltInThatItReplaces(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{
		"_layout.jinja": `{% extends "builtin/_layout.jinja" %}{% set accent = "#0f766e" %}` + block("footer", "{{ super() }} Library"),
		"digest.jinja":  `{% extends "digest.jinja" %}`,
	})
	html := mustRender(t, r, named("sign-in"), Sample("sign-in")).HTML
	require.Contains(t, html, "Example Repository. Library")
	require.Contains(t, html, `bgcolor="#0f766e"`)
	_, err := r.Render(named("digest"), Sample("digest"))
	require.ErrorContains(t, err, `write "builtin/digest.jinja"`)
}

func TestCataloguesExtendTheBuiltInOne(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{
		"t.jinja":            block("plain_body", `{{ _("Sign in") }}, {{ _("Unsubscribe") }}, {{ _("Bye %(n)s", n=1) }}`),
		"locales/de.yaml":    "Unsubscribe: Abmelden\nBye %(n)s: Tschüss %(n)s",
		"locales/de-CH.yaml": "Bye %(n)s: Ade %(n)s",
		"locales/fr.yaml":    "Sign in: Entrer\nBye %(n)s: Salut %(nom)s",
	})
	for locale, want := range map[string]string{"de": "Anmelden, Abmelden, Tschüss 1", "de_CH": "Anmelden, Abmelden, Ade 1", "it": "Sign in, Unsubscribe, Bye 1"} {
		require.Equal(t, want, mustRender(t, r, Query{Names: []string{"t"}, Locale: locale}, nil).Plain)
	}
	_, err := r.Render(Query{Names: []string{"t"}, Locale: "fr"}, nil)
	require.ErrorContains(t, err, "locales/fr.yaml:2: ")
	require.Len(t, r.Check(), 1)
}

func TestFilesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	source := "{# a\nb #}\n" + block("subject", "Grüße") + "\n" + block("plain_body", "eins\n{{ 1 +\n1 }}") + "\n"
	crlf := strings.ReplaceAll(source, "\n", "\r\n")
	saved := []string{"\ufeff" + source, crlf}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		encoded, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(crlf)
		require.NoError(t, err)
		saved = append(saved, encoded)
	}
	for _, variant := range saved {
		content := renderSource(t, variant, nil)
		require.Equal(t, []string{"Grüße", "eins\n2"}, []string{content.Subject, content.Plain})
	}
	r, _, _ := overridden(t, map[string]string{"t.jinja": "\nGr\xfc\xdfe"})
	_, err := r.Render(named("t"), nil)
	require.ErrorContains(t, err, "t.jinja: Line 2 is not UTF-8")
}

func TestMissingBlocksAreDerived(t *testing.T) {
	vars := notify.Object{"x": "R&D <b>", "url": "https://example.org/a_b"}
	require.Equal(t, notify.Content{
		Subject: "R&D <b>", Plain: "R&D <b>\n\nSee https://example.org/a_b",
		HTML:     "<p>R&amp;D &lt;b&gt;</p>\n<p>See https://example.org/a_b</p>",
		Markdown: `R\&D \<b\>` + "\n\n" + `See [https\://example.org/a\_b](https://example.org/a_b)`,
	}, renderSource(t, block("plain_body", "{{ x }}\n\nSee {{ url }}"), vars))

	fromHTML := renderSource(t, block("html_body", `<p>{{ x }}</p><a href="{{ url }}">Open</a>`), vars)
	require.Equal(t, "R&D <b>\n\nOpen <https://example.org/a_b>", fromHTML.Plain)
	require.Contains(t, fromHTML.Markdown, `R\&D \<b\>`)
	require.Equal(t, "R&D <b>", renderSource(t, block("md_body", "{{ x }}"), vars).Plain)

	r, _, _ := overridden(t, map[string]string{"t.jinja": "Text outside any block"})
	_, err := r.Render(named("t"), nil)
	require.ErrorContains(t, err, "t.jinja:1: the message has no body")
}

func TestBodiesSeeTheRenderedSubject(t *testing.T) {
	vars := notify.Object{"subject": "", "x": "R&D"}
	content := renderSource(t, block("subject", " About\n{{ x }}")+block("html_body", "{{ subject }}"), vars)
	require.Equal(t, "About R&amp;D", content.HTML)
	require.Equal(t, notify.Object{"subject": "", "x": "R&D"}, vars)
}

func TestConcurrentRendersShareVariablesWhileFilesChange(t *testing.T) {
	r, dir, _ := overridden(t, nil)
	q, vars := named("request.accept"), Sample("request.accept")
	want := mustRender(t, r, q, vars)
	got, errs := make([]notify.Content, 32), make([]error, 32)
	var group sync.WaitGroup
	for i := range got {
		save(t, dir, fmt.Sprintf("t%d.jinja", i), "")
		group.Go(func() {
			r.Has(named("absent"))
			got[i], errs[i] = r.Render(q, vars)
		})
	}
	group.Wait()
	for i := range got {
		require.NoError(t, errs[i])
		require.Equal(t, want, got[i])
	}
	require.Equal(t, Sample("request.accept"), vars)
}

func BenchmarkRender(b *testing.B) {
	r, err := New(b.TempDir())
	require.NoError(b, err)
	const name = "community-submission.accept"
	q, vars := Query{Names: []string{name}, Backend: "email", Locale: "de"}, Sample(name)
	b.ReportAllocs()
	for b.Loop() {
		mustRender(b, r, q, vars)
	}
}
