package config

import (
	"errors"
	"net/url"
	"strings"
)

// PASS says where Eclipse PASS announces its submission events, and where they are read.
type PASS struct {
	CoreURL      string `name:"core-url" help:"Where workers reach PASS's pass-core, such as http://pass-core:8080."`
	CoreUser     string `help:"The name of pass-core's backend user."`
	CorePassword string `help:"That user's password."`
	SQSURL       string `name:"sqs-url" help:"The SQS queue of PASS's submission events, which workers read."`
	AppDomain    string `help:"What PASS's templates know as app_domain. The default is the host in the site's URL."`
}

// checkPASS tidies PASS's settings, and names their mistakes. It runs before the site's URL gets its default.
func (c *Config) checkPASS() (problems []error) {
	wrong := func(text string) { problems = append(problems, errors.New(text)) }
	p := &c.PASS
	p.CoreURL = strings.TrimSuffix(strings.TrimRight(strings.TrimSpace(p.CoreURL), "/"), "/data")
	p.CoreUser, p.SQSURL, p.AppDomain = strings.TrimSpace(p.CoreUser), strings.TrimSpace(p.SQSURL), strings.TrimSpace(p.AppDomain)
	p.CorePassword = strings.TrimRight(p.CorePassword, "\r\n")
	if p.CoreURL == "" {
		if p.SQSURL != "" {
			wrong("DOCKET_PASS_SQS_URL needs DOCKET_PASS_CORE_URL, since a message holds only its event's id")
		}
		return problems
	}
	if u, _ := url.Parse(p.CoreURL); !isWebURL(p.CoreURL) || u.User != nil || strings.ContainsAny(p.CoreURL, "?#") {
		wrong("DOCKET_PASS_CORE_URL must look like http://pass-core:8080, without a password or a query")
	}
	if p.CoreUser == "" || p.CorePassword == "" {
		wrong("DOCKET_PASS_CORE_URL needs DOCKET_PASS_CORE_USER and DOCKET_PASS_CORE_PASSWORD")
	}
	if c.Host.SiteURL == "" && len(c.Host.LinkBases) == 0 {
		wrong("DOCKET_PASS_CORE_URL needs DOCKET_SITE_URL, the address at which people open PASS; without it, mail would lose its links")
	}
	if p.SQSURL != "" && p.SQSURL == strings.TrimSpace(c.Storage.SQSURL) {
		wrong("DOCKET_PASS_SQS_URL and DOCKET_SQS_URL name the same queue; the second is for storage events")
	}
	return problems
}
