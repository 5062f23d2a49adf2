package request

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAMentionIsAnAtSignBeforeANameInOnesOwnWords(t *testing.T) {
	for content, want := range map[string]string{
		"@ada":                               "ada",
		"<p>Ask @Ada, (@cleo) or @otto.</p>": "ada cleo otto",
		"<p>@jo.ann-b_2's turn; cc:@zoë… @ADA @ada":                                            "jo.ann-b_2 zoë ada",
		"<b>@ada</b>&nbsp;@cleo<br>@otto":                                                      "ada cleo otto",
		"ada@example.org, https://social.example/@ada, @ cleo, @@otto":                         "",
		"<code>@ada</code><pre><code>@cleo</code> @x</pre><blockquote>@otto</blockquote>@rhea": "rhea",
		`<a title="@ada" href="https://example.org/?u=@ada">here</a>`:                          "",
	} {
		assert.Equal(t, want, strings.Join(mentionedNames(content), " "), content)
	}
}

func FuzzMentionedNames(f *testing.F) {
	f.Add("<p>@ada <code>@b</code></p></pre>@c")
	f.Fuzz(func(t *testing.T, content string) {
		names := mentionedNames(content)
		assert.LessOrEqual(t, len(names), maxMentions)
		for _, name := range names {
			assert.NotRegexp(t, `^$|[\s<>@]`, name)
		}
	})
}
