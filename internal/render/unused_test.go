package render

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFilesThatNothingUsesAreReportedWithTheReason(t *testing.T) {
	unused := map[string]string{
		"request.acept.jinja":                     "did you mean request.accept?",
		"Request.Accept.jinja":                    "no notification type",
		"embargo.lifted.jinja":                    "declare it",
		"request.accept.DE.jinja":                 "not a locale",
		"request.accept.german.jinja":             "not a locale",
		"request.accept.old.jinja":                "not a locale",
		"mail/request.accept.jinja":               "one of email, slack",
		"a/invenio_notifications/sign-in.jinja":   "top of DOCKET_TEMPLATES_DIR",
		"_orphan.jinja":                           "extends or includes",
		"_of-an-unused.jinja":                     "extends or includes",
		"request.accept.html":                     "ends in .jinja",
		"request.accept.jinja.txt":                "ends in .jinja",
		"other.j2":                                "ends in .jinja",
		"locales/german.yaml":                     "ends with its locale",
		"locales/de.yml":                          "a catalogue is",
		"translations/de/LC_MESSAGES/messages.po": "a catalogue is",
	}
	files := map[string]string{
		"request.accept.jinja": `{% extends "base.jinja" %}`, "base.jinja": `{% include "parts/foot.jinja" %}`, "parts/foot.jinja": "",
		"slack/request.accept.de_CH.jinja": "", "sign-in.fil.jinja": "", "_layout.jinja": "", "locales/site.de-CH.yaml": "", "locales/de.po": "",
		"README.md": "", "logo.png": "", "request.accept.jinja~": "",
	}
	for name := range unused {
		files[name] = ""
	}
	files["embargo.lifted.jinja"] = `{% include "_of-an-unused.jinja" %}`
	r, _, _ := overridden(t, files)
	errs := r.Unused([]string{"request.accept", "sign-in"}, []string{"email", "slack"})
	for _, err := range errs {
		name, _, _ := strings.Cut(err.Error(), ":")
		require.Contains(t, unused, name)
		require.ErrorContains(t, err, unused[name])
	}
	require.Len(t, errs, len(unused))
}

func TestThePartsOfABrokenFileAreNotCalledUnused(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{"sign-in.jinja": `{% include "_part.jinja" %}{{`, "_part.jinja": ""})
	require.Empty(t, r.Unused([]string{"sign-in"}, nil))
}

func TestConfigWithoutAValueIsListedOnce(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{"t.jinja": "{{ config.SITE_NAME }}{{ config.A }}{{ config.get('C') }}\n{{ config.B }}{{ config.B.x }}"})
	require.Equal(t, []string{"t.jinja:2: config.B is not set under template_config in DOCKET_CONFIG"}, r.UnsetConfig(map[string]any{"A": nil}))
}
