package auth

import (
	"context"
	"crypto/subtle"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	tokenPrefix = "dkt_"
	adminName   = "admin"
)

// Service makes and checks tokens.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Keys      *secret.Keys
	// AdminToken is the token from the settings, or "".
	AdminToken string
	// OIDC is nil unless an issuer is configured.
	OIDC *OIDC

	start   sync.Once
	lookups *batch.Writer[*lookup]
}

// NewToken asks for a token.
type NewToken struct {
	Name      string     `json:"name"`
	Scopes    []string   `json:"scopes"`
	User      input.ID   `json:"user,omitempty"`
	Actor     input.ID   `json:"actor,omitempty"`
	ExpiresAt input.Time `json:"expires_at,omitzero"`
}

// TokenView is a token as the API shows it.
type TokenView struct {
	ID string `json:"id"`
	// Token is the secret, which only its creation shows.
	Token     string     `json:"token,omitempty"`
	Name      string     `json:"name"`
	Scopes    []string   `json:"scopes"`
	User      string     `json:"user,omitempty"`
	Actor     string     `json:"actor,omitempty"`
	ExpiresAt *time.Time `json:"expires_at"`
	RevokedAt *time.Time `json:"revoked_at"`
	Created   time.Time  `json:"created"`
}

func viewOf(t *models.Token) TokenView {
	view := TokenView{ID: t.ID, Name: t.Name, Scopes: t.Scopes, ExpiresAt: t.ExpiresAt, RevokedAt: t.RevokedAt, Created: t.CreatedAt}
	if t.Subject.Kind == notify.KindActor {
		view.Actor = t.Subject.ID
	} else {
		view.User = t.Subject.ID
	}
	return view
}

func (in NewToken) subject() (notify.Ref, error) {
	switch {
	case in.User != "" && in.Actor != "":
		return notify.Ref{}, fault.InvalidField("actor", "A token acts as a user or as an actor, not both.")
	case in.Actor != "" && !slices.Equal(in.Scopes, []string{ScopeNotifyInbox}):
		return notify.Ref{}, fault.InvalidField("scopes", "An actor's token has only the scope %s.", ScopeNotifyInbox)
	case in.Actor != "":
		return notify.NewRef(notify.KindActor, string(in.Actor)), input.CheckID("actor", string(in.Actor))
	case notify.User(string(in.User)) == notify.System:
		return notify.Ref{}, fault.InvalidField("user", "Leave the user out for a token that acts as the system.")
	case in.User != "":
		return notify.User(string(in.User)), input.CheckID("user", string(in.User))
	}
	return notify.Ref{}, nil
}

// CreateToken makes a token. The answer is the only place where its secret shows.
func (s *Service) CreateToken(ctx context.Context, in NewToken) (TokenView, error) {
	if in.Name = strings.TrimSpace(in.Name); in.Name == "" {
		return TokenView{}, fault.InvalidField("name", "A token needs a name.")
	}
	if err := input.CheckLength("name", in.Name, 200); err != nil {
		return TokenView{}, err
	}
	if len(in.Scopes) == 0 {
		return TokenView{}, fault.InvalidField("scopes", "Name at least one of %s.", strings.Join(Scopes, ", "))
	}
	for _, scope := range in.Scopes {
		if !slices.Contains(Scopes, scope) {
			return TokenView{}, fault.InvalidField("scopes", "%.40q is not one of %s.", scope, strings.Join(Scopes, ", "))
		}
	}
	if !in.ExpiresAt.IsZero() && !in.ExpiresAt.After(s.Store.Now()) {
		return TokenView{}, fault.InvalidField("expires_at", "It must lie in the future.")
	}
	subject, err := in.subject()
	if err != nil {
		return TokenView{}, err
	}
	plain := tokenPrefix + secret.Random()
	token := &models.Token{
		ID: models.NewID(), Name: in.Name, Hash: secret.Hash(plain), Scopes: in.Scopes,
		Subject: subject, ExpiresAt: in.ExpiresAt.Ptr(), CreatedAt: s.Store.Now(),
	}
	view := viewOf(token)
	view.Token = plain
	return view, s.Store.AddToken(ctx, token)
}

// FirstAdminToken makes the admin token and returns it, unless one is configured
// or was made before.
func (s *Service) FirstAdminToken(ctx context.Context) (plain string, err error) {
	if s.AdminToken != "" {
		return "", nil
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		mine := models.NewID()
		if first, err := s.Store.InitProperty(ctx, "admin-token", mine); err != nil || first != mine {
			return err
		}
		view, err := s.CreateToken(ctx, NewToken{Name: adminName, Scopes: Scopes})
		plain = view.Token
		return err
	})
	return plain, err
}

// Tokens lists tokens, newest first.
func (s *Service) Tokens(ctx context.Context, page models.Page) (models.List[TokenView], error) {
	list, err := s.Store.Tokens(ctx, page)
	return models.Map(list, viewOf), err
}

