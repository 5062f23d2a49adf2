//go:build corpus

package coar

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const preprint = "https://research-organisation.org/repository/preprint/201203/421/"

// corpusRecords are the landing pages and DOIs that the samples name.
var corpusRecords = map[string][2]string{
	"preprint": {preprint, "10.5555/12345680"},
	"dataset":  {"https://another-research-organisation.org/repository/datasets/item/201203421/", "10.5555/999555666"},
	"resource": {"https://some-organisation.org/resource/0021"},
	"invenio":  {"https://127.0.0.1:5000/records/1g4nc-zq438"},
	"biorxiv":  {1: "10.1101/2022.10.06.511170"},
	"hal":      {"https://hal.science/hal-00000001v2"},
	"software": {"https://hal.science/hal-03685380v1"},
	"harvard":  {1: "10.5074/FKNOAHNQ"},
	"12345":    {"https://your-repo.org/records/12345", "10.5555/12345"},
}

// samples reads the corpus, and the three examples of the inbox's manual.
func samples(t *testing.T) map[string]string {
	shared := os.Getenv("DOCKET_SHARED")
	require.NotEmpty(t, shared, "set DOCKET_SHARED to the folder that holds corpus/")
	read := func(pattern string) map[string]string {
		paths, err := filepath.Glob(filepath.Join(shared, pattern))
		require.NoError(t, err)
		files := map[string]string{}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			files[filepath.Base(filepath.Dir(path))+"/"+strings.TrimSuffix(filepath.Base(path), ".json")] = string(data)
		}
		return files
	}
	all := read("corpus/coar/*/*.json")
	for _, manual := range read("seeds/002_*") {
		for i, example := range regexp.MustCompile(`(?s)\{\s+"@context".*?\n   \}`).FindAllString(manual, -1) {
			all["manual/"+strconv.Itoa(i+1)] = example
		}
	}
	return all
}

func TestEverySampleGoesThroughTheInbox(t *testing.T) {
	table, err := os.ReadFile("testdata/corpus.txt")
	require.NoError(t, err)
	want := map[string]string{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 0 && fields[0] != "#" {
			want[fields[0]] = strings.Join(fields[1:], " ")
		}
	}
	all := samples(t)
	require.Len(t, all, len(want))
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database)
		for id, at := range corpusRecords {
			d.Put("/api/entities/record/"+id, JSON{"links": JSON{"self_html": at[0]}, "doi": at[1]})
		}
		for name, body := range all {
			body = strings.NewReplacer("<<object>>", preprint, "<<object_handle>>", preprint).Replace(body)
			assert.Equal(t, want[name], outcomeOf(d, body, !strings.HasSuffix(name, "unregistered")), name)
		}
		assert.Zero(t, d.Get("/api/deliveries?backend=coar").Int("hits.total"))
	})
}

// outcomeOf gives each sample an actor of its own, since many share an id. It
// has no inbox, so nothing is sent to the real hosts that samples name.
func outcomeOf(d *dockettest.Docket, body string, registered bool) string {
	fields, sample := JSON{"inbox_url": ""}, dockettest.Parse([]byte(body))
	if registered {
		fields["actor_ids"] = slices.DeleteFunc([]string{sample.Text("actor.id"), sample.Text("origin.id")}, func(id string) bool { return id == "" })
	}
	s := register(d, fields)
	if status := s.Do(http.MethodPost, inbox, body).Status; status != http.StatusAccepted {
		return strconv.Itoa(status)
	}
	done := d.Await(s.post(body), func(v Value) bool { return v.Text("status") != "received" })
	outcome := []string{"202", done.Text("kind"), done.Text("status"), done.Text("record")}
	for _, typ := range []string{"", "relationship", "result"} {
		outcome = append(outcome, d.Get("/api/endorsements?actor="+s.id+"&type="+typ).Each("hits.hits", "url")...)
	}
	return strings.TrimSpace(strings.Join(outcome, " "))
}
