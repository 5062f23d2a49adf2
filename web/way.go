package web

import (
	"net/url"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// This file leads from a request back to its list, and on to its neighbours there.

// origin returns the list from which a request was opened, or nil.
func (v *visit) origin() listing {
	query, err := url.ParseQuery(v.c.QueryParam("list"))
	list := listingOf(query)
	for name := range list {
		if !input.IsText(list.get(name)) {
			return nil
		}
	}
	if err != nil || list.view() == "" || v.pass != "" {
		return nil
	}
	return list
}

func requestPath(id string) string { return "/requests/" + url.PathEscape(id) }

// here is this request's page, with what admits a guest or leads back to the list.
func (v *visit) here() string {
	if list := v.origin(); list != nil {
		return requestPath(v.id()) + "?" + list.asParam()
	}
	return requestPath(v.id()) + v.pass
}

type way struct{ List, Previous, Next string }

// wayFrom returns a request's links to its list. A decider who came by another way is offered what waits for them.
func (v *visit) wayFrom(r *request.View, receives bool) *way {
	list, own := v.origin(), v.root+requestPath(r.ID)
	switch {
	case list != nil:
		return &way{v.root + list.path() + "#request-" + r.Number, own + "/previous?" + list.asParam(), own + "/next?" + list.asParam()}
	case receives && v.caller.IsUser():
		list = firstListing("waiting")
		return &way{List: v.root + list.path(), Next: own + "/next?" + list.asParam()}
	}
	return nil
}

// stop is a request with its page in a list.
type stop struct {
	request.View
	page int
}

// around returns the requests before and after one, each side nearest first. It reads the list's page and both
// of its neighbours, since others have added and decided some meanwhile. A request that has left stands before its page.
func (v *visit) around(who request.Identity, list listing, id string) (before, after []stop, page int, err error) {
	search := list.search()
	page = search.Page.Number
	var stops []stop
	for search.Page.Number = max(page-1, 1); search.Page.Number <= min(page+1, lastPage); search.Page.Number++ {
		found, err := v.Requests.Find(v.ctx, who, search)
		if status := fault.Status(err); status >= 400 && status < 500 {
			return nil, nil, page, nil // the list will say what is wrong with it
		} else if err != nil {
			return nil, nil, page, err
		}
		for _, view := range found.Rows {
			stops = append(stops, stop{view, search.Page.Number})
		}
		if len(found.Rows) < search.Page.Size {
			break
		}
	}
	if at := slices.IndexFunc(stops, func(s stop) bool { return s.ID == id }); at >= 0 {
		before, after, page = stops[:at], stops[at+1:], stops[at].page
	} else if at = slices.IndexFunc(stops, func(s stop) bool { return s.page >= page }); at >= 0 {
		before, after = stops[:at], stops[at:]
	} else {
		before = stops
	}
	slices.Reverse(before)
	return before, after, page, nil
}

// toNeighbour leads to the next or the previous request of a list, or at its end back to it.
func (v *visit) toNeighbour(forward bool) error {
	who, err := v.who()
	list := v.origin()
	if err != nil {
		return err
	} else if list == nil {
		list = firstListing("waiting")
	}
	side, after, _, err := v.around(who, list, v.id())
	if forward {
		side = after
	}
	if list.view() == "waiting" {
		side = slices.DeleteFunc(side, func(s stop) bool { return needsColleague(&s.View) })
	}
	if err != nil {
		return err
	} else if len(side) == 0 {
		return v.goTo(list.path())
	}
	list.turnTo(side[0].page)
	return v.goTo(requestPath(side[0].ID) + "?" + list.asParam())
}

// decideAndGoOn runs a decision, and returns the path of the next request that awaits the caller in a list, or else of the list.
func (v *visit) decideAndGoOn(who request.Identity, list listing, decide func() error) (string, error) {
	before, after, _, err := v.around(who, list, v.id())
	if err != nil {
		return "", err
	}
	if err := decide(); err != nil {
		return "", err
	}
	others, decided := slices.Concat(after, before), "after="+url.QueryEscape(v.id())
	at := slices.IndexFunc(others, func(s stop) bool { return awaits(&s.View, who.Ref) })
	if at < 0 {
		return list.path() + "&" + decided, nil
	}
	if others[at].page != list.page().Number { // the decision may have moved it up
		if _, _, page, err := v.around(who, list, others[at].ID); err == nil {
			list.turnTo(page)
		}
	}
	return requestPath(others[at].ID) + "?" + list.asParam() + "&" + decided, nil
}

// decision tells of the request that was decided on the page before.
type decision struct{ Says, Title, Path string }

// decidedBefore says how the request named by after stands now, so that a URL cannot make the page claim anything.
func (v *visit) decidedBefore(who request.Identity) *decision {
	if v.field("after") == "" || v.posted() {
		return nil
	}
	r, err := v.open(who, v.field("after"))
	if err != nil {
		return nil
	}
	says := mark("%(request)s is still open.")
	switch {
	case r.Status == models.StatusAccepted:
		says = mark("%(request)s is accepted.")
	case r.Status == models.StatusDeclined:
		says = mark("%(request)s is declined.")
	case r.IsClosed:
		says = mark("%(request)s is closed.")
	case waitsOnCreator(&r.View):
		says = mark("%(request)s waits for changes.")
	case approvedBy(&r.View, who.Ref):
		says = mark("%(request)s has your approval.")
	}
	return &decision{says, r.title(), v.root + requestPath(r.ID)}
}
