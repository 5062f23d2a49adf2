package render

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestALanguageHasSeveralCatalogues(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{
		"locales/a.de.yaml":    "One: eins\nTwo: zwo\nSkip to the content: Weiter",
		"locales/de.yaml":      "Two: zwei",
		"locales/a.de-CH.yaml": "One: eis",
	})
	for _, c := range [][3]string{
		{"de", "One", "eins"}, {"de", "Two", "zwei"}, {"de_CH", "One", "eis"}, {"de", "Skip to the content", "Weiter"},
		{"de", "Unsubscribe", "Abbestellen"}, {"de", "just now", "gerade eben"}, {"fr", "One", "One"},
	} {
		require.Equal(t, c[2], r.Locale(c[0], "").Text(c[1]), c)
	}
}

func TestABrokenCatalogueLeavesTheBuiltInOnes(t *testing.T) {
	r, _, _ := overridden(t, map[string]string{"locales/de.yaml": "[broken"})
	require.Equal(t, "gerade eben", r.Locale("de", "").Text("just now"))
}

func TestALocaleWritesTimesInItsZone(t *testing.T) {
	r, _, _ := overridden(t, nil)
	at := time.Date(2026, time.March, 1, 23, 30, 0, 0, time.UTC)
	require.Equal(t, "02.03.2026, 00:30 CET", r.Locale("de", "Europe/Berlin").DateTime(at))
	require.Equal(t, "Mar 1, 2026, 23:30 UTC", r.Locale("", "Nowhere/Land").DateTime(at))
	require.Equal(t, "Mar 2, 2026", r.Locale("en", "Asia/Tokyo").Date(at))
}
