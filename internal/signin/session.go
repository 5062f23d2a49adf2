// Package signin begins and ends the sessions in which people use the pages.
package signin

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// How long a session lasts.
const (
	UserTerm     = 14 * 24 * time.Hour
	OperatorTerm = 12 * time.Hour
)

// Service keeps sessions and one-time links.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Auth      *auth.Service
	Links     *link.Maker
}

// AsUser begins a user's session, and returns its cookie.
func (s *Service) AsUser(ctx context.Context, user notify.Ref) (string, error) {
	cookie := secret.Random()
	return cookie, s.addFor(ctx, &models.Session{ID: secret.Hash(cookie), Kind: models.SessionBrowser, Subject: user, ExpiresAt: s.Store.Now().Add(UserTerm)})
}

// addFor stores a session or link of a user in the directory.
func (s *Service) addFor(ctx context.Context, row *models.Session) error {
	return s.add(ctx, row, true)
}

// add holds the user meanwhile, so that no session outlives their deletion or block.
func (s *Service) add(ctx context.Context, row *models.Session, mustBeListed bool) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		users, err := s.Directory.Hold(ctx, row.Subject)
		if err != nil {
			return err
		}
		if user := users[row.Subject]; mustBeListed && (user == nil || row.Subject == notify.System || directory.IsGhost(user)) {
			return fault.InvalidField("user", "There is no user %.80q in the directory.", row.Subject.ID)
		}
		if directory.Blocked(users[row.Subject]) {
			return auth.ErrBlocked
		}
		return s.Store.AddSession(ctx, row)
	})
}

// WithToken begins an operator's session, which lasts no longer than its token.
func (s *Service) WithToken(ctx context.Context, token string) (string, error) {
	caller, err := s.Auth.Authenticate(ctx, token)
	if err != nil {
		return "", err
	}
	if !caller.Has(auth.ScopeAdmin) {
		return "", fault.Forbidden("Only a token with the scope admin signs in here.")
	}
	cookie := secret.Random()
	row := &models.Session{ID: secret.Hash(cookie), Kind: models.SessionBrowser, Subject: caller.Ref, TokenID: caller.TokenID, ExpiresAt: s.Store.Now().Add(OperatorTerm)}
	if token == s.Auth.AdminToken {
		row.Proof = secret.Hash(cookie, token)
	}
	return cookie, s.add(ctx, row, false)
}

// Caller returns who holds a cookie. It is zero if their session is over.
func (s *Service) Caller(ctx context.Context, cookie string) (auth.Caller, error) {
	caller, err := s.caller(ctx, cookie)
	if fault.Status(err) != 0 {
		return auth.Caller{}, nil
	}
	return caller, err
}

func (s *Service) caller(ctx context.Context, cookie string) (auth.Caller, error) {
	row, err := s.Store.Session(ctx, secret.Hash(cookie))
	switch {
	case err != nil || row.Kind != models.SessionBrowser:
		return auth.Caller{}, err
	case row.TokenID == "":
		user, err := s.Directory.Get(ctx, row.Subject)
		if err != nil || directory.Blocked(user) {
			return auth.Caller{}, err
		}
		return auth.User(row.Subject.ID), nil
	case row.Proof == secret.Hash(cookie, s.Auth.AdminToken):
		return s.Auth.Authenticate(ctx, s.Auth.AdminToken)
	}
	token, err := s.Store.Token(ctx, row.TokenID)
	if err != nil {
		return auth.Caller{}, err
	}
	return s.Auth.CallerOf(token)
}

// End signs a browser out.
func (s *Service) End(ctx context.Context, cookie string) error {
	_, err := s.Store.DeleteSession(ctx, secret.Hash(cookie))
	return err
}
