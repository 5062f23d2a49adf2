package web

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// bulkDraft is the name under which the browser keeps a comment for many requests.
const bulkDraft = "many"

var errNonePicked = fault.Invalid("%s", mark("Select some requests first."))

// bulkBar is what a list offers for its selected requests.
type bulkBar struct {
	People  []choice
	Tags    []tag
	Actions []button
}

// bulkFor returns nil unless the caller may decide one of the rows.
func bulkFor(rows []request.View, team team) *bulkBar {
	if !slices.ContainsFunc(rows, func(r request.View) bool { return r.Permissions.CanAssign }) {
		return nil
	}
	bar := &bulkBar{People: team.choices(nil), Tags: team.tagsWith(rows...)}
	for _, style := range buttonStyles {
		if slices.Contains(passesOn, style.Name) && slices.ContainsFunc(rows, func(r request.View) bool { return r.Links.Actions[style.Name] != "" }) {
			bar.Actions = append(bar.Actions, style)
		}
	}
	if len(bar.Actions) > 1 && bar.Actions[0].Key == bar.Actions[1].Key {
		bar.Actions[0] = button{Name: request.Approve} // it leaves its key and its colour to accepting
	}
	return bar
}

// Pick is what a row's checkbox sends: the request, as the list showed it.
func (r row) Pick() string {
	return r.ID + ":" + strconv.Itoa(r.RevisionID) + ":" + r.Substance
}

// picks returns the selected requests. Without the script, the box for all of them ticks no other.
func (v *visit) picks() (targets []request.Target) {
	form := v.c.Request().PostForm
	if form.Get("all") != "" {
		form["pick"] = form["shown"]
	}
	for _, pick := range form["pick"] {
		id, rest, _ := strings.Cut(pick, ":")
		number, substance, _ := strings.Cut(rest, ":")
		revision, _ := strconv.Atoi(number)
		targets = append(targets, request.Target{ID: id, Revision: revision, Substance: substance})
	}
	return targets
}

// shortID names a request among those of one page, in a URL. An id's end is its random part.
func shortID(id string) string { return id[max(len(id)-8, 0):] }

// selection returns the short ids of the rows that stay selected after a step.
func (v *visit) selection() []string {
	ids := strings.Fields(v.field("picked"))
	for _, pick := range v.picks() {
		ids = append(ids, shortID(pick.ID))
	}
	return ids
}

// changeMany does to the selected requests what the pressed button says.
func (v *visit) changeMany() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	picks, do := v.picks(), v.pressed()
	switch {
	case len(picks) == 0:
		return errNonePicked
	case len(picks) > request.MaxBulk:
		return fault.OverLimit("ids", "At most %d requests can be changed at once.", request.MaxBulk)
	case do == "back":
		return v.listPage()
	case do == "saved":
		v.appendTyped(v.field(do), true)
		return v.listOrConfirmation()
	case do == "action" && v.field("confirming") != v.field("action"):
		return v.confirmMany(v.field("action"))
	}
	bulk, err := v.bulkOf(do)
	if err != nil {
		return err
	}
	bulk.Shown = map[string]request.Target{}
	for _, pick := range picks {
		bulk.IDs, bulk.Shown[pick.ID] = append(bulk.IDs, pick.ID), pick
	}
	results, err := v.Requests.ChangeAll(v.ctx, who, bulk)
	if err != nil {
		return err
	}
	if report := v.reportOf(who, results); report.Refused != nil {
		return v.showList(report)
	}
	query := url.Values{"changed": {strconv.Itoa(len(results))}}
	if do == "action" {
		v.markSent(bulkDraft)
	} else {
		query.Set("picked", strings.Join(v.selection(), " "))
	}
	return v.goTo(v.withSent(withQuery(listingOf(v.c.QueryParams()).path(), query.Encode())))
}

func (v *visit) bulkOf(do string) (bulk request.Bulk, err error) {
	switch do {
	case "claim":
		bulk.Claim = true
	case "assign":
		bulk.Assignees = input.Given([]notify.Ref{notify.User(v.field(do))})
	case "unassign":
		bulk.Assignees = input.Given([]notify.Ref{})
	case "label", "add-label", "remove-label":
		bulk = v.relabelling(do)
	case "action":
		step := v.confirmationOf(v.field("action"), 1)
		switch {
		case step == nil:
			return bulk, errNoStep
		case v.typed() != "":
			bulk.Comment = new(v.comment())
		case step.Required:
			return bulk, errNoReason
		}
		if step.Name != commentStep {
			bulk.Action = step.Name
		}
	default:
		return bulk, errNoStep
	}
	return bulk, nil
}

// listOrConfirmation shows again the page that the form came from.
func (v *visit) listOrConfirmation() error {
	if step := v.field("confirming"); v.confirmationOf(step, 1) != nil && len(v.picks()) <= request.MaxBulk && v.problem != errNonePicked {
		return v.confirmMany(step)
	}
	return v.listPage()
}

func (v *visit) confirmMany(name string) error {
	who, err := v.who()
	if err != nil {
		return err
	}
	picks := v.picks()
	subjects, err := v.openAll(who, picks)
	step := v.confirmationOf(name, len(picks))
	switch {
	case err != nil:
		return err
	case step == nil:
		return errNoStep
	case len(subjects) == 0:
		return errNonePicked
	}
	step.Draft = bulkDraft
	return v.confirm(who, step, subjects, "pick")
}

// openAll returns those of some requests that the caller may read.
func (v *visit) openAll(who request.Identity, targets []request.Target) (subjects []summary, err error) {
	ids := make([]string, len(targets))
	for i, target := range targets {
		ids[i] = target.ID
	}
	views, err := v.Requests.ShowMany(v.ctx, who, ids)
	for i := range views {
		subjects = append(subjects, v.summarise(&views[i]))
	}
	return subjects, err
}

// bulkReport says what became of a step for many requests.
type bulkReport struct {
	Says    string
	Refused []refusedRow
}

type refusedRow struct{ ID, Title, Reason string }

func (v *visit) changedText(n int) string {
	return v.ngettext("Done for 1 request.", "Done for %(n)s requests.", n)
}

// reportOf lists the refusals, and leaves only their requests selected.
func (v *visit) reportOf(who request.Identity, results []request.BulkResult) *bulkReport {
	report, form := &bulkReport{}, v.c.Request().PostForm
	var failed []request.Target
	for _, result := range results {
		if result.Err == nil {
			continue
		}
		refusal := httpkit.Refusal(v.c, result.Err)
		reason, _ := v.wording(refusal)
		if refusal.Status == http.StatusPreconditionFailed {
			reason = v.t("It has changed since the list was shown. Read it again.")
		}
		failed, report.Refused = append(failed, request.Target{ID: result.ID}), append(report.Refused, refusedRow{ID: result.ID, Reason: reason})
	}
	if failed == nil {
		return report
	}
	subjects, _ := v.openAll(who, failed) // without their titles, the reasons still show
	form.Del("all")
	form.Del("pick")
	for i, refused := range report.Refused {
		if at := slices.IndexFunc(subjects, func(s summary) bool { return s.ID == refused.ID }); at >= 0 {
			report.Refused[i].Title = subjects[at].title()
		}
		form.Add("pick", refused.ID)
	}
	report.Says = v.t("Done for %(done)s of %(all)s. These were left as they are:", "done", strconv.Itoa(len(results)-len(failed)), "all", strconv.Itoa(len(results)))
	return report
}
