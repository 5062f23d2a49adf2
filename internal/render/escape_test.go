package render

import (
	"bytes"
	"html"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/yuin/goldmark"
	gfm "github.com/yuin/goldmark/extension"

	"github.com/docket-project/docket/notify"
)

var (
	commonMark = goldmark.New(goldmark.WithExtensions(gfm.GFM))
	anyTag     = regexp.MustCompile(`<[^>]*>`)
)

func markdownToHTML(t testing.TB, source string) string {
	var out bytes.Buffer
	require.NoError(t, commonMark.Convert([]byte(source), &out))
	return strings.TrimSpace(out.String())
}

func inEveryBlock(body string) string {
	return block("subject", body) + block("html_body", body) + block("plain_body", body) + block("md_body", body)
}

func TestEachBlockEscapesForItsMediumHoweverAValueGetsThere(t *testing.T) {
	for _, body := range []string{
		`{{ x }}`, `{{ x|e }}`, `{{ x|e|safe }}`, `{{ (x|e).split("!")|join|safe }}`, `{{ _(x) }}`, `{{ _("%(a)s", a=x) }}`, `{{ _("%(a)s", a=x)|safe }}`,
		`{{ "{}".format(x) }}`, `{{ _("{a}").format(a=x) }}`, `{{ _("%(a)s{b}", a=x).format(b="") }}`, `{{ "%s" % x }}`,
		`{{ early }}`, `{{ captured|safe }}`, `{% include "_part.jinja" %}`, `{{ self.shared() }}`, `{{ ""|safe ~ x }}`, `{{ [x]|join(","|safe) }}`,
	} {
		r, _, _ := overridden(t, map[string]string{
			"_part.jinja": "{{ x }}",
			"t.jinja":     `{% set early = _("%(a)s", a=x) %}{% set captured %}{{ x }}{% endset %}` + block("shared", "{{ x }}") + inEveryBlock(body),
		})
		require.Equal(t, notify.Content{
			Subject: "R&D <b> *{b}* 5% @channel", Plain: "R&D <b> *{b}* 5% @channel",
			HTML: "R&amp;D &lt;b&gt; *{b}* 5% @channel", Markdown: `R\&D \<b\> \*{b}\* 5% @` + "\u200bchannel",
		}, mustRender(t, r, named("t"), notify.Object{"x": "R&D <b> *{b}* 5% @channel"}), body)
	}
}

func TestTheAuthorsMarkupIsKept(t *testing.T) {
	content := renderSource(t, block("html_body", `{{ _("<b>%(x)s</b>", x=x) }}{{ "<i>{}</i>".format(x) }}{{ x|safe }}{{ "<" }}`), notify.Object{"x": "<hr>"})
	require.Equal(t, "<b>&lt;hr&gt;</b><i>&lt;hr&gt;</i><hr>&lt;", content.HTML)
}

func TestSubjectStaysOnOneLine(t *testing.T) {
	content := renderSource(t, inEveryBlock("\n {{ x }}\n"), notify.Object{"x": "a\r\nBcc: b@example.org\u2028c\x00\u0085d"})
	require.Equal(t, "a Bcc: b@example.org c d", content.Subject)
}

func TestUserTextIsInertInMarkdown(t *testing.T) {
	parts := strings.Fields("* ** _ ` ``` ~~ [ ] ( ) ! < > <b> &amp; # - + = === --- 1. 2) | : \\ \" a b 7 @channel <!here> " +
		"[a](https://example.org) ![a](b) https://example.org www.example.org a@example.org [a]: [x]")
	parts = append(parts, " ", " ", "    ", "\t", "\n", "\n", "\n\n", "\r")
	r, _, _ := overridden(t, map[string]string{
		"start.jinja": block("md_body", "{{ x }}."), "middle.jinja": block("md_body", "Text {{ x }}."), "quote.jinja": block("md_body", "> {{ x }}."),
	})
	squeeze := func(s string) string { return strings.Join(strings.Fields(strings.ReplaceAll(s, "\u200b", "")), "") }
	random := rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		var x string
		for range 1 + random.IntN(8) {
			x += parts[random.IntN(len(parts))]
		}
		x += "z"
		for name, before := range map[string]string{"start": "", "middle": "Text", "quote": ""} {
			source := mustRender(t, r, named(name), notify.Object{"x": x}).Markdown
			page := markdownToHTML(t, source)
			if name == "quote" {
				page = strings.TrimSuffix(strings.TrimPrefix(page, "<blockquote>"), "</blockquote>")
			}
			for _, tag := range anyTag.FindAllString(page, -1) {
				require.Contains(t, []string{"<p>", "</p>", "<br>"}, tag, "%q became %q", x, source)
			}
			shown := html.UnescapeString(anyTag.ReplaceAllString(page, ""))
			require.Equal(t, squeeze(before+x+"."), squeeze(shown), "%q became %q", x, source)
			require.NotContains(t, shown, "@channel")
		}
	}
}

func TestLinksWorkAndCannotBeLeft(t *testing.T) {
	for url, want := range map[string]string{
		"https://example.org/a_b_c?x=1&y=~2#top": "https://example.org/a_b_c?x=1&amp;y=~2#top",
		"https://example.org/?to=a@example.org":  "https://example.org/?to=a@example.org",
		"https://example.org/a) @all [b](c":      "https://example.org/a%29%20%40all%20%5Bb%5D%28c",
		" JavaScript:alert(1)":                   "#",
	} {
		for _, body := range []string{"[{{ x }}]({{ url }})", `{{ _("[{x}]({url})").format(x=x, url=url) }}`} {
			content := renderSource(t, block("md_body", body+" {{ x }}"), notify.Object{"x": "*a]", "url": url})
			require.Equal(t, `<p><a href="`+want+`">*a]</a> *a]</p>`, markdownToHTML(t, content.Markdown))
		}
	}
	content := renderSource(t, block("md_body", "<{{ a }}> <{{ b }}>")+block("html_body", `<a href="{{ c }}" title='{{ d }}'>`),
		notify.Object{"a": "https://example.org/a_b", "b": "!channel", "c": "java\tscript:x", "d": `'"`})
	require.Equal(t, `<https://example.org/a_b> \<!channel>`, content.Markdown)
	require.Equal(t, `<a href="#" title='&#39;&#34;'>`, content.HTML)
}

func TestRichTextIsHTMLOnlyInHTML(t *testing.T) {
	content := renderSource(t, inEveryBlock("{{ x|richtext }}{{ absent|richtext }}"), notify.Object{
		"x": `<p onclick="x()">R&amp;D <em>*now*</em> &lt;b&gt;</p><script>x()</script><p><a href="https://example.org/">see</a></p>`,
	})
	require.Equal(t, `<p>R&amp;D <em>*now*</em> &lt;b&gt;</p><p><a href="https://example.org/" rel="nofollow">see</a></p>`, content.HTML)
	require.Equal(t, "R&D *now* <b>\n\nsee <https://example.org/>", content.Plain)
	require.Equal(t, "<p>R&amp;D <em>\u200b*now*\u200b</em> &lt;b&gt;</p>\n"+`<p>see &lt;<a href="https://example.org/">https://example.org/</a>&gt;</p>`, markdownToHTML(t, content.Markdown))
}
