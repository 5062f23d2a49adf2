package web

import (
	"cmp"
	"net/url"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// party is an entity as a reader of a request may see it.
type party struct{ ID, Kind, Name, Detail, Initial, URL string }

// staffName stands for the receiver of a request that has none.
const staffName = "The site's staff"

func partyOf(entity notify.Object) party {
	name := cmp.Or(directory.NameOf(entity), staffName)
	return party{
		ID: notify.IDOf(entity["id"]), Kind: notify.Text(entity, "entity_kind"), Name: name, Initial: string([]rune(name)[0]),
		Detail: notify.Text(entity, "profile.affiliations"), URL: webURL(notify.Text(entity, "links.self_html")),
	}
}

// summary is a request with its names spelled out.
type summary struct {
	request.View
	Heading, TypeName string
	From, To, About   party
}

func (v *visit) summarise(r *request.View) summary {
	s := summary{View: *r, TypeName: v.Requests.Types.Of(&models.Request{Type: r.Type}).Name, From: partyOf(r.Expanded.CreatedBy), To: partyOf(r.Expanded.Receiver)}
	if !r.Topic.IsZero() {
		s.About = partyOf(r.Expanded.Topic)
	}
	s.Heading = cmp.Or(r.Title, s.About.Name, s.TypeName)
	return s
}

var views = []struct {
	name, label string
	scope       request.Scope
}{{"waiting", "Waiting for me", request.Waiting}, {"mine", "Mine", request.Mine}, {"shared", "Shared with me", request.Shared}, {"all", "All", request.Readable}}

// tabs returns the caller's views, each with its count of open requests, and the chosen one's search.
func (v *visit) tabs(who request.Identity) (tabs []choice, chosen request.Search, err error) {
	var searches []request.Search
	for _, view := range views {
		tabs, searches = append(tabs, choice{Label: view.label, Value: view.name}), append(searches, request.Search{Scope: view.scope})
	}
	memberships, err := v.Directory.Memberships(v.ctx, v.caller.Ref)
	if err != nil {
		return nil, chosen, err
	}
	const most = 12
	for _, m := range memberships {
		name := m.Owner.String()
		if m.Owner.Kind != notify.KindCommunity || !slices.Contains(directory.Roles[:3], m.Role) || len(tabs) >= most || slices.ContainsFunc(tabs, func(c choice) bool { return c.Value == name }) {
			continue
		}
		label, err := v.nameOf(m.Owner)
		if err != nil {
			return nil, chosen, err
		}
		tabs, searches = append(tabs, choice{Label: label, Value: name}), append(searches, request.Search{Scope: request.OfCommunityAll, Of: m.Owner.ID})
	}
	for i, search := range searches {
		search.IsOpen, search.Page = new(true), models.Page{Number: 1, Size: 1}
		found, err := v.Requests.Find(v.ctx, who, search)
		if err != nil {
			return nil, chosen, err
		}
		tabs[i].Count = found.Total
	}
	if v.caller.IsUser() { // the other views leave drafts out, or bury them
		drafts := request.Search{Statuses: []string{models.StatusCreated}, Page: models.Page{Number: 1, Size: 1}}
		found, err := v.Requests.Find(v.ctx, who, drafts)
		if err != nil {
			return nil, chosen, err
		}
		tabs, searches = append(tabs, choice{Label: "Drafts", Value: "drafts", Count: found.Total}), append(searches, drafts)
	}
	at := slices.IndexFunc(tabs, func(c choice) bool { return c.Value == v.field("view") })
	if community, _ := notify.ParseRef(v.field("view")); at < 0 && community.Kind == notify.KindCommunity {
		return tabs, request.Search{Scope: request.OfCommunityAll, Of: community.ID}, nil
	}
	if at < 0 { // the first view with something open, or else all
		at = slices.IndexFunc(tabs, func(c choice) bool { return c.Count > 0 || c.Value == "all" })
	}
	tabs[at].Chosen = true
	return tabs, searches[at], nil
}

func (v *visit) listPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	tabs, search, err := v.tabs(who)
	if err != nil {
		return err
	}
	search.Q, search.Sort, search.Page, search.Expand = v.field("q"), v.field("sort"), v.page(), true
	drafts := search.Statuses != nil
	if search.Types = given(v.field("type")); !drafts {
		search.Statuses = given(v.field("status"))
	}
	found, err := v.Requests.Find(v.ctx, who, search)
	if err = v.explain(err); err != nil {
		return err
	}
	elsewhere := 0
	if search.Q != "" && found.Total == 0 && v.problem == nil {
		// The request may be closed, or in another view.
		all, err := v.Requests.Find(v.ctx, who, request.Search{Q: search.Q, Page: models.Page{Number: 1, Size: 1}})
		if err != nil {
			return err
		}
		elsewhere = all.Total
	}
	for i := range tabs {
		tabs[i].Value = url.QueryEscape(tabs[i].Value)
	}
	return v.render("requests", vars{
		"tabs": tabs, "rows": models.Map(found.List, v.summarise).Rows, "total": found.Total, "counts": found.Aggregations, "elsewhere": elsewhere,
		"narrowed": search.Q != "" || search.Types != nil || v.field("status") != "", "drafts": drafts, "pager": v.pager(search.Page, found.Total),
	})
}

func given(value string) []string {
	if value == "" {
		return nil
	}
	return []string{value}
}
