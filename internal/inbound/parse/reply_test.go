package parse

import (
	"encoding/base64"
	"math/rand/v2"
	"mime/quotedprintable"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
)

const (
	fromAda  = "From: Ada <ada@example.net>\nSubject: Re: News\n"
	original = "Hello Ada,\n\nCleo has commented.\n\n-- \nUnsubscribe: https://example.org/unsubscribe?token=abc\n"
)

var quoted = "> " + strings.ReplaceAll(strings.TrimSpace(original), "\n", "\n> ") + "\n"

func plain(text string) string { return fromAda + "Content-Type: text/plain; charset=utf-8\n\n" + text }

func rich(markup string) string {
	return fromAda + "Content-Type: text/html; charset=utf-8\n\n" + markup
}

func multi(kind string, parts ...string) string {
	for i := range parts {
		parts[i] = strings.TrimPrefix(parts[i], fromAda)
	}
	return fromAda + "Content-Type: multipart/" + kind + "; boundary=" + kind + "\n\n--" + kind + "\n" + strings.Join(parts, "\n--"+kind+"\n") + "\n--" + kind + "--\n"
}

// endings are what each program puts below what someone writes.
var endings = map[string]string{
	"Gmail":                       "On Mon, Jan 4, 2027 at 9:05\u202fAM Docket <docket@example.org> wrote:\n\n" + quoted,
	"Gmail, wrapped":              "On Mon, Jan 4, 2027 at 9:05 AM Example Repository <\ndocket@example.org> wrote:\n\n" + quoted,
	"Gmail, wrapped late":         "On Mon, 4 Jan 2027 at 09:05, Example Repository <docket@example.org>\nwrote:\n\n" + quoted,
	"Gmail, signed above":         "-- \nAda Lovelace\nExample Institute\n\nOn Mon, Jan 4, 2027 at 9:05 AM Docket <docket@example.org> wrote:\n" + quoted,
	"Gmail in German":             "Am Mo., 4. Jan. 2027 um 09:05 Uhr schrieb Example Repository <\ndocket@example.org>:\n\n" + quoted + "\n\n--\nAda\n",
	"Gmail's app in German":       "Example Repository <docket@example.org> schrieb am Mo., 4. Jan. 2027,\n09:05:\n\n" + quoted,
	"Gmail in French":             "Le lun. 4 janv. 2027 à 09:05, Docket <docket@example.org> a écrit :\n\n" + quoted,
	"Outlook":                     "From: Docket <docket@example.org>\nSent: Monday, January 4, 2027 9:05 AM\nTo: Ada <ada@example.net>\nSubject: News\n\n" + original,
	"Outlook, as text":            "-----Original Message-----\nFrom: Docket\nSent: Monday\n\n" + original,
	"Outlook for iOS":             "Get Outlook for iOS<https://example.com/app>\n________________________________\nFrom: Docket <docket@example.org>\nSent: Monday\nTo: Ada\n\n" + original,
	"Outlook in German":           "________________________________\nVon: Docket <docket@example.org>\n\nGesendet: Montag, 4. Januar 2027 09:05\n\nAn: Ada\n\nBetreff: News\n\n" + original,
	"Outlook in German, as text":  "Gesendet von Outlook für Android<https://example.com/app>\n\n-----Ursprüngliche Nachricht-----\n" + original,
	"Outlook for Mac":             "From: Docket <docket@example.org>\nDate: Monday, 4 January 2027 at 09:05\nTo: Ada <ada@example.net>\n" + original,
	"Outlook for Mac, as text":    "\ufeffOn 04.01.27, 09:05, \"Docket\" <docket@example.org <mailto:docket@example.org>> wrote:\n\n\n" + original,
	"Apple Mail":                  "> On 4. Jan 2027, at 09:05, Docket <docket@example.org> wrote:\n> \n" + quoted,
	"Apple Mail on a phone":       "Sent from my iPhone\n\n> On Jan 4, 2027, at 09:05, Docket <docket@example.org> wrote:\n> \n" + quoted,
	"Apple Mail in German":        "Von meinem iPad gesendet\n\n> Am 04.01.2027 um 09:05 schrieb Docket <docket@example.org>:\n> \n" + quoted,
	"Thunderbird":                 "On 1/4/27 09:05, Docket wrote:\n" + quoted + "\n-- \nAda Lovelace\n",
	"Thunderbird in German":       "Am 04.01.27 um 09:05 schrieb Docket:\n" + quoted,
	"Thunderbird, without a date": "Docket wrote:\n" + quoted,
	"no introduction":             quoted,
	"nothing":                     "",
}

