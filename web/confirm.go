package web

import (
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// commentStep stands among the actions for a comment on many requests.
const commentStep = "comment"

var errNoReason = fault.Invalid("%s", mark("Write a few words first. They are sent to whoever made the request."))

// confirmation is the page that comes before a step which is final, needs a reason, or is taken for many requests.
type confirmation struct {
	Name, Heading, Button string
	// Asks labels the comment box. Without it there is none.
	Asks string
	// Draft is the name under which the browser keeps the box's text.
	Draft           string
	Required, Final bool
}

// confirmationOf returns nil for a step that has none.
func (v *visit) confirmationOf(step string, n int) *confirmation {
	c := confirmation{Name: step, Button: v.actionName(step), Asks: v.t("A comment, if you like")}
	switch step {
	case request.Decline:
		c.Heading, c.Asks, c.Required, c.Final = v.ngettext("Decline this request?", "Decline %(n)s requests?", n), v.t("Why are you declining?"), true, true
	case requestChanges:
		c.Heading, c.Asks, c.Required = v.ngettext("Ask for changes to this request", "Ask for changes to %(n)s requests", n), v.t("What should be changed?"), true
	case request.Accept:
		c.Heading, c.Final = v.ngettext("Accept this request?", "Accept %(n)s requests?", n), true
	case request.Approve:
		c.Heading = v.ngettext("Approve this request?", "Approve %(n)s requests?", n)
	case commentStep:
		c.Heading, c.Asks, c.Required = v.ngettext("Comment on this request", "Comment on %(n)s requests", n), v.t("Your comment"), true
	default:
		return nil
	}
	return &c
}

// askFirst shows a confirmation in place of an action that needs one, and reports whether it did.
func (v *visit) askFirst(who request.Identity, action string) (asked bool, err error) {
	confirmed := v.field("confirming") == action
	if action != request.Decline && action != requestChanges || v.typed() != "" && (confirmed || action == requestChanges) {
		return false, nil
	}
	r, err := v.open(who, v.id())
	if err != nil || r.Links.Actions[action] == "" { // the action itself will say why not
		return false, err
	}
	if confirmed && !v.needsReason(r, action) {
		return false, nil
	} else if confirmed {
		v.problem = errNoReason
	}
	return true, v.confirmOne(who, action)
}

// needsReason is false for someone who turns down what was asked of them in person, and where the conversation is locked.
func (v *visit) needsReason(r summary, action string) bool {
	inPerson := r.Receiver.Kind == notify.KindUser || r.Receiver.Kind == notify.KindEmail
	return r.Permissions.CanCreateComment && (action != request.Decline || !inPerson)
}

func (v *visit) confirmOne(who request.Identity, action string) error {
	r, err := v.open(who, v.id())
	if err != nil {
		return err
	}
	step := v.confirmationOf(action, 1)
	if step == nil {
		return errNoStep
	}
	if step.Draft, step.Required = r.ID, v.needsReason(r, action); !r.Permissions.CanCreateComment {
		step.Asks = ""
	} else if !step.Required {
		step.Asks = v.t("A reason, if you like")
	}
	return v.confirm(who, step, []summary{r}, "revision", "substance", "title", "title_shown", "reviewer_id", "reviewer_kind", "new_label")
}

// confirm shows a confirmation, whose form carries some of this form's fields on.
func (v *visit) confirm(who request.Identity, step *confirmation, subjects []summary, names ...string) error {
	var carried []choice
	for _, name := range names {
		for _, value := range v.c.Request().PostForm[name] {
			carried = append(carried, choice{Label: name, Value: value})
		}
	}
	desk, err := v.deskOf(who, subjects[0].Receiver)
	if err != nil {
		return err
	}
	uploads, err := v.uploads(who)
	if err != nil {
		return err
	}
	listed, marked := v.subjectsOf(step, subjects)
	mixed := slices.ContainsFunc(subjects, func(s summary) bool { return s.Type != subjects[0].Type })
	return v.render("confirm", v.queueVars(vars{
		"step": step, "subjects": listed, "marked": marked, "mixed": mixed,
		"carried": carried, "typed": v.typed(), "replies": repliesOf(desk), "uploads": uploads,
	}))
}