// RevokeToken ends a token's use at once.
func (s *Service) RevokeToken(ctx context.Context, id string) error {
	if _, err := s.Store.Token(ctx, id); err != nil {
		return err
	}
	return s.Store.RevokeToken(ctx, id)
}

// Authenticate finds the caller behind a bearer token.
func (s *Service) Authenticate(ctx context.Context, bearer string) (Caller, error) {
	hash := secret.Hash(bearer)
	if s.AdminToken != "" && subtle.ConstantTimeCompare([]byte(hash), []byte(secret.Hash(s.AdminToken))) == 1 {
		return Caller{Ref: notify.System, Scopes: Scopes, TokenID: "admin", TokenName: adminName}, nil
	}
	if sealed, ok := strings.CutPrefix(bearer, userTokenPrefix); ok {
		return s.userTokenCaller(ctx, sealed)
	}
	if s.OIDC != nil && strings.Count(bearer, ".") == 2 {
		return s.OIDC.Caller(ctx, bearer)
	}
	s.start.Do(func() {
		s.lookups = batch.NewWriter(100, s.lookUp)
		s.lookups.Interval = 2 * time.Millisecond
	})
	l := &lookup{hash: hash}
	if err := s.lookups.Write(ctx, l); err != nil {
		return Caller{}, err
	}
	if l.token == nil {
		return Caller{}, fault.Unauthorized("The bearer token is not known.")
	}
	caller, err := s.CallerOf(l.token)
	if err == nil && l.blocked {
		return Caller{}, ErrBlocked
	}
	return caller, err
}

type lookup struct {
	hash  string
	token *models.Token
	// blocked says that the token acts as a blocked user.
	blocked bool
}

// lookUp serves concurrent calls together. Unlike a cache, it begins after each
// of them did, so a revocation or a block counts at once in every process.
func (s *Service) lookUp(ctx context.Context, lookups []*lookup) error {
	hashes := make([]string, len(lookups))
	for i, l := range lookups {
		hashes[i] = l.hash
	}
	tokens, err := s.Store.TokensByHash(ctx, slices.Compact(hashes))
	if err != nil {
		return err
	}
	var subjects []notify.Ref
	for _, token := range tokens {
		if token.Subject.Kind == notify.KindUser {
			subjects = append(subjects, token.Subject)
		}
	}
	var users map[notify.Ref]notify.Object
	if subjects != nil {
		users, err = s.Directory.Expand(ctx, subjects...)
	}
	for _, l := range lookups {
		if i := slices.IndexFunc(tokens, func(t models.Token) bool { return t.Hash == l.hash }); i >= 0 {
			l.token, l.blocked = &tokens[i], directory.Blocked(users[tokens[i].Subject])
		}
	}
	return err
}

// CallerOf returns the caller behind a stored token that is still good.
func (s *Service) CallerOf(token *models.Token) (Caller, error) {
	switch {
	case token.RevokedAt != nil:
		return Caller{}, fault.Unauthorized("The bearer token was revoked.")
	case token.ExpiresAt != nil && !token.ExpiresAt.After(s.Store.Now()):
		return Caller{}, fault.Unauthorized("The bearer token has expired.")
	case token.Subject.IsZero():
		return Caller{Ref: notify.System, Scopes: token.Scopes, TokenID: token.ID, TokenName: token.Name}, nil
	}
	return Caller{Ref: token.Subject, Scopes: token.Scopes, TokenID: token.ID, TokenName: token.Name}, nil
}

// NameHas reports whether some good token of a name acts as the system with a
// scope. The admin's always does, since it may live only in the settings.
func (s *Service) NameHas(ctx context.Context, name, scope string) (bool, error) {
	tokens, err := s.Store.TokensNamed(ctx, name)
	return name == adminName || slices.ContainsFunc(tokens, func(t models.Token) bool {
		c, refusal := s.CallerOf(&t)
		return refusal == nil && c.Has(scope)
	}), err
}

// Impersonate returns a caller with the rights of a user instead of c's own.
func (s *Service) Impersonate(ctx context.Context, c Caller, userID string) (Caller, error) {
	if !c.Has(ScopeImpersonate) {
		return Caller{}, fault.Forbidden("X-Docket-User needs a token with the scope %s.", ScopeImpersonate)
	}
	if err := input.CheckID("X-Docket-User", userID); err != nil {
		return Caller{}, err
	}
	user := User(userID)
	user.TokenID = c.TokenID
	err := checkUser(ctx, s.Directory, user.Ref)
	if fault.IsNotFound(err) {
		err = fault.Forbidden("X-Docket-User names %q, who is not in the directory. PUT /api/entities/user/{id} first.", userID)
	}
	return user, err
}

// checkUser refuses a user who is blocked, or is not in the directory.
func checkUser(ctx context.Context, d *directory.Service, ref notify.Ref) error {
	user, err := d.Get(ctx, ref)
	if directory.Blocked(user) {
		return ErrBlocked
	}
	return err
}
