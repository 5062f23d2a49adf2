package web

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
)

// errChanged refuses an action from a page that no longer shows the request as it is.
var errChanged = fault.New(http.StatusPreconditionFailed, "%s", mark("This request has changed since you opened it, so nothing was done. Read it again, then answer. What you typed is kept."))

var errNoStep = fault.Invalid("%s", mark("The form does not say what to do."))

// target is the request, as the form's page showed it.
func (v *visit) target() request.Target {
	revision, _ := strconv.Atoi(v.field("revision"))
	return request.Target{ID: v.id(), Revision: revision, Substance: v.field("substance")}
}

// typed returns what was written in the comment box, with the indent of its first line.
func (v *visit) typed() string {
	if !v.posted() || v.field("comment") == "" {
		return ""
	}
	return v.c.Request().Form.Get("comment")
}

func (v *visit) retitling() bool {
	return v.posted() && v.c.Request().Form.Has("title") && v.field("title") != v.field("title_shown")
}

// holdsText reports whether any box of the form has something in it that is not used yet.
func (v *visit) holdsText() bool {
	return v.typed() != "" || v.attached() != nil || v.retitling() || v.field("reviewer_id") != "" || v.field("new_label") != ""
}

// pressed returns what the form's button stands for. Enter in a one-line box stands for the button beside it.
func (v *visit) pressed() string {
	for _, name := range []string{"action", "saved", "mention", "add-label", "remove-label", "assign", "unassign", "remove-reviewer"} {
		if v.field(name) != "" {
			return name
		}
	}
	switch do := v.field("do"); {
	case do != "enter":
		return do
	case v.field("new_label") != "":
		return "label"
	case v.field("reviewer_id") != "":
		return "add-reviewer"
	case v.retitling():
		return "edit"
	}
	return "back"
}

// changeRequest does what the pressed button says.
func (v *visit) changeRequest() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	v.c.Request().Form.Del("done")
	if err := v.receiveFiles(who); err != nil {
		return err
	}
	switch do := v.pressed(); do {
	case "action":
		return v.act(who, v.field("action"))
	case "comment", "note", "edit-comment", "delete-comment":
		return v.changeComment(who, do)
	case "saved", "mention":
		if v.appendTyped(v.field(do), do == "saved"); v.field("confirming") != "" {
			return v.confirmOne(who, v.field("confirming"))
		}
		return v.requestPage()
	case "back":
		return v.showAgain(v.here(), "")
	default:
		if err := v.changeSide(who, do); err != nil {
			return err
		}
		return v.showAgain(v.here(), "saved")
	}
}

// changeSide does what a button beside the conversation says.
func (v *visit) changeSide(who request.Identity, do string) (err error) {
	form := v.c.Request().Form
	switch do {
	case "claim":
		_, err = v.Requests.Claim(v.ctx, who, request.Target{ID: v.id()})
	case "assign", "unassign":
		err = v.changeAssignees(who, v.field(do), do == "assign")
	case "label", "add-label", "remove-label":
		err = v.changeLabels(who, do)
	case "add-reviewer", "remove-reviewer":
		if do == "remove-reviewer" && v.field(do) != "" {
			form.Set("reviewer", v.field(do))
		}
		if err = v.changeReviewers(who, do == "add-reviewer"); err == nil && do == "add-reviewer" {
			form.Del("reviewer_id")
		}
	case "lock", "unlock":
		err = v.Requests.SetLocked(v.ctx, who, v.id(), do == "lock")
	case "follow", "unfollow", "mute", "unmute":
		err = v.changeHearing(who, do)
	case "edit":
		if _, err = v.Requests.Update(v.ctx, who, request.Target{ID: v.id()}, request.Patch{Title: input.Given(v.field("title"))}); err == nil {
			v.markSent(v.id()+" title", "title")
		}
	default:
		err = errNoStep
	}
	return err
}

// showAgain leads to the request's page after a step that went well. If the form
// holds text that the step did not use, it answers with the page, since a redirect would lose that.
func (v *visit) showAgain(path, notice string) error {
	if !v.holdsText() {
		if notice != "" {
			path = withQuery(path, "done="+notice)
		}
		return v.goTo(v.withSent(path))
	}
	v.c.Request().Form.Set("done", notice)
	return v.requestPage()
}

// appendTyped does without the script what that does for a saved reply or a mention.
func (v *visit) appendTyped(text string, asParagraph bool) {
	switch {
	case v.typed() == "":
	case asParagraph:
		text = v.typed() + "\n\n" + text
	default:
		text = v.typed() + " " + text
	}
	v.c.Request().Form.Set("comment", text)
}

// passesOn are the actions after which a decider is done with a request.
var passesOn = []string{request.Accept, request.Decline, request.Approve, requestChanges}

func (v *visit) act(who request.Identity, action string) error {
	if asked, err := v.askFirst(who, action); asked || err != nil {
		return err
	}
	take := func() error {
		var remark *request.Comment
		if v.typed() != "" || v.attached() != nil {
			remark = new(v.comment())
		}
		_, err := v.Requests.Act(v.ctx, who, v.target(), action, remark)
		if fault.Status(err) == http.StatusPreconditionFailed {
			return errChanged
		} else if err == nil {
			v.markSent(v.id(), "comment", "file")
		}
		return err
	}
	if list := v.origin(); list != nil && slices.Contains(passesOn, action) {
		next, err := v.decideAndGoOn(who, list, take)
		if err != nil {
			return err
		}
		return v.goTo(v.withSent(next))
	}
	switch err := take(); {
	case err != nil:
		return err
	case action == request.Delete && v.pass != "":
		return v.render("error", vars{"heading": v.t("Your request is deleted")})
	case action == request.Delete:
		return v.finish(nil, v.withSent("/requests"), "deleted")
	}
	return v.showAgain(v.here(), "acted")
}
