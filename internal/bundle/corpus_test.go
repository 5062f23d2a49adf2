//go:build corpus

package bundle

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/filter"
)

func sharedFiles(t testing.TB, pattern string) map[string]json.RawMessage {
	t.Helper()
	dir := os.Getenv("DOCKET_SHARED")
	require.NotEmpty(t, dir, "set DOCKET_SHARED to the folder that holds corpus/")
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths, pattern)
	files := map[string]json.RawMessage{}
	for _, path := range paths {
		files[filepath.Base(path)], err = os.ReadFile(path)
		require.NoError(t, err)
	}
	return files
}

func corpusFile(t testing.TB, name string) []byte {
	t.Helper()
	return sharedFiles(t, "corpus/hca/"+name)[filepath.Base(name)]
}

func created(manifest []byte, files map[string]json.RawMessage) Event {
	return Event{Type: Create, Replica: AWS, UUID: "u", Version: "v", Manifest: manifest, Files: files}
}

func azulBundle(t testing.TB) Event {
	t.Helper()
	var files map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(corpusFile(t, "azul-cfab8304.metadata.json"), &files))
	return created(corpusFile(t, "azul-cfab8304.manifest.json"), files)
}

func exampleBundle(t testing.TB) Event {
	t.Helper()
	return created(nil, sharedFiles(t, "corpus/hca/dss-example-bundle/*.json"))
}

func documentOf(t testing.TB, e Event) *filter.Document {
	t.Helper()
	document, err := filter.Parse(e.Document())
	require.NoError(t, err)
	return document
}

func TestRealQueriesGivePythonsAnswers(t *testing.T) {
	for _, c := range []struct {
		query  string
		bundle Event
		want   bool
	}{
		{"10x", azulBundle(t), true}, {"10x", exampleBundle(t), false},
		{"smartseq2", azulBundle(t), false}, {"smartseq2", exampleBundle(t), false},
	} {
		query, err := filter.Compile(string(corpusFile(t, "lira/"+c.query+".jmespath")))
		require.NoError(t, err)
		matched, err := query.Matches(documentOf(t, c.bundle))
		require.Equal(t, c.want, matched, c.query)
		if !c.want {
			require.ErrorContains(t, err, "() expects", "a bundle that does not match gives a type error")
		}
	}
}

func TestRealAttachmentsResolve(t *testing.T) {
	var definitions map[string]Attachment
	require.NoError(t, json.Unmarshal(corpusFile(t, "lira/metadata_attachments.json"), &definitions))
	attachments, err := CompileAttachments(definitions)
	require.NoError(t, err)
	for i, e := range []Event{azulBundle(t), exampleBundle(t)} {
		var project struct {
			Core       map[string]any `json:"project_core"`
			Provenance map[string]any `json:"provenance"`
		}
		require.NoError(t, json.Unmarshal(e.Files["project_0.json"], &project))
		resolved, err := attachments.Resolve(documentOf(t, e))
		require.NoError(t, err)
		var got map[string]any
		require.NoError(t, json.Unmarshal(resolved, &got))
		require.Len(t, got, 3)
		require.Equal(t, project.Core["project_short_name"], got["project_shortname"])
		require.Equal(t, project.Provenance["document_id"], got["project_uuid"])
		if i == 0 {
			for name, value := range got {
				require.NotEmpty(t, value, name)
			}
		}
	}
}

func TestDocumentedExamplesMatchOnceCorrected(t *testing.T) {
	var examples [][]string
	for _, text := range sharedFiles(t, "seeds/003*") {
		examples = regexp.MustCompile(`(?m)^jmespath_query = "(.*)"`).FindAllStringSubmatch(string(text), -1)
	}
	require.Len(t, examples, 9)
	_, err := filter.Compile(examples[1][1])
	var syntax *filter.SyntaxError
	require.ErrorAs(t, err, &syntax)
	require.Equal(t, strings.LastIndex(examples[1][1], "="), syntax.Position)

	events := []Event{
		created([]byte(`[{"name": "cell_suspension.json", "sha256": "9b"}]`), map[string]json.RawMessage{
			"cell_suspension.json":   []byte(`{"biomaterial_core": {"biomaterial_id": "a", "ncbi_taxon_id": [9606]}}`),
			"cell_suspension_1.json": []byte(`{"biomaterial_core": {"biomaterial_id": "b", "ncbi_taxon_id": [9607, 9609]}}`),
		}),
		{Type: Tombstone}, {Type: Delete},
	}
	correct := strings.NewReplacer("type=`", "type==`", "manifest[", "manifest.files[", "].sha", "].sha256", "suspension[]", "suspension_json[]")
	for i, want := range [][]Type{{Tombstone}, {Tombstone, Delete}, {Create}, {Create}, {Create}, {Create}, {Create}, nil, nil} {
		query, err := filter.Compile(correct.Replace(examples[i][1]))
		require.NoError(t, err)
		var got []Type
		for _, e := range events {
			if matched, _ := query.Matches(documentOf(t, e)); matched {
				got = append(got, e.Type)
			}
		}
		require.Equal(t, want, got, query.String())
	}
}

// BenchmarkTenThousandFilters builds, parses and filters one event. The filters
// differ in one literal, early or late. All match, so each runs to its end.
func BenchmarkTenThousandFilters(b *testing.B) {
	e, text := azulBundle(b), string(corpusFile(b, "lira/10x.jmespath"))
	queries := make([]*filter.Query, 10_000)
	for i := range queries {
		varied := strings.Replace(text, "`analysis`", fmt.Sprintf("`analysis %d`", i), 1)
		if i%2 == 0 {
			varied = strings.Replace(text, "sequencing`)", fmt.Sprintf("sequencing`) || contains(@, `method %d`)", i), 1)
		}
		var err error
		queries[i], err = filter.Compile(varied)
		require.NoError(b, err)
	}
	b.ReportAllocs()
	for b.Loop() {
		document := documentOf(b, e)
		for _, query := range queries {
			if matched, err := query.Matches(document); !matched {
				b.Fatal("no match:", err)
			}
		}
	}
}
