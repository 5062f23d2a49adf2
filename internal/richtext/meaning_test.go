package richtext

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

// wordItem is a paragraph of a list in the shape that Word copies.
func wordItem(level, font, marker, text string) string {
	return `<p class=MsoListParagraph style='text-indent:-18pt;mso-list:l0 level` + level + ` lfo1'><![if !supportLists]><span style='font-family:` + font +
		`'><span style='mso-list:Ignore'>` + marker + `<span style='font:7.0pt "Times New Roman"'>&nbsp;&nbsp; </span></span></span><![endif]>` + text + "<o:p></o:p></p>\n"
}

const quarter = `<math><mfrac><mn>1</mn><mn>4</mn></mfrac></math>`

// meanings are comments with their clean HTML and their plain text. An empty clean is what was written.
var meanings = []struct{ written, clean, plain string }{
	// Raised, lowered and struck text.
	{`10<sup>6</sup> reads, 10<sup>−3</sup> M, CO<sub>2</sub>`, "", "10⁶ reads, 10⁻³ M, CO₂"},
	{`10<sup>6.5</sup>, T<sub>max</sub> and x<sup>a</sup>b, e<sup>x<sup>2</sup></sup>`, "", "10^(6.5), T_max and x^(a)b, e^(x²)"},
	{`the 2<sup>nd</sup> Kit<sup>®</sup><sub></sub> works<sup>[3]</sup>`, "", "the 2nd Kit® works[3]"},
	{`m<sup>2 </sup>each`, "", "m² each"},
	{`Use <s>GPL</s> MIT`, "", "Use ~~GPL~~ MIT"},
	{`<del><p>a <b>b</b></p><p>c</p></del>d`, "", "~~a b~~\n\n~~c~~\n\nd"},
	{`<p>a <s>b</p><p>c</s> d</p>`, `<p>a <s>b</s></p><p><s>c</s> d</p>`, "a ~~b~~\n\n~~c~~ d"},
	{`Use <span style="text-decoration: line-through;">GPL</span> MIT`, `Use <s>GPL</s> MIT`, "Use ~~GPL~~ MIT"},
	{`<p style="TEXT-DECORATION-LINE:underline line-through!important">a<p>b`, `<p><s><u>a</u></s></p><p>b</p>`, "~~a~~\n\nb"},
	{`10<span style="vertical-align:super">-</span><span style="font-size:60%;vertical-align:super">2.5</span>`, `10<sup>-2.5</sup>`, "10^(-2.5)"},
	{`H<span style="position:relative;top:3.0pt;mso-text-raise:-3.0pt">2</span>O`, `H<sub>2</sub>O`, "H₂O"},
	{`<style><!-- @list l0 {a:b} span.s1, .c2 {text-decoration: line-through} @media print {.c3 {display:none}} --></style><span class="s1">a</span> <span class="c3">b</span>`, `<s>a</s> b`, "~~a~~ b"},

	// Google Docs, Word and LibreOffice.
	{
		`<meta charset="utf-8"><b style="font-weight:normal;" id="docs-internal-guid-1"><p dir="ltr"><span style="font-weight:400;color:#000000;background-color:transparent;vertical-align:baseline;white-space:pre-wrap;">Do </span><span style="font-weight:700;font-style:italic">not</span></p></b>`,
		`<p dir="ltr">Do <b><i>not</i></b></p>`, "Do not",
	},
	{`<p>in <span class=msoDel><del cite="mailto:A">3</del></span><span class=msoIns><ins cite="mailto:A">4</ins></span> weeks</p>`, `<p>in <del>3</del><ins>4</ins> weeks</p>`, "in ~~3~~4 weeks"},
	{`<span class="TextRun TrackChangeTextDeletion">a</span>b`, `<del>a</del>b`, "~~a~~b"},
	{`<p>a<span style='display:none;mso-hide:all'> private</span><span hidden>x</span><i style="visibility:hidden">y</i></p>`, `<p>a</p>`, "a"},
	{`<p>5 <span style='font-family:Symbol'>m</span>g <font face="Symbol">&#xf0b3;</font> 2 <span style="font-family:Wingdings">J</span></p>`, `<p>5 μg ≥ 2 ☺</p>`, "5 μg ≥ 2 ☺"},
	{`<p>rows <span style="background:yellow">2</span>, <font color="#ff0000">3</font>, <span style="color:#1F497D;background:#fafafa">4</span></p>`, `<p>rows <mark>2</mark>, <mark>3</mark>, 4</p>`, "rows *2*, *3*, 4"},
	{"<html><head><title>Notes</title><xml><w:View>Normal</w:View></xml></head><body><!--StartFragment--><span>one\nline</span><!--EndFragment--></body></html>", "one line", "one line"},
	{`<header>a</header><center>b</center>`, `<div>a</div><div>b</div>`, "a\nb"},

	// Lists.
	{`<ol start="4"><li>a</li><li value="9">b</li><li>c</li></ol>`, "", "4. a\n9. b\n10. c"},
	{`<ol reversed><li>a<li>b</ol>`, `<ol reversed="reversed"><li>a</li><li>b</li></ol>`, "2. a\n1. b"},
	{`<ol style="list-style-type: upper-roman" start="-1"><li>a<li>b<li>c</ol>`, `<ol start="-1" type="I"><li>a</li><li>b</li><li>c</li></ol>`, "-1. a\n0. b\nI. c"},
	{`<ol><li><p>a</p><ol type="a" start="26"><li>b<br>c</li><li>d</li></ol></li><li>e<ul><li>f</li></ul></li></ol>`, "", "1. a\n   z. b\n      c\n   aa. d\n2. e\n   - f"},
	{`<ol><li>a</li><ol><li style="list-style-type:lower-alpha">b</li></ol><li>c</li></ol>`, `<ol><li>a</li><ol><li type="a">b</li></ol><li>c</li></ol>`, "1. a\n   a. b\n2. c"},
	{`<ul><li><input type="checkbox" checked>a<li><input type="checkbox">b</ul>`, `<ul><li>☑ a</li><li>☐ b</li></ul>`, "- ☑ a\n- ☐ b"},
	{
		wordItem("1", "Arial", "4.", "a") + wordItem("2", "Arial", "h)", "b") + wordItem("2", "Arial", "i)", "c") + wordItem("3", "Wingdings", "§", "d") + wordItem("1", "Arial", "7.", "e"),
		`<ol start="4"><li>a<ol type="a" start="8"><li>b</li><li>c<ul><li>d</li></ul></li></ol></li><li value="7">e</li></ol>`, "4. a\n   h. b\n   i. c\n      - d\n7. e",
	},
	{wordItem("1", "Symbol", "·", "a") + wordItem("2", "Arial", "2.1", "b"), `<ul><li>a<dl><dd>2.1 b</dd></dl></li></ul>`, "- a\n    2.1 b"},

	// What editors draw with a style sheet of their own.
	{
		`<ol><li data-list="ordered"><span class="ql-ui"></span>a</li><li data-list="ordered" class="ql-indent-1">b</li><li data-list="bullet">c</li><li data-list="checked">d</li><li data-list="ordered">e</li></ol>`,
		`<ol><li>a<ol type="a"><li>b</li></ol></li></ol><ul><li>c</li><li>☑ d</li></ul><ol start="2"><li>e</li></ol>`, "1. a\n   a. b\n\n- c\n- ☑ d\n\n2. e",
	},
	{`<ol start="4"><li data-list="ordered">a</li></ol>`, `<ol start="4"><li>a</li></ol>`, "4. a"},
	{`<ul data-checked="false"><li>a</li><li class="ql-indent-1">b</li></ul>`, `<ul><li>☐ a<ul><li>☐ b</li></ul></li></ul>`, "- ☐ a\n  - ☐ b"},
	{`<ul><li aria-checked="true"><p>a</p></li><li data-checked="false"><input type="checkbox">b</li></ul>`, `<ul><li><p>☑ a</p></li><li>☐ b</li></ul>`, "- ☑ a\n- ☐ b"},
	{`<ul class="tox-checklist"><li class="tox-checklist--checked">a</li><li>b</li></ul>`, `<ul><li>☑ a</li><li>☐ b</li></ul>`, "- ☑ a\n- ☐ b"},
	{`<div class="ql-code-block-container"><div class="ql-code-block">if a:</div><div class="ql-code-block">  b</div></div>`, `<pre><div>if a:</div><div>  b</div></pre>`, "if a:\n  b"},
	{`<p><span class="ql-formula" data-value="a<b^2"></span></p>`, `<p>\(a&lt;b^2\)</p>`, `\(a<b^2\)`},
	{`0.<span style="text-decoration:overline">36</span>`, "0.3\u03056\u0305", "0.3\u03056\u0305"},
	{
		`(https://doi.org/10.5555/(SICI)1(1999)5:1<14::AID-X4>3.0.CO;2-G)`,
		`(<a href="https://doi.org/10.5555/%28SICI%291%281999%295:1%3C14::AID-X4%3E3.0.CO;2-G" rel="nofollow">https://doi.org/10.5555/(SICI)1(1999)5:1&lt;14::AID-X4&gt;3.0.CO;2-G</a>)`,
		`(https://doi.org/10.5555/(SICI)1(1999)5:1<14::AID-X4>3.0.CO;2-G)`,
	},

	// Tables, quotations, code and ruby.
	{
		`<table><tbody><tr><th colspan="2">a</th><th>b</th></tr><tr><td rowspan="2">c</td><td></td><td><p>d</p><p>e</p></td></tr><tr><td>1</td><td>2</td></tr></tbody></table>`, "",
		"| a | ← | b |\n| c |  | d; e |\n| ↑ | 1 | 2 |",
	},
	{`<blockquote><p>a</p><p>b</p></blockquote><p>No: <q>c</q></p>`, "", "> a\n>\n> b\n\nNo: “c”"},
	{"<pre class=\"language-go x\"><code class=\"language-go\">if a &lt; b {\n\tgo(\"https://example.org\")\n    c  = 1\n}</code></pre>",
		"<pre class=\"language-go\"><code class=\"language-go\">if a &lt; b {\n\tgo(&#34;https://example.org&#34;)\n    c  = 1\n}</code></pre>", "if a < b {\n\tgo(\"https://example.org\")\n    c  = 1\n}"},
	{`<div style="font-family:Consolas,monospace;white-space:pre"><div><span style="color:#0000ff">if</span> a:</div><div>    b</div></div>`, `<pre><div>if a:</div><div>    b</div></pre>`, "if a:\n    b"},
	{`<ruby>漢<rp>(</rp><rt>kan</rt><rp>)</rp></ruby> <kbd>Esc</kbd> <abbr title="n: 3">N</abbr>`, "", "漢(kan) Esc N (n: 3)"},
	{`a <bdo dir="rtl">bc</bdo> <span style="direction:rtl">d</span>`, `a <bdo dir="rtl">bc</bdo> <span dir="rtl">d</span>`, "a \u202ebc\u202c \u2067d\u2069"},

	// Formulas.
	{"a " + quarter + " share", "a 1/4 share", "a 1/4 share"},
	{"2" + quarter, "2 1/4", "2 1/4"},
	{`<math><mn>2</mn><mfrac><mn>1</mn><mn>4</mn></mfrac><mo>&lt;</mo><mrow><mfrac><mn>1</mn><mi>n</mi></mfrac></mrow><mi>x</mi></math>`, "2 1/4 &lt; (1/n)x", "2 1/4 < (1/n)x"},
	{`<math><mfrac><mrow><mi>a</mi><mo>+</mo><mi>b</mi></mrow><msqrt><msup><mover><mi>x</mi><mo>¯</mo></mover><mn>2</mn></msup></msqrt></mfrac></math>`, "(a+b)/√(x\u0304<sup>2</sup>)", "(a+b)/√(x\u0304²)"},
	{`<math><msub><mrow><mi>log</mi><mo>&ApplyFunction;</mo></mrow><mn>2</mn></msub><mover><mrow><mi>A</mi><mi>B</mi></mrow><mo>‾</mo></mover></math>`, "log<sub>2</sub> A\u0305B\u0305", "log₂ A\u0305B\u0305"},
	{`<mml:math><mml:mmultiscripts><mml:mi>C</mml:mi><mml:mprescripts/><mml:none/><mml:mn>14</mml:mn></mml:mmultiscripts></mml:math>`, "<sup>14</sup>C", "¹⁴C"},
	{`<math><mfenced open="[" close="]"><mtable><mtr><mtd><mn>1</mn></mtd><mtd><mn>2</mn></mtd></mtr><mtr><mtd><mn>3</mn></mtd><mtd><mn>4</mn></mtd></mtr></mtable></mfenced></math>`, "[1, 2; 3, 4]", "[1, 2; 3, 4]"},
	{`<span class="katex"><span class="katex-mathml"><math><semantics><mfrac><mn>1</mn><mn>4</mn></mfrac><annotation>\frac14</annotation></semantics></math></span><span class="katex-html"><span>4</span><span>1</span></span></span>`, "1/4", "1/4"},
	{`<mjx-container><svg><path d="M0"></path></svg><mjx-assistive-mml>` + quarter + `</mjx-assistive-mml></mjx-container>`, "1/4", "1/4"},
	{`<span class="MathJax_Preview">14</span><span class="MathJax" data-mathml="` + html.EscapeString(quarter) + `">14</span><script type="math/tex">\frac14</script> or <script type="math/tex">a<b</script>`, `1/4 or \(a&lt;b\)`, `1/4 or \(a<b\)`},
	{
		`<p>a <!--[if gte msEquation 12]><m:oMath><m:f><m:fPr><span><m:ctrlPr></m:ctrlPr></span></m:fPr><m:num><i><m:r>n+1</m:r></i></m:num><m:den><m:sSup><m:e><m:r>10</m:r></m:e><m:sup><m:r>3</m:r></m:sup></m:sSup></m:den></m:f></m:oMath><![endif]-->` +
			`<![if !msEquation]><span><![if !vml]><img src="file:///C:/clip_image002.png"><![endif]></span><![endif]> share</p>`,
		`<p>a (n+1)/10<sup>3</sup> share</p>`, "a (n+1)/10³ share",
	},

	// Images and links.
	{`<img src="` + pixel + `" alt="Plot 2: depth, 5% &amp; more?">`, "", "[Plot 2: depth, 5% & more?]"},
	{`<img alt="Plot" width="5">`, "[Plot]", "[Plot]"},
	{`<img src="https://example.org/a b.png" alt="Plot">`, `<img src="https://example.org/a%20b.png" alt="Plot">`, "Plot <https://example.org/a%20b.png>"},
	{`See https://example.org/a_(b)?c=1&copy=2. Or (www.example.org).`,
		`See <a href="https://example.org/a_(b)?c=1&amp;copy=2" rel="nofollow">https://example.org/a_(b)?c=1&amp;copy=2</a>. Or (<a href="https://www.example.org" rel="nofollow">www.example.org</a>).`,
		"See https://example.org/a_(b)?c=1&copy=2. Or (www.example.org)."},
	{`https://example.org/<b>a</b> ftp://www.example.org`, "", "https://example.org/a ftp://www.example.org"},
	{`<a href="ftp://example.org/a">data</a> <a href="java	script:x()">b</a>`, `data (ftp://example.org/a) b`, "data (ftp://example.org/a) b"},
	{`<p>Watch <iframe src="https://example.org/v"></iframe></p>`, `<p>Watch  <a href="https://example.org/v" rel="nofollow">https://example.org/v</a> </p>`, "Watch https://example.org/v"},

	// Text that was sent as HTML.
	{"Two things:\r\n- a\r\n  - b\r\n\r\nThanks\r\n", "Two things:<br>- a<br>\u00a0 - b<br><br>Thanks", "Two things:\n- a\n  - b\n\nThanks"},
	{`<p>If x<y</p><p>then <b>stop</b></p>`, `<p>If x&lt;y</p><p>then <b>stop</b></p>`, "If x<y\n\nthen stop"},
}

