package web

import (
	"testing"
	"time"

	"github.com/flosch/pongo2/v6"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/render"
)

func reader(t *testing.T, locale, zone string) *visit {
	renderer, err := render.New("")
	require.NoError(t, err)
	return &visit{chosenLocale: new(renderer.Locale(locale, zone))}
}

func TestTemplatesTranslateAndEscape(t *testing.T) {
	_, err := loadPages() // for the filters
	require.NoError(t, err)
	at := time.Date(2026, time.July, 1, 22, 30, 0, 0, time.UTC)
	all := reader(t, "de", "Europe/Berlin").functions().Update(vars{
		"name": "<u>%(name)s</u> & Co", "at": at, "none": (*time.Time)(nil), "earlier": time.Now().Add(-3 * day), "wait": 3 * day,
	})
	for source, want := range map[string]string{
		`_("Hello %(name)s,", "name", name)`:              "Guten Tag &lt;u&gt;%(name)s&lt;/u&gt; &amp; Co,",
		`_("Hello %(name)s,", "name", bold("<"))`:         `Guten Tag <b dir="auto">&lt;</b>,`,
		`_("Hello %(name)s,", "name", "<i>E</i>"|inline)`: "Guten Tag <i>E</i>,",
		`_("Hello %(name)s,", "name", link("?a&b", "<"))`: `Guten Tag <a href="?a&amp;b">&lt;</a>,`,
		`_("<no German>")`:                                "&lt;no German&gt;",
		`_(missing)`:                                      "",
		`ngettext("1 day", "%(n)s days", 1)`:              "1 Tag",
		`ngettext("1 day", "%(n)s days", 0)`:              "0 Tage",
		`pgettext("action", "Review")`:                    "Begutachten",
		`pgettext("action", "Sign in")`:                   "Anmelden",
		`status_name("created")`:                          "Entwurf",
		`action_name("on-<hold>")`:                        "On &lt;hold&gt;",
		`duration(wait)`:                                  "3 Tage",
		`moment(none)`:                                    "",
		`moment(earlier)|striptags`:                       "vor 3 Tagen",
		`date(at)`:                                        `<time datetime="2026-07-01T22:30:00Z" title="02.07.2026, 00:30 CEST" data-shows="date">02.07.2026</time>`,
	} {
		got, err := pongo2.Must(pongo2.FromString("{{ " + source + " }}")).Execute(all)
		require.NoError(t, err, source)
		require.Equal(t, want, got, source)
	}
}

func TestAcceptedLanguages(t *testing.T) {
	require.Equal(t, []string{"fr", "de-CH", "en"}, acceptedLanguages("en;q=0.2, de-ch;q=0.8, fr, it;q=0"))
	require.Empty(t, acceptedLanguages(";;q=x"))
}
