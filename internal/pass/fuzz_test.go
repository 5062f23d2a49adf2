package pass

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
)

func FuzzMessage(f *testing.F) {
	for _, seed := range []string{`{"type":"SubmissionEvent","submission-event":"41"}`, `{"submission-event":41,"approval-link":"x"}`, `{"submission-event":"../1"}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if _, id, err := readMessage(body); err == nil {
			require.Regexp(t, `^(0|[1-9][0-9]{0,18})$`, id)
		}
		assert.True(t, input.IsText(redacted(string(body))))
	})
}

func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"mailto:a%2Bb@example.org?cc=c@example.org", "A <a@example.org>", "mailto:a@example.org%0D%0ABcc:b@example.org", "mailto:a@example.org,b@example.org"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		address := addressIn(text).ID
		assert.NotRegexp(t, `[\s\x00]`, address)
		assert.True(t, input.IsText(address))
	})
}
