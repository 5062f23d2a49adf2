package render_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/notify"
)

func TestASeriesGivesEachRecipientWhatRenderingAloneWould(t *testing.T) {
	shouting := t.TempDir()
	layout := `{% block plain_body %}{{ (recipient.data.profile.full_name or "?")|upper }} {{ recipient.data.id }}{% endblock %}`
	require.NoError(t, os.WriteFile(filepath.Join(shouting, "_layout.jinja"), []byte(layout), 0o600))
	for _, overrides := range []string{"", shouting} {
		renderer, err := render.New(overrides)
		require.NoError(t, err)
		for _, typ := range renderer.Names() {
			series := renderer.Series()
			for i, name := range []string{"Ada", `R&D <b> "O'Neil" *@all* [x](y)`, "", "Zoë  Müller", " padded\n", "Cleo"} {
				vars := render.Sample(typ)
				notify.Set(vars, "recipient.data.id", i)
				notify.Set(vars, "recipient.data.profile.full_name", name)
				notify.Set(vars, "recipient.data.preferences.timezone", []string{"UTC", "UTC", "Asia/Tokyo"}[i%3])
				notify.Set(vars, "links.unsubscribe", []string{"https://example.org/u?token=a&b", "https://example.org/u?token=c", "", "https://example.org/"}[i%4])
				q := render.Query{Names: []string{typ}, Locale: []string{"en", "en", "en", "de"}[i%4]}
				want, wantErr := renderer.Render(q, vars)
				got, err := series.Render(q, "", vars)
				require.Equal(t, wantErr, err, typ)
				require.Equal(t, want, got, "%s for %q", typ, name)
			}
		}
	}
}
