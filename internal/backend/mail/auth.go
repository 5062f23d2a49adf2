package mail

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wneessen/go-mail/smtp"

	"github.com/docket-project/docket/internal/xoauth2"
)

// errOldToken marks the refusal of a token that has worked, so that a new one may.
var errOldToken = errors.New("it no longer takes the token")

func (s *server) authenticate(ctx context.Context, client *smtp.Client) error {
	_, offer := client.Extension("AUTH")
	mechanisms := strings.Fields(strings.ToUpper(offer))
	// Whether a session may be in the clear has been settled by now.
	switch {
	case s.tokens != nil && slices.Contains(mechanisms, xoauth2.Mechanism):
		return s.authenticateByToken(ctx, client)
	case s.tokens != nil:
		return errors.New("it does not offer XOAUTH2; take token_url out of DOCKET_SMTP_URL, or add ?starttls=required")
	case slices.Contains(mechanisms, "PLAIN"):
		return client.Auth(smtp.PlainAuth("", s.username, s.password, s.host, true))
	case slices.Contains(mechanisms, "LOGIN"):
		return client.Auth(smtp.LoginAuth(s.username, s.password, s.host, true))
	case slices.Contains(mechanisms, "SCRAM-SHA-256"):
		return client.Auth(smtp.ScramSHA256Auth(s.username, s.password))
	case slices.Contains(mechanisms, "CRAM-MD5"):
		return client.Auth(smtp.CRAMMD5Auth(s.username, s.password))
	case len(mechanisms) == 0:
		return errors.New("it does not offer AUTH; take the user out of DOCKET_SMTP_URL, or add ?starttls=required")
	}
	return fmt.Errorf("it offers only %s; Docket speaks PLAIN, LOGIN, SCRAM-SHA-256, CRAM-MD5 and, with the option token_url, XOAUTH2", offer)
}

func (s *server) authenticateByToken(ctx context.Context, client *smtp.Client) error {
	token, err := s.tokens.Token(ctx)
	if err != nil {
		return err
	}
	err = client.Auth(smtp.XOAuth2Auth(s.username, token))
	if reply := replyOf(err); reply != nil {
		s.tokens.Forget()
		reply.Msg = hide(reply.Msg, token, string(xoauth2.Response(s.username, token)))
		if s.acceptedToken.Load() == token {
			return fmt.Errorf("%w: %w", errOldToken, err)
		}
	} else if err == nil {
		s.acceptedToken.Store(token)
	}
	return err
}
