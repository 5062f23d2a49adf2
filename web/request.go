package web

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (s *site) queuePages() {
	for _, path := range []string{"/", "/requests"} {
		s.get(path, members, (*visit).listPage)
		s.post(path, members, (*visit).changeMany, (*visit).listOrConfirmation)
	}
	s.get("/requests.csv", members, (*visit).listCSV)
	s.get("/requests/:id", guests, (*visit).requestPage)
	s.post("/requests/:id", guests, (*visit).changeRequest, (*visit).requestPage)
	s.get("/requests/:id/next", members, func(v *visit) error { return v.toNeighbour(true) })
	s.get("/requests/:id/previous", members, func(v *visit) error { return v.toNeighbour(false) })
	s.get("/communities/:id/figures", members, (*visit).figuresPage)
	s.get("/communities/:id/desk", members, (*visit).deskPage)
	s.post("/communities/:id/desk", members, (*visit).saveDesk, (*visit).deskPage)
}

// explain keeps a refusal of what was typed on the page where it was typed.
func (v *visit) explain(err error) error {
	if refusal, ok := errors.AsType[*fault.Error](err); ok && (refusal.Status == http.StatusBadRequest || refusal.Status == http.StatusUnprocessableEntity) {
		v.problem = refusal
		return nil
	}
	return err
}

var requestShortcuts = []shortcut{
	{"j k", mark("Go to the next or previous request")}, {"u", mark("Back to the list")}, {"m", mark("Write a comment")}, {".", mark("Saved replies")}, {"@", mark("Mention")},
	{"c", mark("Claim")}, {"s", mark("Assign")}, {"l", mark("Change labels")}, {"1–9", mark("Choose from an open menu")}, {"f", mark("Follow, or stop following")},
	{"a Enter", mark("Accept or approve")}, {"r Enter", mark("Ask for changes")}, {"d", mark("Decline, after a confirmation")}, {"Esc", mark("Leave a box or a menu")},
}

var effects = map[string]string{models.EffectPending: mark("Not carried out yet"), models.EffectDone: mark("Carried out"), models.EffectFailed: mark("Could not be carried out")}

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
	// The mark comes first, so that a comment which arrives meanwhile is not marked unseen.
	fresh, err := v.markRead(who, r)
	if err != nil {
		return err
	}
	entries, pages, err := v.timeline(who, fresh)
	if err != nil {
		return err
	}
	team, err := v.teamFor(who, &view)
	if err != nil {
		return err
	}
	edits, editsErr := v.unseenEdits(who)
	hearing, hearingErr := v.hearing(who, r.ID)
	uploads, uploadsErr := v.uploads(who)
	if err := cmp.Or(editsErr, hearingErr, uploadsErr); err != nil {
		return err
	}
	t, shown := v.Requests.Types.Of(r), v.summarise(&view)
	own := vars{
		"r": shown, "entries": entries, "pager": pages, "edits": edits, "details": v.payloadOf(t, view, entries...), "description_is_html": t.Joins != "" && richtext.IsHTML(view.Description),
		"actions": buttonsFor(&view), "gates": v.gates(&view), "reviewers": shown.Reviewing, "hearing": hearing, "uploads": uploads,
		"picks_reviewers": view.Permissions.CanUpdate && view.Permissions.CanAssign, "triage": team.triage(&view), "replies": team.replies,
		"takes_notes": view.Permissions.CanCreateComment && v.Requests.MayReadNotes(who, r), "handles": team.handles(shown, entries, who),
		"unconfirmed": v.pass != "" && view.Links.Actions[request.Submit] != "" && r.Status == models.StatusCreated,
		"way":         v.wayFrom(&view, who.StandingOn(t, r).AsReceiver), "before": v.decidedBefore(who), "shortcuts": requestShortcuts,
	}
	if t.AsksForAccess && r.Creator.Kind == notify.KindUser {
		own["address"] = notify.Text(view.Expanded.CreatedBy, "email")
	}
	if view.Effect != nil {
		own["effect"] = effects[view.Effect.Status]
	}
	return v.render("request", v.queueVars(own.Update(v.keptText(&view, entries))))
}

// markRead notes that a user has opened a request, and returns the ids of the comments that are new to them.
func (v *visit) markRead(who request.Identity, r *models.Request) (map[string]bool, error) {
	call := v.c.Request()
	if !who.IsUser() || call.Method == http.MethodHead || strings.Contains(call.Header.Get("Sec-Purpose"), "prefetch") {
		return nil, nil
	}
	if err := v.Notifications.MarkReadAbout(v.ctx, who.Ref, r.ID); err != nil {
		return nil, err
	}
	return v.Requests.MarkRead(v.ctx, who, r)
}

// keptText says where the page shows again what was typed: in the box that it came from or, if that is gone, in one of its own.
func (v *visit) keptText(view *request.View, entries []entry) vars {
	kept := vars{"typed": v.typed(), "retitling": v.retitling()}
	switch inThread := v.field("parent") != "" || v.field("event") != ""; {
	case !inThread && view.Permissions.CanCreateComment:
		kept["comment"] = v.typed()
	case !slices.ContainsFunc(entries, entry.holdsTyped):
		kept["stray"] = v.typed()
	}
	return kept
}

// unseenEdits returns the edits for which an action was just refused.
func (v *visit) unseenEdits(who request.Identity) (entries []entry, err error) {
	if v.problem != errChanged {
		return nil, nil
	}
	edits, err := v.Requests.EditsSince(v.ctx, who, v.target())
	for _, edit := range edits {
		entries = append(entries, v.entryOf(edit, "", nil))
	}
	return entries, err
}

// The actions by which the built-in types pass a request between its sides.
const requestChanges, resubmit = "request-changes", "resubmit"

// button takes an action.
type button struct {
	Name, Class, Key string
	Blocked          bool
}

// buttonStyles has the steps forward first, and those that end a request last. Other actions come in the place of "".
var buttonStyles = []button{
	{Name: request.Submit, Class: "primary"}, {Name: resubmit, Class: "primary"}, {Name: request.Approve, Class: "primary", Key: "a"}, {Name: request.Accept, Class: "primary", Key: "a"},
	{}, {Name: requestChanges, Key: "r"},
	{Name: request.Decline, Class: "danger", Key: "d"}, {Name: request.Cancel, Class: "danger"}, {Name: request.Expire}, {Name: request.Delete, Class: "danger"},
}

func buttonsFor(view *request.View) (buttons []button) {
	offered := maps.Clone(view.Links.Actions)
	if view.Permissions.CanActionDelete { // it has no link among the actions
		offered[request.Delete] = request.Delete
	}
	if view.Permissions.CanActionAccept { // an accept is an approval too
		delete(offered, request.Approve)
	}
	for _, style := range buttonStyles {
		switch {
		case style.Name == "":
			for _, name := range slices.Sorted(maps.Keys(offered)) {
				if !slices.ContainsFunc(buttonStyles, func(b button) bool { return b.Name == name }) {
					buttons = append(buttons, button{Name: name})
				}
			}
		case offered[style.Name] != "":
			buttons = append(buttons, style)
		case style.Name == request.Accept && view.Permissions.CanAssign && heldBack(view):
			buttons = append(buttons, button{Name: request.Accept, Blocked: true})
		}
	}
	return buttons
}
