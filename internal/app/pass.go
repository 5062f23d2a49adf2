package app

import (
	"net/url"

	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/models"
)

func (a *App) wirePASS() {
	c, n := a.Config, a.Notifications
	a.Submissions = &pass.Service{Store: a.Store, Directory: a.Directory, Keys: a.Keys, Bases: c.Host.LinkBases, Allow: a.notices().Allow}
	if c.PASS.CoreURL != "" {
		a.Submissions.Core = pass.NewCore(c.PASS.CoreURL, c.PASS.CoreUser, c.PASS.CorePassword)
	}
	model := pass.Model{Links: a.Links, From: senderOf(c), CC: c.Mail.CC, BCC: c.Mail.BCC, AppDomain: c.PASS.AppDomain}
	if site, err := url.Parse(c.Host.SiteURL); err == nil && model.AppDomain == "" {
		model.AppDomain = site.Host
	}
	n.AddBuilders(pass.Builders(model, c.Host.LinkBases)...)
	n.AddAlias(pass.Submitted, pass.Success)
	n.Gate = pass.Gate{Gate: n.Gate, Service: a.Submissions}
	a.Planner.Sources[models.WorkNotification] = pass.Planning{Service: a.Submissions, Next: a.Planner.Sources[models.WorkNotification]}
}
