package render

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func docsSection(t *testing.T, heading string) string {
	page, err := os.ReadFile("../../docs/templates.md")
	require.NoError(t, err)
	_, section, found := strings.Cut(string(page), "\n## "+heading+"\n")
	require.True(t, found)
	section, _, _ = strings.Cut(section, "\n## ")
	return section
}

func TestEachHandlebarsTranslationInTheDocsPrintsWhatItSays(t *testing.T) {
	section := docsSection(t, "From Handlebars")
	rows := regexp.MustCompile("(?m)^\\| `.+?` \\| `(.+?)` \\| `(.+?)` \\|$").FindAllStringSubmatch(section, -1)
	require.NotEmpty(t, rows)
	require.Len(t, rows, strings.Count(section, "\n| `"))
	for _, row := range rows {
		source := strings.ReplaceAll(row[1], `\|`, "|")
		require.Equal(t, row[2], renderSource(t, block("plain_body", source), Sample("SUBMISSION_APPROVAL_REQUESTED")).Plain, source)
	}
}

func TestTheExampleInTheDocsRenders(t *testing.T) {
	example := regexp.MustCompile("(?s)```jinja\n(.*?)```").FindStringSubmatch(docsSection(t, "Changing a message"))
	require.NotNil(t, example)
	content := renderSource(t, example[1], Sample("community-submission.accept"))
	require.Equal(t, "Published: "+sampleTitle, content.Subject)
	require.Contains(t, content.HTML, "Questions? Write to the library.")
}
