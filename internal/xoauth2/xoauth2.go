// Package xoauth2 logs in to mail servers with an OAuth 2 token, which it gets by client credentials.
package xoauth2

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/docket-project/docket/internal/outbound"
)

// Mechanism is the name that SMTP and IMAP servers offer.
const Mechanism = "XOAUTH2"

const (
	microsoftHost  = "login.microsoftonline.com"
	microsoftScope = "https://outlook.office365.com/.default"
)

// ErrRefused marks a token endpoint's refusal of the client, which asking again will not mend.
var ErrRefused = errors.New("the token endpoint refused the client")

// Source gets tokens, and keeps each until it expires. It is safe for concurrent use.
type Source struct {
	config clientcredentials.Config

	mu    sync.Mutex
	token *oauth2.Token
}

// FromOptions takes token_url, client_id, client_secret and scope out of a URL's
// options. Without any of them it returns nil. The URL's password may stand for the secret.
func FromOptions(options url.Values, user *url.Userinfo) (*Source, error) {
	given := false
	take := func(name string) string {
		defer options.Del(name)
		given = given || options.Has(name)
		return strings.TrimSpace(options.Get(name))
	}
	password, _ := user.Password()
	c := clientcredentials.Config{
		TokenURL: take("token_url"), ClientID: take("client_id"), ClientSecret: cmp.Or(take("client_secret"), password),
		Scopes: strings.Fields(take("scope")), AuthStyle: oauth2.AuthStyleInParams,
	}
	endpoint, err := url.Parse(c.TokenURL)
	switch {
	case !given:
		return nil, nil
	case c.TokenURL == "" || c.ClientID == "" || c.ClientSecret == "":
		return nil, errors.New("XOAUTH2 needs all of the options token_url, client_id and client_secret")
	case user.Username() == "":
		return nil, errors.New("XOAUTH2 needs the mailbox as the URL's user, as in docket%40example.org@host")
	case err != nil || endpoint.Host == "" || endpoint.Scheme != "https" && (endpoint.Scheme != "http" || !outbound.IsLoopback(endpoint.Hostname())):
		return nil, errors.New("the option token_url must be an https:// URL")
	case len(c.Scopes) == 0 && strings.EqualFold(endpoint.Hostname(), microsoftHost):
		c.Scopes = []string{microsoftScope}
	}
	return &Source{config: c}, nil
}

// A redirect could carry the secret to another host.
var client = &http.Client{Timeout: 30 * time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// Token returns an access token. Its error holds no secret.
func (s *Source) Token(ctx context.Context) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.token.Valid() {
		return s.token.AccessToken, nil
	}
	token, err := s.config.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
	if err != nil {
		return "", s.explain(err)
	}
	s.token = token
	return token.AccessToken, nil
}

func (s *Source) explain(err error) error {
	answer, answered := errors.AsType[*oauth2.RetrieveError](err)
	if !answered {
		return fmt.Errorf("no token could be had: %w", err)
	}
	status := answer.Response.StatusCode
	words := strings.ReplaceAll(fmt.Sprintf("%d %s %s", status, answer.ErrorCode, answer.ErrorDescription), s.config.ClientSecret, "[secret]")
	if status/100 == 4 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout {
		return fmt.Errorf("%w: %.300s", ErrRefused, strings.TrimSpace(words))
	}
	return fmt.Errorf("the token endpoint answered %.300s", strings.TrimSpace(words))
}

// Forget drops the token, after a server has refused it.
func (s *Source) Forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.token = nil
}

// Response returns the client's first message, before base64.
func Response(user, token string) []byte {
	return []byte("user=" + user + "\x01auth=Bearer " + token + "\x01\x01")
}
