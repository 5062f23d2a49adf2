package auth

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/notify"
)

const (
	userTokenPrefix  = "dku_"
	userTokenPurpose = "user-token"
	// In seconds.
	usualUserTokenTerm, longestUserTokenTerm = 900, 3600
)

// NewUserToken asks for a token that a host's page can hold.
type NewUserToken struct {
	User input.ID `json:"user"`
	// ExpiresIn is in seconds.
	ExpiresIn *int `json:"expires_in,omitempty"`
}

// UserToken acts as one user, with the scope requests, for a short time.
type UserToken struct {
	Token     string    `json:"token"`
	ExpiresAt time.Time `json:"expires_at"`
}

// MintUserToken makes a token for a user whom the host vouches for. It is sealed
// and not stored, so a host can make one for every page.
func (s *Service) MintUserToken(ctx context.Context, host Caller, in NewUserToken) (UserToken, error) {
	if !host.IsSystem() {
		return UserToken{}, fault.Forbidden("Only the host's token, which has no user, makes tokens for users.")
	}
	if err := input.CheckID("user", string(in.User)); err != nil {
		return UserToken{}, err
	}
	term := *cmp.Or(in.ExpiresIn, new(usualUserTokenTerm))
	if term < 1 || term > longestUserTokenTerm {
		return UserToken{}, fault.InvalidField("expires_in", "Expected 1 to %d seconds.", longestUserTokenTerm)
	}
	user := notify.User(string(in.User))
	if err := checkUser(ctx, s.Directory, user); fault.IsNotFound(err) {
		return UserToken{}, fault.InvalidField("user", "There is no user %.80q in the directory.", user.ID)
	} else if err != nil {
		return UserToken{}, err
	}
	until := s.Store.Now().Add(time.Duration(term) * time.Second).Truncate(time.Second)
	return UserToken{userTokenPrefix + s.Keys.Token(userTokenPurpose, until, user.ID, host.TokenID, s.proofOf(host.TokenID)), until}, nil
}

// proofOf ties a user's token to the configured admin token, which has no row to revoke.
func (s *Service) proofOf(tokenID string) string {
	if tokenID != adminName {
		return ""
	}
	return secret.Hash(userTokenPurpose, s.AdminToken)
}

// userTokenCaller refuses a token that has outlived its user, or the token that made it.
func (s *Service) userTokenCaller(ctx context.Context, sealed string) (Caller, error) {
	fields, err := s.Keys.Fields(userTokenPurpose, sealed, s.Store.Now())
	if errors.Is(err, secret.ErrExpired) {
		return Caller{}, fault.Unauthorized("The bearer token has expired.")
	} else if err != nil {
		return Caller{}, fault.Unauthorized("The bearer token is not known.")
	}
	user, makerID, proof := notify.User(fields[0]), fields[1], fields[2]
	if makerID != adminName {
		maker, lookup := s.Store.Token(ctx, makerID)
		if err = lookup; err == nil {
			_, err = s.CallerOf(maker)
		}
	}
	if fault.Status(err) != 0 || proof != s.proofOf(makerID) {
		return Caller{}, fault.Unauthorized("The token that made this one is no longer valid.")
	}
	if err == nil {
		err = checkUser(ctx, s.Directory, user)
	}
	if fault.IsNotFound(err) {
		return Caller{}, fault.Unauthorized("The bearer token's user is no longer in the directory.")
	} else if err != nil {
		return Caller{}, err
	}
	return Caller{Ref: user, Scopes: []string{ScopeRequests}, TokenID: makerID}, nil
}