// own are lines that people write, and that look like what is left out.
var own = []string{
	"Looks good to me.", "Grüße aus Köln: 5 € für 日本語", "On 3 May I will upload it.", "Am Montag schrieb ich Ihnen schon.", "From: the second table, not the first.",
	"Sent from my lab yesterday, the samples are late.", "a < b & c > d <b>", "-- or not", "- one\n- two", "Android", "Thanks,\nAda", "Please see below:\nit is fixed.",
	"On 3 May, the reviewer wrote:\nPlease add a licence.", "ACCEPT", "Subject: glaciers", "    indented(code)\nend",
}

func reply(t testing.TB, raw string) string {
	t.Helper()
	text, err := read(t, raw).Reply()
	require.NoError(t, err)
	return text
}

func TestWhatAnyoneWritesAboveAnyEndingIsKeptWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var texts []string
	for range 100 {
		texts = append(texts, own[random.IntN(len(own))]+[]string{"\n", "\n\n"}[random.IntN(2)]+own[random.IntN(len(own))])
	}
	for name, ending := range endings {
		for _, text := range append(texts, own...) {
			require.Equal(t, strings.TrimSpace(text), reply(t, plain(text+"\n\n"+ending)), name)
		}
		require.Empty(t, reply(t, plain("\n"+ending)), name)
		require.Equal(t, "On 3 May, yes.", reply(t, plain("On 3 May, yes.\n"+ending)), name)
	}
}

func encoded(encoding, charset, text string) string {
	body := base64.StdEncoding.EncodeToString([]byte(text))
	if encoding == "quoted-printable" {
		var out strings.Builder
		w := quotedprintable.NewWriter(&out)
		_, _ = w.Write([]byte(text))
		_ = w.Close()
		body = out.String()
	}
	return fromAda + "Content-Type: text/plain; charset=" + charset + "\nContent-Transfer-Encoding: " + encoding + "\n\n" + body
}

const gmailQuote = `<br><div class="gmail_quote gmail_quote_container"><div class="gmail_attr">On Mon, Jan 4, 2027 at 9:05 AM Docket &lt;<a href="mailto:docket@example.org">docket@example.org</a>&gt; wrote:<br></div>` +
	`<blockquote class="gmail_quote" style="border-left:1px solid"><table><tr><td><p>Hello Ada,</p></td></tr></table></blockquote>`

