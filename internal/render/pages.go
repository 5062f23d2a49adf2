package render

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/notify"
)

// pages finds the addresses that one recipient of one message can open.
type pages struct {
	links   *link.Maker
	site    string
	request notify.Object
	// pass and settings are a guest's own links to the request and to unsubscribing. Others have none.
	pass, settings string
}

func pagesOf(links *link.Maker, vars notify.Object) pages {
	p := pages{links: links, site: notify.Text(vars, "config.SITE_UI_URL"), settings: notify.Text(vars, "links.settings")}
	p.request, _ = notify.Lookup(vars, "notification.context.request").(notify.Object)
	if page := notify.Text(p.request, "links.self_html"); strings.Contains(page, "token=") {
		p.pass = page
	}
	return p
}

// url answers invenio_url_for.
func (p pages) url(page jinja.Page) string {
	if page.Endpoint == jinja.SettingsPage {
		return cmp.Or(p.settings, p.links.Preferences())
	}
	id, community := url.PathEscape(page.Request), p.communityID(page.Community)
	switch {
	case p.pass != "" && page.Request == notify.Text(p.request, "id"):
		return p.pass
	case community == "":
		return p.links.Request(id)
	case page.Endpoint == jinja.MembershipRequestPage:
		return p.links.MembershipRequest(community, id)
	}
	return p.links.CommunityRequest(community, id)
}

// communityID turns the slug of one of the request's parties into the id that the host's URL takes.
func (p pages) communityID(slug string) string {
	for _, party := range parties {
		if slug != "" && notify.Text(p.request, party+".slug") == slug {
			return cmp.Or(notify.Text(p.request, party+".id"), slug)
		}
	}
	return slug
}

// forGuest replaces the addresses that a template spells out, and that need an
// account. It matches only the author's own text, so that no comment can draw
// the guest's token into a link of its choice.
func (p pages) forGuest(text jinja.Text) jinja.Text {
	if p.pass == "" && p.settings == "" {
		return text
	}
	const requests, settings = "/me/requests/", "/account/settings/notifications"
	text = slices.DeleteFunc(text, func(s jinja.Span) bool { return s.Text == "" })
	for i := 0; i+1 < len(text); i++ {
		switch path := text[i+1]; {
		case text[i].Text != p.site || path.Kind != jinja.Markup:
		case p.settings != "" && strings.HasPrefix(path.Text, settings):
			text[i].Text, text[i+1].Text = p.settings, path.Text[len(settings):]
		case p.pass != "" && path.Text == requests && i+2 < len(text) && text[i+2].Text == notify.Text(p.request, "id"):
			text = slices.Replace(text, i, i+3, jinja.Span{Kind: jinja.Escaped, Text: p.pass})
		}
	}
	return text
}
