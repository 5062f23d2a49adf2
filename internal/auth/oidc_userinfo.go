package auth

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

const (
	// UserInfo's answer for a token is kept for answerTerm, and its failure to answer for failureTerm.
	answerTerm  = 5 * time.Minute
	failureTerm = 2 * time.Second
	keptAnswers = 10_000
	// parallelAsks bounds the calls to UserInfo that a process has under way.
	parallelAsks = 16
	// maxName is the longest claim that is kept. No id, address or identifier is longer.
	maxName = 1024
)

var errUserInfoDown = fault.New(http.StatusServiceUnavailable, "The OIDC issuer's UserInfo cannot be read. Try again later.")

// askUserInfo asks the issuer about the holder of an access token, who must be subject.
func (o *OIDC) askUserInfo(ctx context.Context, i *issuer, accessToken, subject string) (identity, error) {
	header := http.Header{"Authorization": {"Bearer " + accessToken}, "Accept": {"application/json, application/jwt"}}
	answer, err := i.client.Do(ctx, outbound.Request{URL: i.UserInfoEndpoint(), Header: header, MaxResponse: 256 << 10})
	if err != nil {
		slog.Warn("The OIDC issuer's UserInfo cannot be read", "error", err)
		return identity{}, errUserInfoDown
	}
	if answer.Status != http.StatusOK {
		var said struct {
			Error       string `json:"error"`
			Description string `json:"error_description"`
		}
		_ = json.Unmarshal(answer.Body, &said) // the reason may be in the header alone
		o.logRefusal("userinfo", answer.Status, said.Error, cmp.Or(said.Description, answer.Header.Get("WWW-Authenticate")), accessToken)
		if answer.Status/100 != 4 || answer.Status == http.StatusTooManyRequests || answer.Status == http.StatusRequestTimeout {
			return identity{}, errUserInfoDown
		}
		return identity{}, fault.Unauthorized("The OIDC token lacks the claim %s, and the issuer's UserInfo refused it with %d.", o.Claim, answer.Status)
	}
	var claims notify.Object
	if strings.HasPrefix(strings.ToLower(answer.Header.Get("Content-Type")), "application/jwt") {
		// It came straight from the issuer, and need name neither an audience nor an expiry.
		claims, err = o.verify(ctx, i, strings.TrimSpace(string(answer.Body)), &oidc.Config{SkipClientIDCheck: true, SkipExpiryCheck: true, SkipIssuerCheck: true})
	} else {
		err = input.JSON(answer.Body, &claims)
	}
	id := o.identityIn(i, claims)
	switch {
	case err != nil || len(id.name) > maxName:
		slog.Warn("The OIDC issuer's UserInfo gave an answer that cannot be used", "bytes", len(answer.Body))
		return identity{}, errUserInfoDown
	case notify.IDOf(claims["sub"]) != subject:
		slog.Warn("The OIDC issuer's UserInfo answered about another subject than the token's")
		return identity{}, fault.Unauthorized("The OIDC token is not valid: the issuer's UserInfo answered about someone else.")
	}
	return id, nil
}

// userInfoCache keeps a client that sends one token many times from asking the issuer each time.
type userInfoCache struct {
	// answers are by a hash of the token.
	answers *lru.Cache[string, *userInfoAnswer]
	slots   chan struct{}
	now     func() time.Time
}

// userInfoAnswer may be read once done is closed.
type userInfoAnswer struct {
	done     chan struct{}
	identity identity
	err      error
	expires  time.Time
}

func newUserInfoCache() *userInfoCache {
	answers, _ := lru.New[string, *userInfoAnswer](keptAnswers) // the size is positive
	return &userInfoCache{answers: answers, slots: make(chan struct{}, parallelAsks), now: time.Now}
}

// get returns the kept answer for a key, or that of a call which all who wait for it share.
func (c *userInfoCache) get(ctx context.Context, key string, ask func(context.Context) (identity, error)) (identity, error) {
	if kept, ok := c.answers.Get(key); ok {
		select {
		case <-kept.done:
			if c.now().After(kept.expires) {
				c.answers.Remove(key)
			}
		default:
		}
	}
	answer := &userInfoAnswer{done: make(chan struct{})}
	if kept, ok, _ := c.answers.PeekOrAdd(key, answer); ok {
		answer = kept
	} else {
		c.fill(context.WithoutCancel(ctx), answer, ask)
	}
	<-answer.done
	return answer.identity, answer.err
}

func (c *userInfoCache) fill(ctx context.Context, answer *userInfoAnswer, ask func(context.Context) (identity, error)) {
	defer close(answer.done)
	ctx, cancel := context.WithTimeout(ctx, issuerTimeout)
	defer cancel()
	answer.err = errUserInfoDown
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
		answer.identity, answer.err = ask(ctx)
	case <-ctx.Done():
	}
	if answer.expires = c.now().Add(answerTerm); fault.Status(answer.err) == http.StatusServiceUnavailable {
		answer.expires = c.now().Add(failureTerm)
	}
}
