package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// Token is a bearer token, of which only the hash is kept.
type Token struct {
	ID     string
	Name   string
	Hash   string
	Scopes []string `gorm:"serializer:json"`
	// Subject is the user or actor that the token acts as. Without one it acts for the host.
	Subject   notify.Ref `gorm:"type:text"`
	ExpiresAt *time.Time
	RevokedAt *time.Time
	CreatedAt time.Time
}

// AddToken stores a token.
func (s *Store) AddToken(ctx context.Context, t *Token) error { return s.write(ctx).Create(t).Error }

// TokensByHash returns the tokens that have some hashes, revoked and expired ones too.
func (s *Store) TokensByHash(ctx context.Context, hashes []string) ([]Token, error) {
	return all[Token](s.read(ctx).Where(s.in("hash", hashes)))
}

// Token finds a token by its id.
func (s *Store) Token(ctx context.Context, id string) (*Token, error) {
	return one[Token](s.read(ctx).Where("id = ?", id), "token", id)
}

// Tokens lists tokens, newest first.
func (s *Store) Tokens(ctx context.Context, page Page) (List[Token], error) {
	return paged[Token](s.read(ctx), "id DESC", page)
}

// RevokeToken ends a token's use.
func (s *Store) RevokeToken(ctx context.Context, id string) error {
	return s.revokeTokens(ctx, "id = ?", id)
}

// RevokeTokensOf ends the use of every token that acts as subject.
func (s *Store) RevokeTokensOf(ctx context.Context, subject notify.Ref) error {
	return s.revokeTokens(ctx, "subject = ?", subject.String())
}

func (s *Store) revokeTokens(ctx context.Context, condition, value string) error {
	return s.write(ctx).Model(&Token{}).Where(condition, value).Where("revoked_at IS NULL").Update("revoked_at", s.Now()).Error
}

// TokensNamed returns the tokens of a name that act as the system, revoked and expired ones too.
func (s *Store) TokensNamed(ctx context.Context, name string) ([]Token, error) {
	return all[Token](s.read(ctx).Where("subject = '' AND name = ?", name))
}