func TestCommentsKeepTheirMeaning(t *testing.T) {
	for _, c := range meanings {
		clean, loss := Accept(c.written)
		if assert.Empty(t, loss, c.written); c.clean == "" {
			c.clean = c.written
		}
		assert.Equal(t, c.clean, clean)
		assert.Equal(t, c.plain, ForMessage(c.written, "").Runs.String())
		checkBox(t, c.written)
	}
}

// A selection can start and end anywhere, and is pasted into anything.
func TestPiecesOfCommentsStayInTheirBox(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		var markup string
		for range 1 + random.IntN(4) {
			written := meanings[random.IntN(len(meanings))].written
			at := random.IntN(len(markup) + 1)
			from := random.IntN(2) * random.IntN(len(written))
			markup = markup[:at] + written[from:len(written)-random.IntN(2)*random.IntN(len(written)-from)] + markup[at:]
		}
		checkBox(t, markup)
		require.NotContains(t, Title(markup).HTML, "<a")
	}
}

func TestTypedAngleBracketsStayText(t *testing.T) {
	for _, typed := range []string{
		`If \(x<y\) keep the rows with n>3`, "a <b and c> d", "if a<b then stop", "0<i<n, j>2", "for (i=0; i<a; i++) p->q", "a<b>c", "p<0.05 <3 </3",
		"Ada <ada@example.org>", "List<String> and Map<K, V>", "run tool <input> <output> <your-name>", "wrap it in a <p> tag", "the <title> is missing", "use <script> or <style> there",
		"<creator>Ada</creator>", "<source>JSTOR</source>", "change <title>A</title> to <dc:title>B</dc:title>", `add <link rel="license"> to the <head>`, `<?xml version="1.0"?>`, "a <!-- b", "R&D &copy &para=1",
	} {
		clean, loss := Accept(typed)
		assert.Empty(t, loss, typed)
		assert.Equal(t, html.EscapeString(typed), clean)
		assert.Equal(t, typed, Plain(clean))
	}
}

