package web

import (
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// listing is a list's view, filters, order and page. It is the list's query, and travels to a request's page as the parameter list.
type listing url.Values

const (
	draftsView = "drafts"
	// openStatus and closedStatus are choices of the status filter that stand for several.
	openStatus, closedStatus = "is:open", "is:closed"
	largePageSize            = 100
)

var filterNames = []string{"q", "status", "type", "assignee", "label", "waiting_on"}

// listingOf takes from a query what belongs to a list.
func listingOf(query url.Values) listing {
	list := listing{}
	for _, name := range append([]string{"view", "sort", "page", "size"}, filterNames...) {
		list.set(name, strings.TrimSpace(query.Get(name)))
	}
	return list
}

// firstListing is how a view opens. A community's shows its queue, not its past.
func firstListing(view string) listing {
	list := listing{"view": {view}}
	if list.community() != "" {
		list.set("status", openStatus)
	}
	return list
}

func (l listing) get(name string) string { return url.Values(l).Get(name) }

func (l listing) set(name, value string) {
	if l[name] = given(value); value == "" {
		delete(l, name)
	}
}

func (l listing) encode() string { return url.Values(l).Encode() }

func (l listing) asParam() string { return "list=" + url.QueryEscape(l.encode()) }

func (l listing) path() string { return "/requests?" + l.encode() }

func (l listing) view() string { return l.get("view") }

// community returns the id of the community whose queue this is, or "".
func (l listing) community() string {
	if ref, _ := notify.ParseRef(l.view()); ref.Kind == notify.KindCommunity {
		return ref.ID
	}
	return ""
}

func (l listing) narrowed() bool {
	return slices.ContainsFunc(filterNames, func(name string) bool { return l.get(name) != firstListing(l.view()).get(name) && l.get(name) != "" })
}

func (l listing) page() models.Page {
	number, _ := strconv.Atoi(l.get("page"))
	page := models.Page{Number: min(max(number, 1), lastPage), Size: pageSize}
	if l.get("size") == strconv.Itoa(largePageSize) {
		page.Size = largePageSize
	}
	return page
}

func (l listing) turnTo(page int) {
	if l.set("page", strconv.Itoa(page)); page <= 1 {
		l.set("page", "")
	}
}

func (l listing) search() request.Search {
	search := request.Search{Q: l.get("q"), Types: given(l.get("type")), Sort: l.get("sort"), Page: l.page()}
	search.Assignee, search.Labels, search.WaitingOn = l.get("assignee"), given(l.get("label")), request.Party(l.get("waiting_on"))
	for _, view := range views {
		if view.name == l.view() {
			search.Scope = view.scope
		}
	}
	if search.Of = l.community(); search.Of != "" {
		search.Scope = request.OfCommunityAll
	}
	switch status := l.get("status"); {
	case l.view() == draftsView:
		search.Statuses = []string{models.StatusCreated}
	case status == openStatus:
		search.IsOpen = new(true)
	case status == closedStatus:
		search.Statuses = models.ClosedStatuses
	default:
		search.Statuses = given(status)
	}
	return search
}

// filter is one of the lists above the requests.
type filter struct {
	Name, Label string
	Options     []choice
}

// filter marks the chosen option. One that nothing matches any more is added, so that the form still says what is shown.
func (l listing) filter(name, label string, options ...choice) filter {
	at := slices.IndexFunc(options, func(c choice) bool { return c.Value == l.get(name) })
	if at < 0 {
		at, options = len(options), append(options, choice{Label: l.get(name), Value: l.get(name)})
	}
	options[at].Chosen = true
	return filter{name, label, options}
}

func optionsOf(counts request.Aggregation, name func(key string) string) (options []choice) {
	for _, bucket := range counts.Buckets {
		options = append(options, choice{Label: name(bucket.Key), Value: bucket.Key, Count: bucket.DocCount})
	}
	return options
}

func (v *visit) filters(list listing, found request.Found, team team) (filters []filter) {
	if list.view() != draftsView {
		statuses := []choice{{Label: v.t("Any status")}, {Label: v.pgettext("status", "Open"), Value: openStatus}, {Label: v.pgettext("status", "Closed"), Value: closedStatus}}
		filters = append([]filter{
			list.filter("status", v.t("Status"), append(statuses, optionsOf(found.Aggregations.Status, v.statusName)...)...),
			list.filter("type", v.t("Type"), append([]choice{{Label: v.t("Any type")}}, optionsOf(found.Aggregations.Type, v.typeName)...)...),
		}, v.triageFilters(list, found, team)...)
	}
	orders := []choice{{Label: v.t("Newest")}}
	if list.get("q") != "" || list.get("sort") == models.SortNewest {
		orders = []choice{{Label: v.t("Best match")}, {Label: v.t("Newest"), Value: models.SortNewest}}
	}
	return append(filters, list.filter("sort", v.t("Order"), append(orders, choice{Label: v.t("Oldest"), Value: models.SortOldest},
		choice{Label: v.t("Latest activity"), Value: models.SortNewestActivity}, choice{Label: v.t("Longest quiet"), Value: models.SortOldestActivity})...))
}
