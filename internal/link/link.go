// Package link makes every URL that Docket hands out, and reads the signed ones back.
package link

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/notify"
)

// How long signed links work.
const (
	VerifyTerm      = 6 * time.Hour
	GuestTerm       = 30 * 24 * time.Hour
	InvitationTerm  = 14 * 24 * time.Hour
	unsubscribeTerm = 2 * 365 * 24 * time.Hour
)

// GuestParam is the query parameter that carries a guest's token.
const GuestParam = "access_request_token"

// Maker knows where Docket and the host's UI are.
type Maker struct {
	// Public is Docket's own URL, without a final slash.
	Public string
	// RequestURL and CommunityRequestURL are the host's pages, with {id} and
	// {community} to fill in. Where they are empty, Docket's pages serve.
	RequestURL, CommunityRequestURL string
	// ReplyTo is the address that takes answers by mail, or "".
	ReplyTo string
	Keys    *secret.Keys
	Now     func() time.Time
}

// API returns the URL of a path under /api.
func (m *Maker) API(path string) string { return m.Public + "/api" + path }

// Request returns a request's page.
func (m *Maker) Request(id string) string {
	if m.RequestURL == "" {
		return m.Public + "/requests/" + id
	}
	return strings.ReplaceAll(m.RequestURL, "{id}", id)
}

// CommunityRequest returns a request's page as a community's curators see it.
func (m *Maker) CommunityRequest(community, id string) string {
	if m.CommunityRequestURL == "" {
		return m.Request(id)
	}
	return strings.NewReplacer("{id}", id, "{community}", url.PathEscape(community)).Replace(m.CommunityRequestURL)
}

// MembershipRequest is [Maker.CommunityRequest] for InvenioRDM, which shows a request to join on a page of its own.
func (m *Maker) MembershipRequest(community, id string) string {
	return strings.Replace(m.CommunityRequest(community, id), "/communities/"+url.PathEscape(community)+"/requests/",
		"/communities/"+url.PathEscape(community)+"/membership-requests/", 1)
}

// Preferences returns the page where users choose their messages.
func (m *Maker) Preferences() string { return m.Public + "/preferences" }

// Pass lets the holder of an address in on one request.
type Pass struct {
	RequestID string
	Address   notify.Ref
}

// Guest returns a link with which a guest acts on a request.
func (m *Maker) Guest(p Pass, term time.Duration) string {
	return m.Public + "/requests/" + p.RequestID + "?" + GuestParam + "=" + m.token("guest", p, term)
}

// ReadGuest checks the token of a guest's link.
func (m *Maker) ReadGuest(token string) (Pass, error) { return m.readPass("guest", token) }

// Invitation returns a link with which a user takes an address's place as receiver.
func (m *Maker) Invitation(p Pass) string {
	return m.Public + "/invitation?token=" + m.token("invitation", p, InvitationTerm)
}

// ReadInvitation checks the token of an invitation.
func (m *Maker) ReadInvitation(token string) (Pass, error) { return m.readPass("invitation", token) }

// Unsubscribe returns a link that stops mail of one type to a recipient.
func (m *Maker) Unsubscribe(recipient notify.Ref, typ string) string {
	return m.Public + "/unsubscribe?token=" + m.Keys.Token("unsubscribe", m.Now().Add(unsubscribeTerm), recipient.String(), typ)
}

// ReadUnsubscribe checks the token of an unsubscribe link.
func (m *Maker) ReadUnsubscribe(token string) (recipient notify.Ref, typ string, err error) {
	fields, err := m.read("unsubscribe", token)
	if err != nil {
		return notify.Ref{}, "", err
	}
	recipient, err = notify.ParseRef(fields[0])
	return recipient, fields[1], err
}

func (m *Maker) token(purpose string, p Pass, term time.Duration) string {
	return m.Keys.Token(purpose, m.Now().Add(term), p.RequestID, p.Address.ID)
}

func (m *Maker) readPass(purpose, token string) (Pass, error) {
	fields, err := m.read(purpose, token)
	if err != nil {
		return Pass{}, err
	}
	return Pass{fields[0], notify.NewRef(notify.KindEmail, fields[1])}, nil
}

func (m *Maker) read(purpose, token string) ([]string, error) {
	fields, err := m.Keys.Fields(purpose, token, m.Now())
	switch {
	case errors.Is(err, secret.ErrExpired):
		return nil, fault.Forbidden("This %s link has expired. Use the link in a newer message.", purpose)
	case err != nil:
		return nil, fault.Forbidden("This %s link is not valid. Check that it was copied whole.", purpose)
	}
	return fields, nil
}

var tokenInLink = regexp.MustCompile(`((?i:token)=)[\w\\.~%-]+`)

// Disarm hides the tokens in a message's links, so that whoever inspects the
// message cannot act as its recipient.
func Disarm(c notify.Content) notify.Content {
	for _, block := range []*string{&c.Subject, &c.HTML, &c.Plain, &c.Markdown} {
		*block = tokenInLink.ReplaceAllString(*block, "${1}hidden")
	}
	return c
}
