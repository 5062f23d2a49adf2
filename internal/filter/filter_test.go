package filter

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

const sample = `{"event_type": "TOMBSTONE", "v": "2020", "zero": 0, "none": [], "n": [3, 1, 2],
	"o": {"b": 1, "c": 2, "a": 3}, "rows": [{"k": 2}, {"k": 1}], "nested": [[1, 2], [3]]}`

func parse(t testing.TB, text string) *Document {
	t.Helper()
	document, err := Parse([]byte(text))
	require.NoError(t, err)
	return document
}

func compile(t testing.TB, text string) *Query {
	t.Helper()
	query, err := Compile(text)
	require.NoError(t, err, text)
	return query
}

func searchJSON(t testing.TB, query string, document *Document) string {
	t.Helper()
	result, err := compile(t, query).Search(document)
	require.NoError(t, err, query)
	text, err := json.Marshal(result)
	require.NoError(t, err, query)
	return string(text)
}

func TestAnswersArePythons(t *testing.T) {
	document := parse(t, sample)
	for query, want := range map[string]string{
		"event_type==`TOMBSTONE`":                   `true`,
		"[`  a b `, `a\\`b`, ``, ` 7`]":             "[\"a b \", \"a`b\", \"\", 7]",
		"['`x`', \"`y`\", '\\\\', 'a\\'']":          "[\"`x`\", null, \"\\\\\\\\\", \"a'\"]",
		"rows[?k==`1`].[k, 'x']":                    `[[1, "x"]]`,
		"[v > '2019', v <= '2019', v > n]":          `[true, false, null]`,
		"contains(rows, `{\"k\": 1}`)":              `true`,
		"contains(nested, `[1, 3]`)":                `false`,
		"[contains(n, `true`), `1`==`true`]":        `[true, false]`,
		"[avg(none), sum(none), max(none)]":         `[null, 0, null]`,
		"merge(o, {a: v}).a":                        `"2020"`,
		"n[1::9223372036854775807]":                 `[1]`,
		"n[::-99999999999999999999999]":             `[2]`,
		"[keys(o), values(o), o.*]":                 `[["a", "b", "c"], [3, 1, 2], [3, 1, 2]]`,
		"[!zero, zero && v]":                        `[false, "2020"]`,
		"to_string(['é<😀', `0.00001`, n])":          `"[\"\\u00e9<\\ud83d\\ude00\",1e-05,[3,1,2]]"`,
		"[' 1_0 ', '0x1p2', '.5e1'][].to_number(@)": `[10, 5]`,
	} {
		require.JSONEq(t, want, searchJSON(t, query, document), query)
	}
}

func TestMatchingUsesPythonsTruth(t *testing.T) {
	document := parse(t, sample)
	for query, want := range map[string]bool{
		"missing": false, "`false`": false, "''": false, "none": false, "`{}`": false, "zero": false,
		"`[false]`": true, "`0.1`": true, "v": true, "o": true,
	} {
		got, err := compile(t, query).Matches(document)
		require.NoError(t, err)
		require.Equal(t, want, got, query)
	}
}

func TestEvaluationErrorIsNoMatch(t *testing.T) {
	for query, want := range map[string]string{
		"!contains(missing, 'x')": "contains() expects array or string as argument 1, but got null",
		"merge(o, v)":             "merge() expects object as argument 2",
		"v > zero":                "cannot compare a string with a number",
		"n[::0]":                  "step cannot be 0",
		"abs(v)[] || v":           "abs() expects number",
		"&v":                      "only allowed",
	} {
		matched, err := compile(t, query).Matches(parse(t, sample))
		require.ErrorContains(t, err, want)
		require.False(t, matched)
	}
	_, err := compile(t, "to_number('inf')").Search(parse(t, sample))
	require.ErrorContains(t, err, "JSON cannot express")
}

func TestPanicBecomesAnError(t *testing.T) {
	_, err := compile(t, "@ == @").Matches(NewDocument([]string{"not as JSON decodes"}))
	require.ErrorContains(t, err, "could not be evaluated")
}

func TestHugeNumberLeavesTheDocumentReadable(t *testing.T) {
	require.Equal(t, "2", searchJSON(t, "b", parse(t, `{"a": 1e999, "b": 2}`)))
	_, err := Parse([]byte(`{"a":`))
	require.ErrorContains(t, err, "not JSON")
}

func TestSyntaxErrorPointsAtTheMistake(t *testing.T) {
	// The mistake follows the §.
	for _, marked := range []string{
		"a==`TOMBSTONE` || a§=`DELETE`", "'é😀' == §nope(a)", "a[?length(b)].§length(a, b)", "§merge()", "@§(foo)",
		"a[::§:]", "[0 §| a", "a.§", "§", "a == §`open", "a §'b'", "a §!b", "a §!'b'", "§`a\"b`", "a§\u0080", "a[§-]", "a.§\"\\x\"",
	} {
		before, after, _ := strings.Cut(marked, "§")
		_, err := Compile(before + after)
		var syntax *SyntaxError
		require.ErrorAs(t, err, &syntax, marked)
		require.Equal(t, len([]rune(before)), syntax.Position, "%s: %v", marked, err)
	}
	_, err := Compile("a\n && b = c")
	require.EqualError(t, err, "syntax error at position 8 (line 2, column 7): a single = is not an operator; write == to compare")
	require.Equal(t, 400, Refusal("query", "", err).Status)
}

