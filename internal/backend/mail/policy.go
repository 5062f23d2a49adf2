package mail

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/notify"
)

const (
	modeProduction = "production"
	modeDemo       = "demo"
	modeDisabled   = "disabled"
)

// policy keeps a staging site from mailing real people.
type policy struct {
	mode string
	// allow holds addresses and @domains, in lower case.
	allow map[string]bool
}

func newPolicy(mode string, allow []string) (policy, error) {
	p := policy{mode: cmp.Or(strings.ToLower(strings.TrimSpace(mode)), modeProduction), allow: map[string]bool{}}
	if p.mode != modeProduction && p.mode != modeDemo && p.mode != modeDisabled {
		return p, fmt.Errorf("DOCKET_MAIL_MODE: %.40q is not a mode; use production, demo or disabled", mode)
	}
	for _, entry := range input.SplitAddresses(allow...) {
		key, err := allowKey(entry)
		if err != nil || strings.HasPrefix(key, "*@") {
			return p, fmt.Errorf("DOCKET_MAIL_ALLOW: %.80q is neither an address nor a domain; write name@example.org or @example.org", entry)
		}
		p.allow[strings.ToLower(key)] = true
	}
	return p, nil
}

// allowKey reads an @domain, or an address that may come with a name.
func allowKey(entry string) (string, error) {
	if domain, isDomain := strings.CutPrefix(invisible.Strip(entry), "@"); isDomain {
		domain, err := domains.ToASCII(domain)
		return "@" + domain, err
	}
	mailbox, err := parseMailbox(entry)
	if err != nil {
		return "", err
	}
	return mailbox.Address, nil
}

// check returns a [*notify.Skip] for an address that the allow-list holds back.
func (p policy) check(address string) error {
	switch {
	case p.allow[strings.ToLower(address)], p.allow["@"+domainOf(address)]:
		return nil
	case p.mode == modeDemo:
		return &notify.Skip{Reason: "DOCKET_MAIL_MODE is demo, and the address is not in DOCKET_MAIL_ALLOW."}
	case len(p.allow) > 0:
		return &notify.Skip{Reason: "The address is not in DOCKET_MAIL_ALLOW."}
	}
	return nil
}
