package link_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/notify"
)

func tokenIn(url string) string {
	_, token, _ := strings.Cut(url, "token=")
	return token
}

func TestASignedLinkServesItsOwnPurposeForItsTerm(t *testing.T) {
	keys, err := secret.NewKeys(secret.Random())
	require.NoError(t, err)
	now := time.Now()
	m := &link.Maker{Public: "https://docket.example", Keys: keys, Now: func() time.Time { return now }}
	pass := link.Pass{RequestID: "r", Address: notify.NewRef("email", "guest@example.org")}
	guest, invitation, unsubscribe := m.Guest(pass, time.Hour), m.Invitation(pass), m.Unsubscribe(pass.Address, "news")

	read, err := m.ReadGuest(tokenIn(guest))
	require.NoError(t, err)
	assert.Equal(t, pass, read)
	_, err = m.ReadGuest(tokenIn(invitation))
	require.ErrorContains(t, err, "not valid")

	now = now.Add(link.InvitationTerm)
	_, err = m.ReadInvitation(tokenIn(invitation))
	require.ErrorContains(t, err, "expired")
	recipient, typ, err := m.ReadUnsubscribe(tokenIn(unsubscribe))
	require.NoError(t, err)
	assert.Equal(t, pass.Address, recipient)
	assert.Equal(t, "news", typ)

	shown := link.Disarm(notify.Content{HTML: `<a href="` + guest + `">`, Plain: invitation + " now"})
	assert.Equal(t, `<a href="https://docket.example/requests/r?access_request_token=hidden">`, shown.HTML)
	assert.Equal(t, "https://docket.example/invitation?token=hidden now", shown.Plain)
}

func TestTheHostsPagesReplaceDocketsOwn(t *testing.T) {
	m := &link.Maker{Public: "https://docket.example"}
	assert.Equal(t, "https://docket.example/requests/r", m.CommunityRequest("c", "r"))
	m.RequestURL = "https://repo.example/me/{id}"
	assert.Equal(t, "https://repo.example/me/r", m.CommunityRequest("c", "r"))
	m.CommunityRequestURL = "https://repo.example/{community}/{id}"
	assert.Equal(t, "https://repo.example/a%2Fb/r", m.CommunityRequest("a/b", "r"))
}

func TestUnderComparesOriginAndWholeSegments(t *testing.T) {
	for url, want := range map[string]bool{
		"https://repo.example/app": true, "https://REPO.example:443/app/x?y": true,
		"https://repo.example/application": false, "http://repo.example/app": false, "https://repo.example:8443/app": false,
		"https://repo.example.org/app": false, "https://me@repo.example/app": false, "/app": false,
		"https://repo.example/app/../x": false, "https://repo.example/app/%2e%2e/x": false, `https://repo.example/app/\x`: false,
	} {
		assert.Equal(t, want, link.Under(url, "https://repo.example/app/"), url)
	}
}