func TestWhatCannotBeKeptIsRefusedWithTheReason(t *testing.T) {
	for written, reason := range map[string]string{
		`<img src="file:///C:/Temp/clip_image001.png">`:                          `only on your computer ("clip_image001.png")`,
		`<img src="blob:https://example.org/1">`:                                 "only on your computer",
		`<video><source src="file:///a.mp4"></video>`:                            `"a.mp4"`,
		`<img src="C:\plots\a.png">`:                                             `"a.png"`,
		`<img src="data:image/tiff;base64,AAAA">`:                                "not PNG",
		`<img src="data:image/png;base64,A">`:                                    "broken",
		`<svg><circle r="1"/></svg>`:                                             "drawing",
		`<span class="katex"><span>4</span><span>1</span></span>`:                "without its MathML",
		`<math><mlongdiv><mn>3</mn><mn>12</mn></mlongdiv></math>`:                "mlongdiv",
		`<math>` + strings.Repeat("<mrow>", 200) + `</math>`:                     "nested too deeply",
		`<font face="Webdings">a</font>`:                                         "webdings",
		`<ol style="list-style-type:lower-greek"><li>a</ol>`:                     "lower-greek",
		`<p><suggestion-start name="deletion:1"></suggestion-start>a</p>`:        "suggested changes",
		strings.Repeat("<div>", 40) + "<s>a</s>":                                 "32 deep",
		strings.Repeat("<div>", 40) + `<span style="display:none">secret</span>`: "32 deep",
	} {
		clean, loss := Accept(written)
		assert.Contains(t, loss, reason, written)
		checkBox(t, clean)
	}
}

