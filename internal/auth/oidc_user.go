package auth

import (
	"context"
	"fmt"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/notify"
)

const emailClaim = "email"

var errUnverified = fault.Unauthorized("The OIDC token does not say that its address is verified.")

// identity is what one set of claims says of a person. An address and the
// word that it is verified never come from different sets.
type identity struct {
	// name is the value of the configured claim.
	name string
	// verified and unverified are both false if the claims do not say.
	verified, unverified bool
}

func (o *OIDC) identityIn(i *issuer, claims notify.Object) identity {
	value := claims[o.Claim]
	if list, ok := value.([]any); ok && len(list) == 1 { // issuers that front SAML send every attribute as a list
		value = list[0]
	}
	id := identity{name: notify.IDOf(value)}
	// xms_edov is Entra ID's word that the owner of the address's domain vouches for it.
	for _, claim := range []string{"email_verified", "xms_edov"} {
		switch word := strings.ToLower(fmt.Sprint(claims[claim])); {
		case claims[claim] == nil:
		case word != "true" && word != "1":
			id.unverified = true
		case claim == "xms_edov" || !i.hasTenants(): // one tenant's own word does not count for another's addresses
			id.verified = true
		}
	}
	return id
}

// callerOf finds the user whom a verified token names. What the token leaves open is asked at UserInfo, with accessToken.
func (o *OIDC) callerOf(ctx context.Context, i *issuer, claims notify.Object, accessToken string) (Caller, error) {
	id, byAddress := o.identityIn(i, claims), o.Claim == emailClaim
	if byAddress && id.unverified && id.name != "" {
		return Caller{}, errUnverified
	}
	// Entra ID's UserInfo never says that an address is verified.
	if open := id.name == "" || byAddress && !id.verified; open && i.UserInfoEndpoint() != "" && !i.hasTenants() && notify.IDOf(claims["sub"]) != "" {
		subject := notify.IDOf(claims["sub"])
		// The nonce makes each sign-in ask afresh.
		key := secret.Hash(accessToken, subject, notify.Text(claims, "nonce"))
		told, err := i.userInfo.get(ctx, key, func(ctx context.Context) (identity, error) {
			return o.askUserInfo(ctx, i, accessToken, subject)
		})
		switch {
		case err != nil && id.name != "" && fault.Status(err) == errUnverified.Status:
			return Caller{}, errUnverified
		case err != nil:
			return Caller{}, err
		case told.name != "":
			id = told
		}
	}
	switch {
	case !byAddress || id.name == "":
	case !id.verified || id.unverified:
		return Caller{}, errUnverified
	case invisible.Strip(id.name) != id.name:
		// The issuer vouches for the address as it is spelled, which may be another's mailbox than the tidy one.
		return Caller{}, fault.Unauthorized("The OIDC token's address, %.80q, holds an invisible character. Correct it at the issuer.", id.name)
	case strings.ContainsFunc(id.name, func(r rune) bool { return r > unicode.MaxASCII && unicode.ToLower(r) <= unicode.MaxASCII }):
		// Addresses compare in lower case, where İ and the Kelvin sign become i and k.
		return Caller{}, fault.Unauthorized("The OIDC token's address, %+.80q, holds a letter that passes for another. Correct it at the issuer.", id.name)
	}
	return o.userNamed(ctx, id.name)
}

// namesNobody refuses a claim that fits no user, or several. Its reason is for the log, and names no person.
type namesNobody struct {
	error
	reason string
}

func (n namesNobody) Unwrap() error { return n.error }

func (o *OIDC) userNamed(ctx context.Context, name string) (_ Caller, err error) {
	var users []notify.Ref
	switch {
	case name == "":
	case o.Identifier != "":
		users, err = o.Directory.UsersByIdentifier(ctx, o.Identifier, name)
	case o.Claim == emailClaim:
		users, err = o.Directory.UsersByEmail(ctx, name)
	default:
		users = []notify.Ref{notify.User(name)}
	}
	if err != nil {
		return Caller{}, err
	}
	reason := fmt.Sprintf("No user in the directory fits the claim %s.", o.Claim)
	switch {
	case name == "":
		reason = fmt.Sprintf("The issuer does not give the claim %s. Check DOCKET_OIDC_CLAIM and DOCKET_OIDC_SCOPES.", o.Claim)
	case len(users) > 1:
		reason = fmt.Sprintf("The claim %s fits %d users, among them %s and %s.", o.Claim, len(users), users[0], users[1])
	case len(users) == 1:
		if err := checkUser(ctx, o.Directory, users[0]); !fault.IsNotFound(err) {
			return User(users[0].ID), err
		}
	}
	return Caller{}, namesNobody{fault.Unauthorized("The OIDC claim %s is %.80q, which names no single user in the directory.", o.Claim, name), reason}
}
