package richtext

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

const pixel = "data:image/png;base64,iVBORw0KGgo="

var examples = map[string]string{
	`<p>hi</p></div></article><div><b>Curator</b> approved this</div><a href="https://example.org/">`: `<p>hi</p><div><b>Curator</b> approved this</div><a href="https://example.org/" rel="nofollow"></a>`,

	`</blockquote></td></tr></table><h1>Reset your password`:     `<h1>Reset your password</h1>`,
	`a<td>b<tr><th>c<caption>d`:                                  `a b  c d`,
	`<table>a<tr>b<td>c<td>d</div>e`:                             `<table><tbody><tr><td>a</td></tr><tr><td>b</td><td>c</td><td>de</td></tr></tbody></table>`,
	`<li>a<li>b`:                                                 `<ul><li>a</li><li>b</li></ul>`,
	`<ol><li>a<ul><li>b</ul><li>c</ol>`:                          `<ol><li>a<ul><li>b</li></ul></li><li>c</li></ol>`,
	`<p>a<b>b<div>c</div>`:                                       `<p>a<b>b</b></p><div>c</div>`,
	`<b><i>a</b>b</i><s>c`:                                       `<b><i>a</i></b>b<s>c</s>`,
	`<div/>a<br/>b`:                                              `<div>a<br>b</div>`,
	`<a href="/a">a<a href="/b">b`:                               `<a href="/a" rel="nofollow">a</a><a href="/b" rel="nofollow">b</a>`,
	`<article id="answer" class="log" style="top:0">a`:           `<div>a</div>`,
	`<details open><summary>Reply</summary>a</details>`:          `<div><div>Reply</div>a</div>`,
	`<form id="a"><button formaction="/x">Accept</button><!-- a`: `<div>Accept&lt;!-- a</div>`,
	`<a href="` + pixel + `"><img src="` + pixel + `"></a>`:      `<img src="` + pixel + `">`,
	`a<script>b</script><textarea></div>`:                        `a&lt;textarea&gt;`,
	"a\x00\xff<p title=\"b":                                      "a\uFFFD&lt;p title=&#34;b",
}

func TestCleanClosesWhatItOpensAndNothingElse(t *testing.T) {
	for markup, want := range examples {
		assert.Equal(t, want, Clean(markup))
	}
}

func TestWellFormedCommentsKeepTheirBytes(t *testing.T) {
	for _, markup := range []string{
		"<p>R&amp;D &lt;b&gt; &#34;it&#39;s&#34;<br>10<sup>6</sup></p>\n<pre>\n  code</pre><hr>",
		`<blockquote dir="rtl"><h2>א</h2><dl><dt>a</dt><dd>b</dd></dl></blockquote><ruby>漢<rt>kan</rt></ruby>`,
		"<table>\n<caption>a</caption><thead><tr><th colspan=\"2\">b</th></tr></thead>\n<tbody><tr><td><p>c</p></td></tr></tbody></table>",
		`<b><p>a</p><p><img src="https://example.org/a.png" alt="A plot"></p></b>`,
	} {
		assert.Equal(t, markup, Stored(markup))
	}
}

func TestIsEmpty(t *testing.T) {
	assert.True(t, IsEmpty(Clean("<p>&nbsp;<br></p><table>")))
	assert.False(t, IsEmpty(Clean(`<img src="/a.png">`)))
	assert.False(t, IsEmpty(Clean("</div>a")))
}

func TestRemoteImagesBecomeLinksInMail(t *testing.T) {
	for markup, want := range map[string]string{
		`<img src="https://example.org/a.png?x=1&y=2" alt="A plot">`:  `<a href="https://example.org/a.png?x=1&amp;y=2" rel="nofollow">A plot</a>`,
		`<IMG SRC=//example.org/a srcset="//example.org/b" width=1/>`: `<a href="//example.org/a" rel="nofollow">//example.org/a</a>`,
		`<a href="/b"><b><img src="/a.png"></b></a>`:                  `<a href="/b" rel="nofollow"><b>/a.png</b></a>`,
		`<table background="/a.png"><td style="background:url(/a)">`:  `<table style="border-collapse:collapse" border="1" cellpadding="4"><tbody><tr><td></td></tr></tbody></table>`,
		`<img src="` + pixel + `">`:                                   `<img src="` + pixel + `" style="max-width:100%;height:auto">`,
	} {
		assert.Equal(t, want, ForMessage(markup, "").HTML)
	}
}

