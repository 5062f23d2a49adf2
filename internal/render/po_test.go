package render

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/render/jinja"
)

const samplePO = `# A comment
msgid ""
msgstr "Language: de\n"

#: a.jinja:3
#, python-brace-format
msgid ""
"Ice for "
"\"{name}\""
msgstr "Eis für „{name}“\n"
"Ende"
#, fuzzy
msgid "Snow"
msgstr "Regen"

msgid "Hail {name}"
msgstr "Hagel {Name}"

msgctxt "menu"
msgid "Fog"
msgstr "Nebel"

msgid "Lake"
msgid_plural "Lakes"
msgstr[0] "See"
msgstr[1] "Seen"

msgid "Wind"
msgstr ""

#~ msgid "Old"
#~ msgstr "Alt"
msgid "Sun"
msgstr "Sonne"
`

func TestGettextCataloguesAreRead(t *testing.T) {
	messages, err := parsePO("de.po", samplePO)
	require.NoError(t, err)
	require.Equal(t, map[string]string{`Ice for "{name}"`: "Eis für „{name}“\nEnde", "Sun": "Sonne"}, messages)

	r, _, _ := overridden(t, map[string]string{"locales/site.de.po": samplePO, "t.jinja": block("plain_body", `{{ _("Sun") }} {{ _("Snow") }} {{ _("Sign in") }}`)})
	require.Equal(t, "Sonne Snow Anmelden", mustRender(t, r, Query{Names: []string{"t"}, Locale: "de_CH"}, nil).Plain)

	for _, source := range []string{"\nSun: Sonne", "\n\"stray\"", "\nmsgid \"a\"b\""} {
		_, err := parsePO("de.po", source)
		require.ErrorContains(t, err, "de.po:2: ")
	}
}

func FuzzGettextCatalogueIsReadOrNamesALine(f *testing.F) {
	f.Add(samplePO)
	f.Fuzz(func(t *testing.T, source string) {
		messages, err := parsePO("de.po", source)
		if at := new(jinja.Error); err != nil {
			require.ErrorAs(t, err, &at)
		}
		for english, translation := range messages {
			require.Empty(t, strayPlaceholder(english, translation))
		}
	})
}