func TestLongQueryIsRefused(t *testing.T) {
	compile(t, strings.Repeat("a", MaxLength))
	_, err := Compile(strings.Repeat("a", MaxLength+1))
	require.ErrorIs(t, err, ErrTooLong)
	require.Equal(t, 422, Refusal("query", "", err).Status)
}

var (
	doubled  = strings.Repeat("[@,@]|", 80)
	runaways = map[string]string{
		"output":     doubled + "@",
		"flatten":    doubled + "@" + strings.Repeat("[]", 80),
		"projection": doubled + "@" + strings.Repeat("[*]", 80),
		"to_string":  doubled + "length(to_string(@))",
		"comparison": doubled + "@ == @",
		"contains":   doubled + "contains(@, @[0])",
		"objects":    strings.Repeat("{a:@,b:@}|", 80) + "@ == @",
		"join":       "v" + strings.Repeat("|join('', [@,@])", 80),
		"escaping":   "v" + strings.Repeat("|to_string([@])", 80),
		"map":        doubled + strings.Repeat("map(&", 80) + "@" + strings.Repeat(",@)", 80),
		"sort":       "n" + strings.Repeat("|[@,@][]|sort(@)", 80),
		"substring":  "'abbbbbbbbbbbbbbbb'" + strings.Repeat("|join('', [@,@])", 14) + "|contains(join('', [@,@]), join('', [@,'c']))",
	}
)

func TestRunawayQueryIsStopped(t *testing.T) {
	document := parse(t, sample)
	for name, query := range runaways {
		_, err := compile(t, query).Search(document)
		require.ErrorIs(t, err, ErrTooCostly, name)
	}
	require.Equal(t, "[3,1,2]", searchJSON(t, "n[]", document))
}

func TestLargeDocumentCanStillBeSearched(t *testing.T) {
	document := parse(t, "["+strings.Repeat(`{"k": "a"},`, 199_999)+`{"k": "b"}]`)
	require.Equal(t, "1", searchJSON(t, "length([?k == 'b'])", document))
}

func TestOutcomeDoesNotDependOnEarlierQueries(t *testing.T) {
	heavy := "(" + strings.Repeat("[@,@]|", 14) + "@)" + strings.Repeat("[]", 14)
	document := parse(t, sample)
	require.Equal(t, "16384", searchJSON(t, "length("+heavy+")", document))
	_, err := compile(t, "["+strings.Repeat(heavy+",", 20)+"v]").Matches(document)
	require.ErrorIs(t, err, ErrTooCostly)
}

func TestSharedDocumentIsNeverChanged(t *testing.T) {
	document, query := parse(t, sample), compile(t, "[sort_by(rows, &k)[0].k, sort(n[])[0], reverse(n[])[0], merge(o, {a: v}).b, n[][0]]")
	results := make([]any, 8)
	var searches sync.WaitGroup
	for i := range results {
		searches.Go(func() { results[i], _ = query.Search(document) })
	}
	searches.Wait()
	for _, result := range results {
		require.Equal(t, []any{1.0, 1.0, 2.0, 1.0, []any{}}, result)
	}
	require.JSONEq(t, sample, searchJSON(t, "@", document))
	require.Equal(t, "[3,1,2]", searchJSON(t, "n[]", document))
}

func TestPythonSizeCountsSpacesAndEscapes(t *testing.T) {
	value := parse(t, `{"é": [1, 2.5, null, "\n<\u007f"], "b": true}`).value
	require.Equal(t, len(`{"\u00e9": [1, 2.5, null, "\n<\u007f"], "b": true}`), PythonSize(value))
}

func FuzzCompile(f *testing.F) {
	for _, seed := range []string{"a==`B`", "`a\\`b`", "'\\\\'", "\"`\"", "@(a)", "n[::-1]", "rows[?k>`1`].k|sum(@)", "[0", "a=b", "(a)(b)"} {
		f.Add(seed)
	}
	document := parse(f, sample)
	f.Fuzz(func(t *testing.T, text string) {
		query, err := Compile(text[:min(len(text), MaxLength)])
		if err != nil {
			var syntax *SyntaxError
			require.ErrorAs(t, err, &syntax)
			require.LessOrEqual(t, syntax.Position, len(text))
			require.NotContains(t, syntax.Message, "the parser failed")
			return
		}
		result, err := query.Search(document)
		require.NotContains(t, fmt.Sprint(err), "could not be evaluated")
		_, err = json.Marshal(result)
		require.NoError(t, err)
	})
}

func BenchmarkRunaway(b *testing.B) {
	for name, text := range runaways {
		query := compile(b, text)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, err := query.Search(parse(b, sample))
				require.ErrorIs(b, err, ErrTooCostly)
			}
		})
	}
}
