package mail

import (
	"context"
	"fmt"
)

// Try logs in and names the sender, but sends nothing. It says where mail goes.
func (b *Backend) Try(ctx context.Context) (string, error) {
	if b.policy.mode == modeDisabled {
		return "DOCKET_MAIL_MODE is disabled, so no mail is sent", nil
	}
	limit := ""
	if n := len(b.policy.allow); n > 0 {
		limit = fmt.Sprintf("; mail goes only to the %d in DOCKET_MAIL_ALLOW", n)
	} else if b.policy.mode == modeDemo {
		limit = "; nobody gets mail, since DOCKET_MAIL_MODE is demo and DOCKET_MAIL_ALLOW is empty"
	}
	if b.pool == nil {
		return "DOCKET_SMTP_URL is not set, so mail is written to " + b.dir + limit, nil
	}
	s := b.pool.server
	c, result := s.connect(ctx)
	if c != nil {
		defer c.quit()
		defer c.watch(ctx)()
		sender := "MAIL FROM:<" + b.from.Address + ">"
		if !isASCII(sender) {
			sender += " SMTPUTF8"
		}
		result = outcome{step: stepSender, err: c.command(false, sender, 2)}
	}
	if _, _, err := s.report(ctx, result); err != nil {
		return "", err
	}
	login := ""
	if s.username != "" {
		login = "the login and "
	}
	return fmt.Sprintf("%s takes %sthe sender %s%s", s.addr, login, b.from.Address, limit), nil
}