var replies = []struct{ name, raw, want string }{
	{"below the quote", plain("Am 04.01.27 um 09:05 schrieb Docket:\n" + quoted + "\nJa.\n\n-- \nAda"), "Ja."},
	{"between quotes", plain("Two answers.\n\nOn 1/4/27 09:05, Docket wrote:\n> Licence?\n\nCC BY:\n\n> Embargo?\nNone.\n> Bye\n"), "Two answers.\n\nCC BY:\n\nNone."},
	{"a > of one's own", plain("In R:\n> summary(x)\nfails.\n\n" + endings["Gmail"]), "In R:\n> summary(x)\nfails."},
	{"two dashes in a long text", plain("One\n--\n" + strings.Repeat("more\n", 11)), "One\n--" + strings.Repeat("\nmore", 11)},
	{"Outlook's unmarked signature", plain("Passt.\n\nMit freundlichen Grüßen\n\nAda Lovelace\nInstitut für Eis\nTel.: +49 30 1234\n[cid:image001.png@01DA]\n\n" + endings["Outlook in German"]),
		"Passt.\n\nMit freundlichen Grüßen\n\nAda Lovelace"},
	{"a postscript", plain("Yes.\n\nBest,\nAda\n\nPS: call me\nTel. 1234"), "Yes.\n\nBest,\nAda\n\nPS: call me\nTel. 1234"},
	{"flowed", fromAda + "Content-Type: text/plain; format=flowed\n\nOne long \nline.\n >5 samples \nwere lost.\n\nOn 1/4/27 09:05, Example \nRepository wrote:\n> Hello \n> Ada\nBelow.\n-- \nAda",
		"One long line.\n >5 samples were lost.\n\nBelow."},
	{"flowed, within a word", fromAda + "Content-Type: text/plain; Format=Flowed; DelSp=yes\n\nGlet \nscher  \nschmelzen", "Gletscher schmelzen"},
	{"Windows-1252", encoded("quoted-printable", "Windows-1252", "Gr\xfc\xdfe, 5 \x80 \x84so\x93\r\n-- \r\nAda"), "Grüße, 5 € „so“"},
	{"ISO-8859-15", encoded("base64", `"iso-8859-15"`, "5 \xa4"), "5 €"},
	{"ISO-2022-JP", encoded("BASE64", "iso-2022-jp", "\x1b$B$O$$\x1b(B"), "はい"},
	{"UTF-8 that is called ASCII", encoded("base64", "us-ascii", "Grüße"), "Grüße"},
	{"a charset in the HTML only", fromAda + "Content-Type: text/html\n\n<meta charset=windows-1252>Gr\xfc\xdfe", "Grüße"},
	{"Gmail's HTML", rich(`<div dir="ltr">Yes, <b>both</b>.<div><br></div><ol><li>See <a href="https://example.com/a">this</a></li><li><a href="https://example.com/b">https://example.com/b</a></li></ol>` +
		`<blockquote style="margin:0 0 0 40px;border:none;padding:0px">Indented</blockquote></div>` + gmailQuote + `<div>And between.</div></div><span class="gmail_signature_prefix">-- </span><br><div class="gmail_signature">Ada</div>`),
		"Yes, both.\n\n1. See this <https://example.com/a>\n2. https://example.com/b\n\nIndented\n\nAnd between."},
	{"a signature that only the HTML marks", multi("alternative", plain("Yes.\n\nAda\nIce Institute\n________________________________\n"+endings["Outlook"]),
		rich(`<style>p{}</style><div>Yes.</div><div id="Signature"><div>Ada</div>Ice Institute</div><div id="appendonsend"></div><hr><div id="divRplyFwdMsg"><b>De:</b> Docket</div><div>Hello Ada</div>`)), "Yes."},
	{"typed into the signature", rich(`<div id="Signature"><div>Yes.</div></div><div id="divRplyFwdMsg">Hello</div>`), "Yes."},
	{"Word's HTML", rich(`<p class=MsoNormal>Eins<o:p></o:p></p><p class=MsoNormal>Zwei</p><p class=MsoNormal><o:p>&nbsp;</o:p></p><p class=MsoNormal>Drei</p><div style="border:none;border-top:solid">` +
		"<p class=MsoNormal><b>Von:</b> Docket\n<br><b>Gesendet:</b> Montag<br><b>An:</b> Ada<br><b>Betreff:</b> News</p></div><p>Hello</p>"), "Eins\nZwei\n\nDrei"},
	{"Apple's HTML", rich(`Ja.<br id="lineBreakAtBeginningOfSignature"><div dir="ltr">Von meinem iPhone gesendet</div><div><br><blockquote type="cite">Am 04.01.2027 um 09:05 schrieb Docket:<br><br></blockquote></div><blockquote type="cite">Hello</blockquote>`), "Ja."},
	{"Thunderbird's HTML", rich(`<p>Yes.</p><div class="moz-cite-prefix">On 1/4/27 09:05, Docket` + "\n  " + `wrote:<br></div><blockquote type="cite">Hello</blockquote><pre class="moz-signature">-- ` + "\nAda</pre>"), "Yes."},
	{"text that was wrapped, and HTML that was not", multi("alternative", plain("One long\nline.\n\n"+endings["Gmail"]), rich("One long line."+gmailQuote)), "One long line."},
	{"HTML that says something else", multi("alternative", plain("Yes."), rich("<p>Use a better program.</p>")), "Yes."},
	{"text around a picture", multi("mixed", plain("Before"), "Content-Type: image/png\nContent-Disposition: inline; filename=a.png\n\nPNG", plain("after")), "Before\nafter"},
	{"no last boundary", strings.TrimSuffix(multi("mixed", plain("Yes.\n")), "\n--mixed--\n"), "Yes."},
	{"a quote that goes on for ever", plain("Yes.\n\n" + endings["Gmail"] + strings.Repeat("> ü\n", 300_000)), "Yes."},
}

func TestReplies(t *testing.T) {
	for _, c := range replies {
		assert.Equal(t, c.want, reply(t, c.raw), c.name)
	}
}

func TestTextThatMayBeGarbledOrCutIsNotGuessedAt(t *testing.T) {
	for raw, want := range map[string]string{
		fromAda + "\nGr\xfc\xdfe":                          "names no charset",
		encoded("base64", "x-unheard-of", "Yes"):           `"x-unheard-of"`,
		encoded("base64", "utf-8", "Gr\xfc\xdfe"):          `"utf-8"`,
		encoded("base64", "utf-8", "Yes!!!") + "*not*this": "damaged",
		plain(strings.Repeat("word\n", 300_000)):           ErrTooLong.Error(),
	} {
		_, err := read(t, raw).Reply()
		assert.ErrorContains(t, err, want)
	}
}

