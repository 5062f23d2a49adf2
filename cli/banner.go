package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/demo"
)

// announce settles the admin token, starts serving, and tells the operator where everything is.
func (p *process) announce(serve func()) error {
	c, a := p.config, p.app
	token, shown := "", ""
	var err error
	switch {
	case !p.api:
	case c.Demo && c.AdminToken == "":
		token, err = demo.Token(c)
		a.Auth.AdminToken, shown = token, token
	default:
		if token, err = a.Auth.FirstAdminToken(p.ctx); token != "" {
			shown = token + "   (shown only this once)"
		}
	}
	if err != nil {
		return err
	}
	serve()
	slog.Info("Docket is running", "listen", c.Listen, "api", p.api, "worker", p.worker)
	if !p.all {
		if shown != "" {
			fmt.Println("Admin token:", shown)
		}
		return nil
	}
	if c.Demo {
		if err := demo.Load(p.ctx, a.Requests, "http://"+config.Reachable(c.Listen), a.Auth.AdminToken); err != nil {
			return fmt.Errorf("loading the demo: %w", err)
		}
	}
	var out strings.Builder
	out.WriteString("\nDocket is running. Ctrl-C stops it.\n\n")
	for _, line := range [][2]string{
		{"Pages", c.PublicURL}, {"API", c.PublicURL + "/api/openapi.json"}, {"Temporal Web", c.Temporal.UIURL}, {"Mail", p.mailGoes()}, {"Admin token", shown},
	} {
		if line[1] != "" {
			fmt.Fprintf(&out, "  %-14s%s\n", line[0], line[1])
		}
	}
	if c.Demo {
		fmt.Fprintf(&out, "\n%s\n\n  curl -H \"Authorization: Bearer %s\" -H 'X-Docket-User: %s' %s/api/user/requests/waiting\n",
			demo.Story, cmp.Or(token, "$DOCKET_ADMIN_TOKEN"), demo.Curator, c.PublicURL)
	}
	_, err = fmt.Println(out.String())
	return err
}

func (p *process) mailGoes() string {
	mail := p.config.Mail
	if strings.EqualFold(mail.Mode, "disabled") {
		return "disabled"
	}
	if server, err := url.Parse(mail.SMTPURL); err == nil && server.Host != "" {
		return "sent through " + server.Host
	}
	return p.app.MailDir() + ", as .eml files (DOCKET_SMTP_URL sends it for real)"
}
