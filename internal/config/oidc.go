package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
)

var (
	schemeName = regexp.MustCompile(`^[a-z][a-z0-9_.-]{0,63}$`)
	// sharedIssuer matches the addresses at which Entra ID serves every tenant.
	sharedIssuer = regexp.MustCompile(`(?i)/(common|organizations)/v2\.0/?$`)
)

func (o *OIDC) complete() (err error) {
	wrong := func(format string, args ...any) { err = errors.Join(err, fmt.Errorf(format, args...)) }
	if o.Audience = cmp.Or(o.Audience, o.ClientID); o.Issuer != "" && (o.Audience == "" || !isWebURL(o.Issuer)) {
		wrong("DOCKET_OIDC_ISSUER must be a URL, and needs DOCKET_OIDC_AUDIENCE or DOCKET_OIDC_CLIENT_ID")
	}
	if o.Identifier = strings.ToLower(o.Identifier); o.Identifier != "" && !schemeName.MatchString(o.Identifier) {
		wrong("DOCKET_OIDC_IDENTIFIER is %.80q; write the name of one scheme, such as orcid", o.Identifier)
	}
	for i, tenant := range o.Tenants.List {
		if id, err := uuid.Parse(tenant); err != nil {
			wrong("DOCKET_OIDC_TENANTS has %.80q; list each tenant's id, which is a GUID", tenant)
		} else {
			o.Tenants.List[i] = id.String()
		}
	}
	if sharedIssuer.MatchString(o.Issuer) && len(o.Tenants.List) == 0 {
		wrong("DOCKET_OIDC_ISSUER serves every Entra ID tenant; write your tenant's id in its path, or list those that may sign in in DOCKET_OIDC_TENANTS")
	}
	if len(o.Scopes.List) > 0 && !slices.Contains(o.Scopes.List, "openid") {
		o.Scopes.List = append([]string{"openid"}, o.Scopes.List...)
	}
	return err
}