// surroundings are places where pages and mail put a comment, at the mark §.
var surroundings = []string{
	`<article><div>§</div><form><button>after</button></form></article>`,
	`<table><tbody><tr><td><blockquote>§</blockquote><p>after</p></td></tr></tbody></table>`,
	`<ul><li><div>§</div>after</li></ul><dl><dd>after</dd></dl>`,
}

// checkBox has a parser that follows the HTML standard read a comment in its
// surroundings. That must find the very elements that were written.
func checkBox(t *testing.T, markup string) {
	clean := Clean(markup)
	again, loss := Accept(clean)
	require.Equal(t, clean, again, "%q", markup)
	require.Empty(t, loss, "%q cannot be saved back", markup)
	mail := ForMessage(markup, "").HTML
	for _, around := range surroundings {
		for _, comment := range []string{clean, mail, ForPage(markup)} {
			page := "<html><head></head><body>" + strings.Replace(around, "§", comment, 1) + "</body></html>"
			tree, err := html.Parse(strings.NewReader("<!DOCTYPE html>" + page))
			require.NoError(t, err)
			tree.RemoveChild(tree.FirstChild)
			for n := range tree.Descendants() {
				if comment == mail && isElement(n, "img") {
					require.True(t, isEmbedded(attribute(n, "src")), "%q", markup)
				}
			}
			lines := strings.NewReplacer("\n", "", "&#13;", "") // a browser drops the first in a <pre>
			require.Equal(t, lines.Replace(page), lines.Replace(write(tree)), "%q", markup)
		}
	}
}

func TestRandomTagsStayInTheirBox(t *testing.T) {
	parts := []string{"x", " ", "\n", `<a href="/a">`, `<img src="/a">`, `<bdo id="a">`, "<col>", "<colgroup>", "<svg>", "<select>", "</body>", "<", "&",
		"<math>", "<mfrac>", "</math>", "<mn>1</mn>", "<y ", ">", "https://example.org/a", "א", `<span style="text-decoration:line-through;white-space:pre">`,
		`<p style="mso-list:l0 level2"><span style="mso-list:Ignore">2.</span>`, "<!--", "-->", "<font>", "<xmp>", "</xmp>"}
	for name := range strings.FieldsSeq("a article b blockquote br caption dd div dl dt h1 h2 hr li ol p pre rt ruby s span summary sup table tbody td th thead tr ul") {
		parts = append(parts, "<"+name+">", "<"+name+">", "</"+name+">")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 3000 {
		markup := strings.Repeat("<div>", round%2*(maxDepth-5))
		for range 1 + random.IntN(30) {
			markup += parts[random.IntN(len(parts))]
		}
		checkBox(t, markup+"end")
		_, loss := Accept(markup)
		require.NotEqual(t, lossTangled, loss, "%q needed too many passes", markup)
	}
}

// hostile are comments of some length, made to be costly.
func hostile(length int) (all []string) {
	for _, part := range []string{"<div>", "<b>", "<table>x", "<ul><li>", "<li><dd>", `<a href="/"><table>`, "</p>", "<td>", `<b title="a"><p>x`, "<a>",
		"<y ", "<y <b>", "<!--", "http://a.b ", "http://a", "<blockquote>a<br>", "<sup>a", `<table><td colspan=999 rowspan=999>a<tr>`, "<math><mi>x</mi></math>"} {
		all = append(all, strings.Repeat(part, length/len(part))+"end")
	}
	return all
}

func TestHostileNestingIsFlattenedAndKeepsItsText(t *testing.T) {
	for _, markup := range hostile(20_000) {
		clean := Clean(markup)
		assert.Contains(t, clean, "end")
		assert.Less(t, len(clean), 6*len(markup), markup[:20])
		assert.Less(t, len(Plain(markup)), 6*len(markup)+5*maxFillers, markup[:20])
		checkBox(t, markup) // its parser refuses a depth of 512
	}
}

func FuzzCommentStaysInItsBox(f *testing.F) {
	for markup := range examples {
		f.Add(markup)
	}
	for _, c := range meanings {
		f.Add(c.written)
	}
	f.Fuzz(checkBox)
}

func BenchmarkClean(b *testing.B) {
	for _, markup := range append(hostile(100_000), "<p>Well documented. <b>Thank you!</b></p>") {
		b.Run(markup[:8], func(b *testing.B) {
			for b.Loop() {
				Clean(markup)
			}
		})
	}
}
