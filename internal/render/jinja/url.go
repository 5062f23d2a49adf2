package jinja

import (
	"maps"
	"slices"
	"strings"
)

// Page is what a template asks invenio_url_for for.
type Page struct {
	Endpoint string
	// Request is an id, and Community a slug or an id. Either is "" if the endpoint or the data has none.
	Request, Community string
}

// The endpoints that InvenioRDM's templates link to.
const (
	SettingsPage          = "invenio_notifications_settings.index"
	RequestPage           = "invenio_app_rdm_requests.user_dashboard_request_view"
	CommunityRequestPage  = "invenio_app_rdm_requests.community_dashboard_request_view"
	MembershipRequestPage = "invenio_app_rdm_requests.community_dashboard_membership_request_view"
)

// endpoints has the parameters of each, in the order of Page's fields.
var endpoints = map[string][]param{
	SettingsPage:          nil,
	RequestPage:           {need("request_pid_value")},
	CommunityRequestPage:  {need("request_pid_value"), need("pid_value")},
	MembershipRequestPage: {need("request_pid_value"), need("pid_value")},
}

func (c *compiler) urlFor() expr {
	ahead := compiler{place: c.place, tokens: c.tokens[1:]}
	endpoint := ahead.strings()
	params, known := endpoints[endpoint]
	if !known || !ahead.sees(",") && !ahead.sees(")") {
		fail("invenio_url_for needs one of these endpoints, in quotes: %s. For another page, start from config.SITE_UI_URL",
			strings.Join(slices.Sorted(maps.Keys(endpoints)), ", "))
	}
	args := c.arguments()
	if args.positional = args.positional[1:]; len(args.positional) > 0 {
		fail("invenio_url_for takes an endpoint, and then only arguments with names")
	}
	bound := args.bind(endpoint, params)
	return func(f *frame) any {
		var values [2]string
		for i, value := range evaluate(f, bound) {
			if truthy(value) {
				values[i] = str(value)
			} else if i == 0 {
				fail("invenio_url_for got no value for request_pid_value")
			}
		}
		if f.env.URL == nil {
			fail("there are no pages to link to")
		}
		return f.charge(f.env.URL(Page{endpoint, values[0], values[1]}))
	}
}