func TestAttachmentsAreNamedAndLogosAreNot(t *testing.T) {
	m := read(t, multi("mixed", plain("See the files."),
		"Content-Type: text/plain\nContent-Disposition: attachment; filename*=utf-8''M%C3%A4rz.txt\n\nNot a comment",
		"Content-Type: application/pdf; name=\"=?iso-8859-1?q?Pr=FCfung.pdf?=\"\n\nPDF",
		"Content-Type: image/png; name=logo.png\nContent-ID: <1>\n\nPNG",
		"Content-Type: image/png; name=screen.png\nContent-ID: <2>\n\n"+strings.Repeat("x", logoSize),
		"Content-Type: application/pkcs7-signature; name=smime.p7s\n\nSIG",
		"Content-Type: message/rfc822\n\n"+reports[0].raw))
	assert.Equal(t, []string{"März.txt", "Prüfung.pdf", "screen.png", "a forwarded mail"}, m.Attachments)
	assert.Equal(t, "See the files.", m.Text())
	assert.Nil(t, m.Report())
}

func TestTheSenderIsOneAddress(t *testing.T) {
	for header, want := range map[string]string{
		"From: Ada <ADA@Example.net>":                           "ada@example.net",
		"From: =?windows-1252?q?J=F6rg?=\n <ada@example.net>":   "ada@example.net",
		"From: Lovelace, Ada <ada@example.net>":                 "ada@example.net",
		`From: "ada@example.net" <eve@example.net>`:             "eve@example.net",
		"From: ada@example.net, eve@example.net":                "",
		"From: ada@example.net\nFrom: eve@example.net":          "",
		"Sender: ada@example.net\nReply-To: ada@example.net":    "",
		"From: Eve <eve@example.net>, Ada <ada@example.net>":    "",
		"From: =?utf-8?q?ada=40example.net?= <eve@example.net>": "eve@example.net",
	} {
		assert.Equal(t, want, read(t, header+"\n\nText").From, header)
	}
	assert.True(t, SameAddress("Ada@Müller.example", "ada@xn--mller-kva.example"))
	assert.False(t, SameAddress("", ""))
}

func TestProgramsAreToldFromPeople(t *testing.T) {
	for _, header := range []string{
		"Auto-Submitted: auto-replied", "auto-submitted: Auto-Generated; type=x", "Precedence: bulk", "Precedence: auto_reply", "Return-Path: <>", "X-Autoreply: yes",
		"X-Autorespond:", "X-Auto-Response-Suppress: All", "X-Docket-Type: digest", "Content-Type: multipart/report; report-type=disposition-notification",
		"Subject: Automatic reply: News", "Subject: Automatische Antwort: News", "Subject: Out of Office", "Subject: =?utf-8?q?Au=C3=9Fer_Haus?=", "Subject: Abwesenheitsnotiz",
	} {
		assert.NotEmpty(t, read(t, header+"\n\nText").Automatic(), header)
	}
	for _, header := range []string{
		"Auto-Submitted: no", "Auto-Submitted: No (a person)", "Precedence: normal", "Return-Path: <ada@example.net>", "X-Auto-Response-Suppress: DR, OOF",
		"Subject: Re: Automatic reply rates", "Subject: AW: Abwesenheit von Eis", "Subject: Automata",
	} {
		assert.Empty(t, read(t, header+"\n\nI am out of office.").Automatic(), header)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range reports {
		f.Add(c.raw)
	}
	for _, c := range replies[:len(replies)-1] {
		f.Add(c.raw)
	}
	for _, ending := range endings {
		f.Add(plain("Yes.\n" + ending))
	}
	f.Fuzz(func(t *testing.T, raw string) {
		m, err := Read([]byte(raw))
		if err != nil {
			return
		}
		text, _ := m.Reply()
		texts := append([]string{text, m.Text(), m.Subject, m.Answers()}, m.Attachments...)
		if r := m.Report(); r != nil {
			texts = append(append(texts, describe(r)), r.IDs...)
		}
		for _, text := range texts {
			require.True(t, input.IsText(text), "%q cannot be stored", text)
		}
	})
}

// BenchmarkHostile reads the largest texts that make the most work.
func BenchmarkHostile(b *testing.B) {
	for name, raw := range map[string]string{
		"colons":  plain(strings.Repeat("On 1 a:\n", maxText/8)),
		"quotes":  plain(strings.Repeat("a:\n>\n", maxText/5)),
		"blanks":  plain(strings.Repeat("\n", maxText)),
		"dashes":  plain(strings.Repeat("--\n", maxText/3)),
		"tags":    rich(strings.Repeat("<p>a", maxText/4)),
		"notices": fromDaemon + "Subject: failure notice\n\n" + strings.Repeat("a@b c\n", maxText/6),
		"fields":  dsn("", strings.Repeat("Action: failed\n", maxText/15), "message/rfc822"),
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if m := read(b, raw); m.Report() == nil {
					_, _ = m.Reply()
				}
			}
		})
	}
}
