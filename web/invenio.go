package web

import "net/url"

// invenioPaths leads InvenioRDM's paths to Docket's pages. Its templates spell
// them out after config.SITE_UI_URL, which by default is Docket's own URL.
func (s *site) invenioPaths() {
	for _, path := range []string{"/me/requests/:id", "/communities/:community/requests/:id", "/communities/:community/membership-requests/:id"} {
		s.get(path, anyone, func(v *visit) error {
			return v.goTo((&url.URL{Path: "/requests/" + v.id(), RawQuery: v.c.QueryString()}).String())
		})
	}
	s.get("/account/settings/notifications", anyone, func(v *visit) error { return v.goTo("/preferences") })
}