func TestWhatIsTypedIntoAFormComesBackAsTyped(t *testing.T) {
	parts := []string{"a", "é", " b", "\n", "\n\n", "\n    c", "d   e", "<b>", "</p>", "&amp;", `"`, "'", "x<y", " https://example.org/ü?a&b ", "www.example.org", "א"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		typed := "("
		for range random.IntN(8) {
			typed += parts[random.IntN(len(parts))]
		}
		typed += ")"
		clean, loss := Accept(FromText(typed))
		require.Empty(t, loss, typed)
		back, isText := ToText(clean)
		require.True(t, isText, typed)
		require.Equal(t, typed, strings.ReplaceAll(back, nbsp, " "))
		require.Equal(t, strings.Fields(typed), strings.Fields(Plain(clean)))
	}
	_, isText := ToText(Clean(`<a href="https://example.org/a">https://example.org/b</a>`))
	assert.False(t, isText)
}

func TestTitles(t *testing.T) {
	for title, want := range map[string][2]string{
		`N<sub>2</sub>O in <i>Poa</i>`:                        {`N<sub>2</sub>O in <i>Poa</i>`, "N₂O in Poa"},
		`<jats:italic>Poa</jats:italic> &amp; <scp>dna</scp>`: {`<i>Poa</i> &amp; dna`, "Poa & dna"},
		`<b>x</b><SUP>2</SUP> if a <b and c> d`:               {`x<sup>2</sup> if a &lt;b and c&gt; d`, "x² if a <b and c> d"},
		"Spin " + quarter:                                     {"Spin 1/4", "Spin 1/4"},
		"שלום 2":                                              {`<span dir="rtl">שלום 2</span>`, "\u2067שלום 2\u2069"},
		"a\u2069\u202eb":                                      {"<span dir=\"ltr\">a\u202eb\u202c</span>", "\u2068a\u202eb\u202c\u2069"},
	} {
		text := Title(title)
		assert.Equal(t, want, [2]string{text.HTML, text.Runs.String()})
	}
	for _, typed := range []string{
		"a <b and c> d", "The <b> tag", "<i>a<b>b</i></b>", "a</i>", "R&amp;D", `<i onclick="x()">a</i>`, `<a href="/">a</a>`, "<i>a</i><script>b</script>", "<i></i>", "<i>a</i><!-- b -->",
	} {
		text := Title(typed)
		assert.Equal(t, [2]string{html.EscapeString(typed), typed}, [2]string{text.HTML, text.Runs.String()})
	}
}

