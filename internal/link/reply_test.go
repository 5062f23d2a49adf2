package link

import (
	"net/mail"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/notify"
)

const repliedTo = "0190aaaa-bbbb-7ccc-8ddd-000000000001"

// replyMaker has a key of each letter.
func replyMaker(t *testing.T, letters ...string) *Maker {
	for i := range letters {
		letters[i] = strings.Repeat(letters[i], 32)
	}
	keys, err := secret.NewKeys(letters...)
	require.NoError(t, err)
	return &Maker{Public: "https://example.org", ReplyTo: strings.Repeat("d", 23) + "@example.org", Keys: keys, Now: time.Now}
}

func TestAReplyAddressFitsSurvivesAnyCaseAndIsOnePersons(t *testing.T) {
	m, ada := replyMaker(t, "a"), notify.NewRef(notify.KindEmail, strings.Repeat("ada", 60)+"@example.net")
	address := m.Reply(repliedTo, ada)
	_, err := mail.ParseAddress(address)
	require.NoError(t, err)
	assert.Equal(t, 64, strings.IndexByte(address, '@'))
	for _, header := range []string{address, strings.ToUpper(address), `"Docket" <` + address + `>, eve@example.net`, `"` + strings.Replace(address, "@", `"@`, 1)} {
		tokens := ReplyTokens(header)
		require.Len(t, tokens, 1, header)
		assert.Equal(t, repliedTo, tokens[0].RequestID)
		assert.True(t, m.Owns(ada, tokens[0]))
		assert.False(t, m.Owns(notify.User(ada.ID), tokens[0]))
	}
	for at := 24; at < 64; at++ {
		altered := []byte(address)
		if altered[at] = 'a'; address[at] == 'a' {
			altered[at] = 'b'
		}
		assert.False(t, m.Owns(ada, ReplyTokens(string(altered))[0]), at)
	}
	assert.Empty(t, ReplyTokens("docket+"+strings.Repeat("\u212a", 40)+"@example.org"))
	assert.Empty(t, m.Reply("", ada))
	assert.Empty(t, (&Maker{}).Reply(repliedTo, ada))
}

func TestAReplyTokenLastsAsLongAsItsKey(t *testing.T) {
	ada := notify.User("1")
	token := ReplyTokens(replyMaker(t, "a").Reply(repliedTo, ada))[0]
	assert.True(t, replyMaker(t, "b", "a").Owns(ada, token))
	assert.False(t, replyMaker(t, "b").Owns(ada, token))
	assert.Equal(t, replyMaker(t, "b").Reply(repliedTo, ada), replyMaker(t, "b", "a").Reply(repliedTo, ada))
}

func TestParseReplyTo(t *testing.T) {
	for text, want := range map[string]string{" ": "", " Docket <re.ply@example.org>\r\n": "re.ply@example.org", "docket@example.org": "docket@example.org"} {
		got, err := ParseReplyTo(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for text, want := range map[string]string{
		"docket": "not a mail address", "a@example.org, b@example.org": "not a mail address", "docket+%s@example.org": "adds the +", `a!b@example.org`: "only letters",
		strings.Repeat("d", 24) + "@example.org": "at most 23", "docket@müller.example": "xn--",
	} {
		_, err := ParseReplyTo(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestOnlyDocketsOwnTokensAreHidden(t *testing.T) {
	m, pass := replyMaker(t, "a"), Pass{repliedTo, notify.NewRef(notify.KindEmail, "ada@example.net")}
	for _, text := range []string{m.Guest(pass, time.Hour), m.Invitation(pass), m.Unsubscribe(pass.Address, "digest"), m.Reply(repliedTo, pass.Address)} {
		for _, spelling := range []string{text, "https://filter.example/?url=" + url.QueryEscape(text)} {
			assert.NotRegexp(t, `[\w-]{40}`, HideOwnTokens(spelling))
		}
	}
	const shared = "https://repository.example.org/records/r?token=abc"
	assert.Equal(t, shared, HideOwnTokens(shared))
}
