package filter

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jmespath/go-jmespath"
	"github.com/stretchr/testify/require"
)

func TestComplianceSuiteOfTheLibraryPasses(t *testing.T) {
	dir, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/jmespath/go-jmespath").Output()
	require.NoError(t, err)
	files, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(dir)), "compliance", "*.json"))
	require.NoError(t, err)
	count := 0
	for _, file := range files {
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		var suites []struct {
			Given any
			Cases []struct {
				Expression, Error string
				Result            any
			}
		}
		require.NoError(t, json.Unmarshal(data, &suites))
		for _, suite := range suites {
			document := NewDocument(suite.Given)
			for _, c := range suite.Cases {
				count++
				var result any
				query, err := Compile(c.Expression)
				if err == nil {
					result, err = query.Search(document)
				}
				require.Equal(t, c.Error != "", err != nil, "%s: %v", c.Expression, err)
				require.Equal(t, c.Result, result, c.Expression)
			}
		}
	}
	require.Greater(t, count, 800)
}

// sharedGround is the part of JMESPath on which the library agrees with Python.
// Each # stands for another expression.
var sharedGround = []string{
	"#.a", "#.b", "#[0]", "#[-1]", "#[]", "#[*].a", "#[].b", "#[1:]", "#[::-1]", "#[-2:9:2]", "#[?#]", "#[?#].[#]", "# | #", "(#)",
	"(# || #)", "(# && #)", "!(#)", "(# == #)", "(# != #)", "(length(to_array(#)) < length(to_array(#)))", "[#, #]", "{a: #, b: #}",
	"not_null(#, #)", "to_array(#)", "type(#)", "length(#)", "reverse(#)", "sum(#)", "max(#)", "min(#)", "abs(#)", "join('-', #)",
	"starts_with(#, 'x')", "contains(#, 'x')", "map(&#, #)", "sort(keys(#))", "sort_by(#, &type(@))", "merge({a: #}, {b: #})",
}

func randomQuery(r *rand.Rand, forms []string, depth int) string {
	if depth == 0 {
		leaves := []string{"a", "b", "a", "b", "@", "@", "'x'", "`2`", "`[3, 2]`"}
		return leaves[r.IntN(len(leaves))]
	}
	query := forms[r.IntN(len(forms))]
	for strings.Contains(query, "#") {
		query = strings.Replace(query, "#", randomQuery(r, forms, r.IntN(depth)), 1)
	}
	return query
}

func randomValue(r *rand.Rand, depth int) any {
	switch kind := r.IntN(5); {
	case depth == 0 || kind == 0:
		return []any{nil, true, false, 2.0, -3.5, "", "x", "xé"}[r.IntN(8)]
	case kind < 3:
		return map[string]any{"a": randomValue(r, depth-1), "b": randomValue(r, depth-1)}
	}
	items := make([]any, r.IntN(4))
	for i := range items {
		items[i] = randomValue(r, depth-1)
	}
	return items
}

func TestRandomQueriesAgreeWithTheLibrary(t *testing.T) {
	r, compared := rand.New(rand.NewPCG(1, 2)), 0
	for range 100 {
		data, err := json.Marshal(map[string]any{"a": randomValue(r, 3), "b": randomValue(r, 3)})
		require.NoError(t, err)
		shared := parse(t, string(data))
		for range 100 {
			query := randomQuery(r, sharedGround, 4)
			got, err := compile(t, query).Search(shared)
			if err != nil { // the library drops some errors, so it is no judge of them
				require.NotContains(t, err.Error(), "could not be evaluated", query)
				continue
			}
			fresh, err := compile(t, query).Search(parse(t, string(data)))
			require.NoError(t, err)
			require.Equal(t, fresh, got, "%s on %s", query, data)
			if strings.Contains(query, "sort_by") && !strings.HasPrefix(query, "sort_by") {
				continue // the library would go on to read what it has sorted in place
			}
			want, err := jmespath.Search(query, parse(t, string(data)).value)
			require.NoError(t, err, "%s on %s", query, data)
			require.Equal(t, want, got, "%s on %s", query, data)
			compared++
		}
	}
	require.Greater(t, compared, 4000)
}