func FuzzTitleHasOnlyInlineMarkup(f *testing.F) {
	f.Add(`N<sub>2</sub>O <i>a <b and c> d</i> א` + quarter)
	allowed := strings.NewReplacer("<i>", "", "</i>", "", "<s>", "", "</s>", "", "<sub>", "", "</sub>", "", "<sup>", "", "</sup>", "", `<span dir="rtl">`, "", `<span dir="ltr">`, "", "</span>", "")
	f.Fuzz(func(t *testing.T, title string) {
		require.NotContains(t, allowed.Replace(Title(title).HTML), "<")
	})
}

func TestBlocksGetTheDirectionOfTheirText(t *testing.T) {
	for written, want := range map[string]string{
		"שלום!": `<div dir="rtl">שלום!</div>`,
		`<p>DOI של הרשומה</p><p>Thanks</p>`:                   `<p dir="rtl">DOI של הרשומה</p><p>Thanks</p>`,
		`<ul><li>مرحبا</li><li>ok</li><li>2</li></ul>`:        `<ul dir="rtl"><li>مرحبا</li><li dir="ltr">ok</li><li>2</li></ul>`,
		`<div dir="ltr"><p>שלום</p></div><p dir="auto">א</p>`: `<div dir="ltr"><p>שלום</p></div><p dir="rtl">א</p>`,
	} {
		assert.Equal(t, want, ForPage(written))
	}
	assert.Equal(t, `<p dir="rtl" style="text-align:right">א</p>`, ForMessage("<p>א</p>", "").HTML)
}

func TestMailNeedsNeitherThePageNorItsStyles(t *testing.T) {
	text := ForMessage(`<ol reversed><li><a href="../records/1">a</a><li>b</ol>`, "https://example.org")
	assert.Equal(t, `<ol reversed="reversed"><li value="2"><a href="https://example.org/records/1" rel="nofollow">a</a></li><li value="1">b</li></ol>`, text.HTML)
	assert.Equal(t, "2. a <https://example.org/records/1>\n1. b", text.Runs.String())
}

func TestLengthLeavesOutWhatCleaningAdds(t *testing.T) {
	const written = `<p>it's "é" & https://example.org/?a&b <a href="/c">d</a></p>`
	assert.Equal(t, len([]rune(written)), Length(Clean(written)))
}
