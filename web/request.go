package web

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (s *site) requestPages() {
	show := (*visit).requestPage
	s.get("/", members, (*visit).listPage)
	s.get("/requests", members, (*visit).listPage)
	s.get("/requests/new", users, (*visit).newPage)
	s.post("/requests/new", users, (*visit).create, (*visit).newPage)
	s.get("/requests/:id", guests, show)
	s.post("/requests/:id", guests, (*visit).changeRequest, show)
	s.get("/invitation", anyone, (*visit).invitationPage)
	s.post("/invitation", users, func(v *visit) error {
		r, err := v.Requests.Redeem(v.ctx, v.caller, v.field("token"))
		if err != nil {
			return err
		}
		return v.finish(nil, "/requests/"+r.ID, "redeemed")
	}, (*visit).invitationPage)
}

// explain keeps a refusal of what was typed on the page where it was typed.
func (v *visit) explain(err error) error {
	if refusal, ok := errors.AsType[*fault.Error](err); ok && (refusal.Status == http.StatusBadRequest || refusal.Status == http.StatusUnprocessableEntity) {
		v.problem = refusal
		return nil
	}
	return err
}

func (v *visit) requestPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	r, err := v.Requests.Get(v.ctx, who, v.id())
	if err != nil {
		return err
	}
	view, err := v.Requests.Show(v.ctx, who, r, true)
	if err != nil {
		return err
	}
	entries, pages, err := v.timeline(who)
	if err != nil {
		return err
	}
	preferences, err := v.Notifications.Preferences(v.ctx, who.Ref)
	if err != nil {
		return err
	}
	var reviewers []party
	for _, reviewer := range view.Expanded.Reviewers {
		reviewers = append(reviewers, partyOf(reviewer))
	}
	edits, err := v.unseenEdits(who)
	if err != nil {
		return err
	}
	t, address := v.Requests.Types.Of(r), ""
	if t.AsksForAccess && r.Creator.Kind == notify.KindUser {
		address = notify.Text(view.Expanded.CreatedBy, "email")
	}
	return v.render("request", vars{
		"edits": edits, "address": address, "description_is_html": fromEditor(t, view.Description),
		"r": v.summarise(&view), "entries": entries, "pager": pages, "actions": buttonsFor(view), "details": detailsOf(t, view), "reviewers": reviewers,
		"picks_reviewers": view.IsOpen && view.Permissions.CanUpdate && view.Permissions.CanActionAccept,
		"muted":           slices.Contains(preferences.Muted, r.ID), "unconfirmed": v.pass != "" && view.Links.Actions[request.Submit] != "" && r.Status == models.StatusCreated,
	})
}

// errChanged refuses an action from a page that no longer shows the request as it is.
var errChanged = fault.New(http.StatusPreconditionFailed, "This request has changed since you opened it, so nothing was done. Read it again, then answer. What you typed is kept.")

// target is the request, at the revision that the form's page showed.
func (v *visit) target() request.Target {
	revision, _ := strconv.Atoi(v.field("revision"))
	return request.Target{ID: v.id(), Revision: revision}
}

// unseenEdits returns the edits for which an action was just refused.
func (v *visit) unseenEdits(who request.Identity) (entries []entry, err error) {
	if v.problem != errChanged {
		return nil, nil
	}
	edits, err := v.Requests.EditsSince(v.ctx, who, v.target())
	for _, edit := range edits {
		entries = append(entries, entryOf(edit, ""))
	}
	return entries, err
}

// buttonsFor puts the steps forward first, and those that end a request last.
func buttonsFor(view request.View) (buttons []choice) {
	rank := map[string]int{request.Submit: -2, request.Accept: -1, request.Decline: 1, request.Cancel: 2, request.Expire: 3, request.Delete: 4}
	labels := map[string]string{request.Cancel: "Cancel request", request.Delete: "Delete draft"}
	names := slices.Collect(maps.Keys(view.Links.Actions))
	if view.Permissions.CanActionDelete { // it has no link among the actions
		names = append(names, request.Delete)
	}
	for _, name := range slices.SortedFunc(slices.Values(names), func(a, b string) int { return cmp.Or(rank[a]-rank[b], strings.Compare(a, b)) }) {
		buttons = append(buttons, choice{Label: cmp.Or(labels[name], request.Label(name)), Value: name, Chosen: rank[name] < 0})
	}
	return buttons
}

// detail is a field of a request's payload.
type detail struct {
	Label, Value string
	IsHTML       bool
}

// fromEditor reports whether a text is the HTML of an invitation's message, which a host's editor writes.
func fromEditor(t *request.Type, text string) bool { return t.Joins != "" && richtext.IsHTML(text) }

func detailsOf(t *request.Type, view request.View) (details []detail) {
	payload, _ := input.Object(string(view.Payload)) // it was checked when it was stored
	for _, f := range fieldsOf(t) {
		if value := payload[f.Key]; value != nil {
			text, plain := value.(string)
			if !plain {
				text = pretty(value)
			}
			details = append(details, detail{f.Label, text, f.Key == "message" && fromEditor(t, text)})
		}
	}
	return details
}

// changeRequest does what the pressed button says.
func (v *visit) changeRequest() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	here := "/requests/" + url.PathEscape(v.id()) + v.pass
	if action := v.field("action"); action != "" {
		var remark *request.Comment
		if v.field("comment") != "" {
			remark = new(v.comment())
		}
		_, err := v.Requests.Act(v.ctx, who, v.target(), action, remark)
		if fault.Status(err) == http.StatusPreconditionFailed {
			return errChanged
		}
		if action == request.Delete && v.pass != "" && err == nil {
			return v.render("error", vars{"heading": "Your request is deleted"})
		} else if action == request.Delete {
			return v.finish(err, "/requests", "deleted")
		}
		return v.finish(err, here, "acted")
	}
	switch do := v.field("do"); do {
	case "comment", "edit-comment", "delete-comment":
		return v.changeComment(who, here, do)
	case "add-reviewer", "remove-reviewer":
		err = v.changeReviewers(who, do == "add-reviewer")
	case "lock", "unlock":
		err = v.Requests.SetLocked(v.ctx, who, v.id(), do == "lock")
	case "mute", "unmute":
		if _, err = v.Requests.Get(v.ctx, who, v.id()); err == nil {
			err = v.Notifications.Mute(v.ctx, who.Ref, v.id(), do == "mute")
		}
	case "edit":
		_, err = v.Requests.Update(v.ctx, who, request.Target{ID: v.id()}, request.Patch{Title: input.Given(v.field("title"))})
	default:
		err = fault.Invalid("The form does not say what to do.")
	}
	return v.finish(err, here, "saved")
}

func (v *visit) invitationPage() error {
	r, err := v.Requests.Invitation(v.ctx, v.field("token"))
	if err != nil {
		return err
	}
	if r.Receiver == v.caller.Ref {
		return v.goTo("/requests/" + r.ID)
	}
	shown := v.summarise(&r)
	return v.render("invitation", vars{
		"from": shown.From, "subject": shown.Heading, "type": shown.TypeName,
		"open": r.IsOpen && r.Receiver.Kind == notify.KindEmail, "taken": r.Receiver.Kind == notify.KindUser,
		"next": "/invitation?token=" + url.QueryEscape(v.field("token")),
	})
}
