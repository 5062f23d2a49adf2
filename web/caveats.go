package web

import (
	"strings"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// subject is a request on a confirmation.
type subject struct {
	summary
	// Caveats are what someone who decides many at once might overlook. Each value is a class of the style sheet.
	Caveats []choice
}

// subjectsOf lists the requests of a confirmation, and counts those that have caveats.
func (v *visit) subjectsOf(step *confirmation, requests []summary) (subjects []subject, marked int) {
	for _, r := range requests {
		s := subject{summary: r}
		if step.Draft == bulkDraft && step.Name != commentStep {
			s.Caveats = v.caveats(r, step.Name)
		}
		if subjects = append(subjects, s); len(s.Caveats) > 0 {
			marked++
		}
	}
	return subjects, marked
}

func (v *visit) caveats(r summary, action string) (caveats []choice) {
	add := func(tone, text string) { caveats = append(caveats, choice{Label: text, Value: tone}) }
	if r.Links.Actions[action] == "" {
		add(models.CheckFailure, v.obstacle(&r.View, action))
	}
	if !r.IsOpen {
		return caveats
	}
	var failed, colleagues []string
	for _, c := range r.Checks {
		if c.Status == models.CheckFailure {
			failed = append(failed, c.Name)
		}
	}
	if failed != nil {
		add(models.CheckFailure, v.ngettext("1 check failed", "%(n)s checks failed", len(failed))+": "+strings.Join(failed, ", "))
	}
	for _, p := range r.Assigned {
		if notify.User(p.ID) != v.caller.Ref {
			colleagues = append(colleagues, p.Name)
		}
	}
	if colleagues != nil {
		add(models.CheckPending, v.t("Assigned to %(name)s", "name", strings.Join(colleagues, ", ")))
	}
	if waitsOnCreator(&r.View) {
		add(models.CheckPending, v.t("Waiting for changes"))
	}
	return caveats
}

// obstacle says why an action is not offered.
func (v *visit) obstacle(r *request.View, action string) string {
	accepts := action == request.Accept && r.Permissions.CanAssign
	switch {
	case r.IsClosed:
		return v.t("Already closed")
	case accepts && requires(r, models.CheckFailure, models.CheckPending):
		return v.t("Cannot be accepted now: a required check has not passed")
	case accepts && lacksApprovals(r):
		return v.t("Cannot be accepted now: an approval is missing")
	}
	return v.t("You cannot do this to it now")
}
