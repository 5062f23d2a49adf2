package doctor

import (
	"errors"
	"fmt"
	"strings"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/models"
)

func (d *Doctor) settings() (findings []Finding) {
	if d.Mistakes != nil {
		for line := range strings.Lines(d.Mistakes.Error()) {
			findings = append(findings, failed(errors.New(line), "").of("settings"))
		}
	}
	for _, stray := range d.Strays {
		findings = append(findings, warned(stray.Name+" is not a setting, and has no effect", stray.Advice()).of("settings"))
	}
	const shortestToken = 16
	if token := d.Config.AdminToken; token != "" && len(token) < shortestToken {
		findings = append(findings, warned("DOCKET_ADMIN_TOKEN is short enough to guess", "Make one with openssl rand -hex 32").of("settings"))
	}
	if c := d.Config.OIDC; c.Issuer == "" && c.ClientID+c.ClientSecret+c.Audience != "" {
		findings = append(findings, warned("the settings for OIDC have no effect without an issuer", "Set DOCKET_OIDC_ISSUER").of("settings"))
	}
	if findings == nil {
		return []Finding{ok("every DOCKET_ variable is a setting").of("settings")}
	}
	return findings
}

// services are wired without the mail settings, whose mistakes have lines of their own.
func (d *Doctor) services(store *models.Store) (*app.App, error) {
	c := *d.Config
	c.Mail = config.Mail{ReplyTo: c.Mail.ReplyTo}
	return app.New(&c, store, nil, d.Extensions)
}

func (d *Doctor) files() []Finding {
	a, err := d.services(nil)
	if err != nil {
		return []Finding{failed(err, "Mend that; until then the templates and the requests are not checked").of("config")}
	}
	return []Finding{ok("%d request types are declared", len(a.Requests.Types)).of("config"), templates(a).of("templates")}
}

func templates(a *app.App) Finding {
	n := a.Notifications
	f := ok("those of all %d types load", len(n.Renderer.Names()))
	broken, unused, unset := n.Renderer.Check(), n.UnusedTemplates(), n.Renderer.UnsetConfig(n.TemplateConfig)
	for _, problem := range append(broken, unused...) {
		f.Items = append(f.Items, problem.Error())
	}
	switch f.Items = append(f.Items, unset...); {
	case len(broken) > 0:
		f.Verdict, f.Text, f.Remedy = Failed, fmt.Sprintf("broken: %d", len(broken)), "Mend these in DOCKET_TEMPLATES_DIR; their messages cannot be sent"
	case len(f.Items) > 0:
		f.Verdict, f.Text, f.Remedy = Warned, "all load, but not all do what they seem to", "See docket templates check"
	}
	return f
}
