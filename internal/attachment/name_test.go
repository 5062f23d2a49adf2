package attachment_test

import (
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/attachment"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

var names = []struct{ given, name, key string }{
	{"report.pdf", "report.pdf", "report-*.pdf"},
	{"data.tar.gz", "data.tar.gz", "data.tar-*.gz"},
	{".gitignore", ".gitignore", "-*.gitignore"},
	{`C:\Users\ada\My table.csv`, "My table.csv", "My_table-*.csv"},
	{"../../a", "a", "a-*"},
	{"\ufeff Mu\u0308ller\u00a0#1?.txt\r\n", "Müller #1?.txt", "Müller__1_-*.txt"},
	{"invoice\u202efdp.exe", "invoicefdp.exe", "invoicefdp-*.exe"},
	{"نامه\u200cها.docx", "نامه\u200cها.docx", "نامه_ها-*.docx"},
	{"v1.2 of the very long appendix", "v1.2 of the very long appendix", "v1.2_of_the_very_long_appendix-*"},
	{strings.Repeat("論", 251) + ".pdf", strings.Repeat("論", 251) + ".pdf", strings.Repeat("論", 80) + "-*.pdf"},
}

func TestNamesAndKeys(t *testing.T) {
	for _, c := range names {
		name, err := attachment.CleanName(c.given)
		require.NoError(t, err)
		assert.Equal(t, c.name, name)
		assert.Regexp(t, "^"+strings.NewReplacer(".", `\.`, "*", `[a-z2-7]{5}-[a-z2-7]{5}`).Replace(c.key)+"$", attachment.NewKey(name))
	}
	for _, none := range []string{"", " ", "..", "folder/", "\u200b", "\x01", "M\xfcller.txt"} {
		_, err := attachment.CleanName(none)
		assert.Equal(t, http.StatusBadRequest, fault.Status(err), "%q", none)
	}
}

func FuzzAnyNameIsRefusedOrDownloadsAsItself(f *testing.F) {
	for _, c := range names {
		f.Add(c.given)
	}
	f.Fuzz(func(t *testing.T, given string) {
		name, err := attachment.CleanName(given)
		if err != nil {
			require.NotZero(t, fault.Status(err))
			return
		}
		require.True(t, input.IsText(name))
		key := attachment.NewKey(name)
		unescaped, err := url.Parse("/files/" + key)
		require.NoError(t, err)
		require.Equal(t, "/files/"+key, unescaped.Path)

		answer, file := httptest.NewRecorder(), &models.RequestFile{Name: name, MediaType: attachment.MediaType(name)}
		attachment.Download{RequestFile: file, ReadCloser: io.NopCloser(nil)}.Serve(answer, httptest.NewRequest(http.MethodHead, "/", nil))
		disposition, params, err := mime.ParseMediaType(answer.Header().Get("Content-Disposition"))
		require.NoError(t, err)
		require.Equal(t, []string{"attachment", name}, []string{disposition, params["filename"]})
		require.NotRegexp(t, "html|xml|script|css", answer.Header().Get("Content-Type"))
	})
}
