package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

var views = []struct {
	name, label string
	scope       request.Scope
}{{"waiting", mark("Waiting for me"), request.Waiting}, {"mine", mark("Mine"), request.Mine}, {"shared", mark("Shared with me"), request.Shared}, {"all", mark("All"), request.Readable}}

// maxQueueTabs is how many communities get a tab.
const maxQueueTabs = 20

// tabs returns the caller's views, each with its count of open requests. If the list names no view, it chooses one.
func (v *visit) tabs(who request.Identity, list listing) (tabs []choice, err error) {
	count := func(label, view string, open *bool) {
		if err == nil {
			search := listing{"view": {view}}.search()
			search.IsOpen, search.Page.Size = open, 0
			var found request.Found
			found, err = v.Requests.Find(v.ctx, who, search)
			tabs = append(tabs, choice{Label: v.pgettext("view", label), Value: view, Count: found.Total})
		}
	}
	for _, view := range views {
		count(view.label, view.name, new(true))
	}
	if err != nil {
		return nil, err
	}
	queues, err := v.queueTabs(who)
	if tabs = append(tabs, queues...); v.caller.IsUser() { // the other views leave drafts out, or bury them
		count(mark("Drafts"), draftsView, nil)
	}
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(tabs, func(c choice) bool { return c.Value == list.view() }) && list.community() == "" {
		list.set("view", tabs[slices.IndexFunc(tabs, func(c choice) bool { return c.Count > 0 || c.Value == "all" })].Value)
	}
	for i, tab := range tabs {
		tabs[i].Chosen, tabs[i].Value = tab.Value == list.view(), firstListing(tab.Value).encode()
	}
	return tabs, nil
}

// queueTabs returns the communities that the caller curates, or those with the most open.
func (v *visit) queueTabs(who request.Identity) (tabs []choice, err error) {
	queues, err := v.Requests.Queues(v.ctx, who)
	if err != nil || len(queues) == 0 {
		return nil, err
	}
	if len(queues) > maxQueueTabs {
		slices.SortStableFunc(queues, func(a, b request.Queue) int { return b.Open - a.Open })
		queues = queues[:maxQueueTabs]
	}
	refs := make([]notify.Ref, len(queues))
	for i, queue := range queues {
		refs[i] = queue.Community
	}
	communities, err := v.Directory.Expand(v.ctx, refs...)
	for _, queue := range queues {
		tabs = append(tabs, choice{Label: cmp.Or(directory.NameOf(communities[queue.Community]), queue.Community.ID), Value: queue.Community.String(), Count: queue.Open})
	}
	return tabs, err
}

// row is a request in a list.
type row struct {
	summary
	Gates  []gate
	Unread int
	Picked bool
}

var listShortcuts = []shortcut{
	{"j k", mark("Move down or up")}, {"o", mark("Open the request")}, {"x", mark("Select it")}, {"*", mark("Select all on this page")},
	{"c", mark("Claim")}, {"s", mark("Assign")}, {"l", mark("Change labels")}, {"1–9", mark("Choose from an open menu")}, {"m", mark("Write a comment")},
	{"a", mark("Accept, after a confirmation")}, {"r", mark("Ask for changes")}, {"d", mark("Decline, after a confirmation")},
	{"n p", mark("Turn the page")}, {"/", mark("Search requests")}, {"Esc", mark("Leave a box or a menu")},
}

func (v *visit) listPage() error { return v.showList(nil) }

// showList shows the list, with the report of a bulk step if that had refusals.
func (v *visit) showList(report *bulkReport) error {
	who, err := v.who()
	if err != nil {
		return err
	}
	list := listingOf(v.c.QueryParams())
	tabs, err := v.tabs(who, list)
	if err != nil {
		return err
	}
	search := list.search()
	search.Expand, search.Unread = true, true
	found, err := v.Requests.Find(v.ctx, who, search)
	if last := v.pager(search.Page, found.Total).Pages; err == nil && search.Page.Number > last && (v.field("changed") != "" || v.field("after") != "") {
		// The last step has emptied this page.
		list.turnTo(last)
		search.Page = list.page()
		found, err = v.Requests.Find(v.ctx, who, search)
	}
	if err = v.explain(err); err != nil {
		return err
	}
	// The pager builds on the query, which must name the view and nothing that is meant for this visit alone.
	clear(v.c.QueryParams())
	for name, values := range list {
		v.c.QueryParams()[name] = values
	}
	elsewhere, err := v.matchesElsewhere(who, search, found)
	if err != nil {
		return err
	}
	team, err := v.teamOf(who, found.Rows)
	if err != nil {
		return err
	}
	rows, picked := make([]row, len(found.Rows)), v.selection()
	for i := range found.Rows {
		r := &found.Rows[i]
		rows[i] = row{v.summarise(r), v.briefGates(r), found.Unread[r.ID], slices.Contains(picked, shortID(r.ID))}
		for j, tag := range rows[i].Tags {
			rows[i].Tags[j].Filter = v.with("label", tag.Name)
		}
	}
	if changed, _ := strconv.Atoi(v.field("changed")); changed > 0 && report == nil {
		report = &bulkReport{Says: v.changedText(changed)}
	}
	return v.render("requests", v.queueVars(vars{
		"tabs": tabs, "view": list.view(), "community": list.community(), "filters": v.filters(list, found, team), "narrowed": list.narrowed(),
		"rows": rows, "total": found.Total, "elsewhere": elsewhere, "pager": v.pager(search.Page, found.Total), "resize": v.resize(search.Page, found.Total),
		"here": list.encode(), "from_here": list.asParam(), "csv": v.csvQuery(list), "bulk": bulkFor(found.Rows, team), "report": report,
		"stray": v.typed(), "before": v.decidedBefore(who), "shortcuts": listShortcuts,
	}))
}

// matchesElsewhere counts what a fruitless search would find among all requests: the one meant may be closed, or in another view.
func (v *visit) matchesElsewhere(who request.Identity, search request.Search, found request.Found) (int, error) {
	if search.Q == "" || found.Total > 0 || v.problem != nil {
		return 0, nil
	}
	all, err := v.Requests.Find(v.ctx, who, request.Search{Q: search.Q, Page: models.Page{Number: 1}})
	return all.Total, err
}

// resize returns the link to the other size of page, if that would differ.
func (v *visit) resize(page models.Page, total int) *choice {
	switch {
	case total <= pageSize:
		return nil
	case page.Size == pageSize:
		return &choice{Value: v.with("size", strconv.Itoa(largePageSize)), Count: largePageSize}
	}
	return &choice{Value: v.with("size", ""), Count: pageSize}
}

// csvQuery asks for the delimiter that a spreadsheet in the reader's language expects.
func (v *visit) csvQuery(list listing) string {
	query := url.Values(listingOf(url.Values(list)))
	query.Del("page")
	query.Del("size")
	if v.locale().Language != "en" {
		query.Set("delimiter", "semicolon")
	}
	return query.Encode()
}

func (v *visit) listCSV() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	write, err := v.Requests.CSV(v.ctx, who, listingOf(v.c.QueryParams()).search(), v.field("delimiter"))
	if err == nil {
		httpkit.Stream(v.c, httpkit.CSVType, "requests.csv", write)
	}
	return err
}

func given(value string) []string {
	if value == "" {
		return nil
	}
	return []string{value}
}
