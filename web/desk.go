package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// newLabelColours are those of the empty rows in which labels are added.
var newLabelColours = []string{"#1d76db", "#0e8a16", "#d93f0b"}

var errDeskChanged = fault.New(http.StatusPreconditionFailed, "%s", mark("Someone else has changed these settings meanwhile, so nothing was saved. What they added is now below, beside what you typed. Check it, and save again."))

// approvalRule is how many deciders one type needs.
type approvalRule struct {
	Type         string
	Least, Value int
}

// deskVersion changes with a desk, so that saving a form undoes nobody else's change.
func deskVersion(desk models.Desk) string {
	text, _ := json.Marshal(desk) // texts and numbers always encode
	return secret.Hash("desk", string(text))[:16]
}

// typedDesk returns the desk that the form describes. A row that was emptied is left out.
func (v *visit) typedDesk() models.Desk {
	form, desk := v.c.Request().PostForm, models.Desk{Approvals: map[string]int{}}
	beside := func(name string, i int) string {
		if i < len(form[name]) {
			return form[name][i]
		}
		return ""
	}
	for i, name := range form["label_name"] {
		if strings.TrimSpace(name) != "" {
			desk.Labels = append(desk.Labels, models.Label{Name: name, Color: beside("label_color", i)})
		}
	}
	for i, title := range form["reply_title"] {
		if content := beside("reply_content", i); strings.TrimSpace(title+content) != "" {
			desk.SavedReplies = append(desk.SavedReplies, models.SavedReply{Title: title, Content: content})
		}
	}
	for name := range form {
		if typ, is := strings.CutPrefix(name, "approvals."); is {
			desk.Approvals[typ], _ = strconv.Atoi(v.field(name)) // the service refuses 0 by name
		}
	}
	return desk
}

// withOthers adds to a typed desk the labels and replies of the stored one that it lacks.
func withOthers(typed, stored models.Desk) models.Desk {
	for _, label := range stored.Labels {
		if !slices.ContainsFunc(typed.Labels, func(l models.Label) bool { return strings.EqualFold(l.Name, label.Name) }) {
			typed.Labels = append(typed.Labels, label)
		}
	}
	for _, reply := range stored.SavedReplies {
		if !slices.ContainsFunc(typed.SavedReplies, func(r models.SavedReply) bool {
			return r.Title == reply.Title && strings.ReplaceAll(r.Content, "\r\n", "\n") == reply.Content
		}) {
			typed.SavedReplies = append(typed.SavedReplies, reply)
		}
	}
	typed.Approvals = stored.Approvals
	return typed
}

func (v *visit) deskPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	stored, err := v.Requests.Desk(v.ctx, who, v.communityID())
	if err != nil {
		return err
	}
	desk, version := stored, deskVersion(stored)
	switch {
	case v.problem == errDeskChanged:
		desk = withOthers(v.typedDesk(), stored)
	case v.posted():
		desk, version = v.typedDesk(), v.field("version")
	}
	var rules []approvalRule
	for _, t := range v.Requests.Types.Sorted() {
		if least := max(t.Approvals, 1); t.Raisable() {
			rules = append(rules, approvalRule{t.ID, least, max(least, cmp.Or(desk.Approvals[t.ID], stored.Approvals[t.ID]))})
		}
	}
	for _, colour := range newLabelColours {
		desk.Labels = append(desk.Labels, models.Label{Color: colour})
	}
	desk.SavedReplies = append(desk.SavedReplies, models.SavedReply{})
	own, err := v.communityVars(stored.Community.ID, vars{
		"desk": desk, "desk_version": version, "rules": rules, "sets_rules": who.MaySetApprovals(stored.Community), "most": request.MaxApprovals, "id": stored.Community.ID,
	})
	if err != nil {
		return err
	}
	return v.render("desk", v.queueVars(own))
}

func (v *visit) saveDesk() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	stored, err := v.Requests.Desk(v.ctx, who, v.communityID())
	if err != nil {
		return err
	}
	if deskVersion(stored) != v.field("version") {
		return errDeskChanged
	}
	typed := v.typedDesk()
	patch := request.DeskPatch{Labels: input.Given(typed.Labels), SavedReplies: input.Given(typed.SavedReplies)}
	if len(typed.Approvals) > 0 {
		patch.Approvals = input.Given(typed.Approvals)
	}
	if _, err = v.Requests.SetDesk(v.ctx, who, v.communityID(), patch); err == nil {
		v.markSent("reply of " + stored.Community.ID)
	}
	return v.finish(v.deskRefusal(err), v.withSent(v.c.Request().URL.EscapedPath()), "saved")
}

// deskRefusal names a refused row as the page does, not by its path in JSON.
func (v *visit) deskRefusal(err error) error {
	refusal, refused := errors.AsType[*fault.Error](err)
	if !refused || len(refusal.Errors) != 1 {
		return err
	}
	field := refusal.Errors[0]
	list, rest, _ := strings.Cut(field.Field, ".")
	index, _, _ := strings.Cut(rest, ".")
	n, _ := strconv.Atoi(index)
	place := v.typeName(rest)
	switch {
	case rest == "":
		return err
	case list == "labels":
		place = v.t("Label %(n)s", "n", strconv.Itoa(n+1))
	case list == "saved_replies":
		place = v.t("Saved reply %(n)s", "n", strconv.Itoa(n+1))
	}
	return fault.New(refusal.Status, "%s", place+": "+v.reword(field.Field, strings.Join(field.Messages, " ")))
}
