package request

import (
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

// Words go into the databases' own query languages, so they hold no operator.
func FuzzAQueryYieldsOnlyPlainWordsAndKnownColumns(f *testing.F) {
	for _, q := range []string{`a OR -"b c" type:(x OR y)`, `created_by.user:7 number:zz`, "OR NOT \"\x00 id:\xff", "氷河 ǅ ﬁ ½"} {
		f.Add(q)
	}
	f.Fuzz(func(t *testing.T, q string) {
		all, err := parseQuery(q)
		if err != nil {
			require.Equal(t, 422, fault.Status(err))
		}
		for _, alternatives := range all {
			require.NotEmpty(t, alternatives)
			for _, term := range alternatives {
				require.Contains(t, []string{"", "id", "number", "type", "status", "creator", "receiver", "topic"}, term.Column)
				require.Equal(t, term.Column == "", len(term.Words) > 0)
				require.Equal(t, input.Storable(term.Value, len(term.Value)), term.Value)
				require.False(t, strings.ContainsFunc(strings.Join(term.Words, ""), func(r rune) bool {
					return r < unicode.MaxASCII && !unicode.IsLower(r) && !unicode.IsDigit(r)
				}), "%q", term.Words)
			}
		}
	})
}
