//go:build corpus

package render

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func TestInveniosDocumentedTemplateRendersAsItStands(t *testing.T) {
	shared := os.Getenv("DOCKET_SHARED")
	require.NotEmpty(t, shared, "set DOCKET_SHARED")
	paths, err := filepath.Glob(filepath.Join(shared, "seeds", "000_*"))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	page, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	example := regexp.MustCompile("(?s)```jinja\r?\n(.*?)```").FindSubmatch(page)
	require.NotNil(t, example)

	vars := Sample("community-submission.submit")
	notify.Set(vars, "notification.context.request.topic.metadata.title", "R&D <b>")
	notify.Set(vars, "notification.context.request.receiver.metadata.title", "Q&A")
	content := renderSource(t, string(example[1]), vars)

	const link = sampleSite + "/requests/42"
	require.Regexp(t, `^\w[\w ]+ Q&A [\w ]+ mira$`, content.Subject)
	require.Regexp(t, `^[\w ]+"R&D <b>"[\w ]+ Q&A \w+ mira\.\n\n[\w ]+: `+link+`$`, content.Plain)
	require.Regexp(t, `^<p>[\w ]+"R&amp;D &lt;b&gt;"[\w ]+ Q&amp;A \w+ mira\.</p>\n\n<a href="`+link+`"`, content.HTML)
	require.Regexp(t, `&quot;R&amp;D &lt;b&gt;&quot;[\w ]+ Q&amp;A \w+ mira\.</p>\n<p><a href="`+link+`">`, markdownToHTML(t, content.Markdown))
}
