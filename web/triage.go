package web

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// tag is a label on a page. Filter is the query that lists its requests.
type tag struct {
	models.Label
	Filter string
	Chosen bool
}

func tagsOf(labels []models.Label) (tags []tag) {
	for _, label := range labels {
		tags = append(tags, tag{Label: label})
	}
	return tags
}

// team is who works a queue, and with which labels and saved replies.
type team struct {
	people  []party
	labels  []models.Label
	replies []choice
}

// deskOf returns an empty desk unless the receiver is a community that the caller curates.
func (v *visit) deskOf(who request.Identity, receiver notify.Ref) (models.Desk, error) {
	if receiver.Kind != notify.KindCommunity {
		return models.Desk{}, nil
	}
	desk, err := v.Requests.Desk(v.ctx, who, receiver.ID)
	if fault.Status(err) == http.StatusForbidden || fault.IsNotFound(err) {
		return models.Desk{}, nil
	}
	return desk, err
}

func repliesOf(desk models.Desk) (replies []choice) {
	for _, reply := range desk.SavedReplies {
		replies = append(replies, choice{Label: reply.Title, Value: reply.Content})
	}
	return replies
}

// teamFor returns the team that receives a request, as far as the caller is part of it.
func (v *visit) teamFor(who request.Identity, r *request.View) (t team, err error) {
	desk, err := v.deskOf(who, r.Receiver)
	if t.labels, t.replies = desk.Labels, repliesOf(desk); err != nil || !r.Permissions.CanAssign {
		return t, err
	}
	people, err := v.Requests.Assignable(v.ctx, who, r.ID)
	t.people = v.parties(people)
	slices.SortFunc(t.people, func(a, b party) int { return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	return t, err
}

// teamOf returns the team of the first of a list's requests that the caller may decide, a community's if there is one.
func (v *visit) teamOf(who request.Identity, rows []request.View) (team, error) {
	at := slices.IndexFunc(rows, func(r request.View) bool { return r.Permissions.CanAssign && r.Receiver.Kind == notify.KindCommunity })
	if at < 0 {
		at = slices.IndexFunc(rows, func(r request.View) bool { return r.Permissions.CanAssign })
	}
	if at < 0 {
		return team{}, nil
	}
	return v.teamFor(who, &rows[at])
}

func (t team) choices(assigned []notify.Ref) (people []choice) {
	for _, p := range t.people {
		people = append(people, choice{Label: p.Name, Value: p.ID, Chosen: slices.Contains(assigned, notify.User(p.ID))})
	}
	return people
}

// tagsWith returns the team's labels and those of some requests, which are the chosen ones.
func (t team) tagsWith(requests ...request.View) []tag {
	tags := tagsOf(t.labels)
	for _, r := range requests {
		for _, label := range r.Expanded.Labels {
			if at := slices.IndexFunc(tags, func(t tag) bool { return strings.EqualFold(t.Name, label.Name) }); at >= 0 {
				tags[at].Chosen = true
			} else {
				tags = append(tags, tag{Label: label, Chosen: true})
			}
		}
	}
	return tags
}

// triage is what the side of a request's page offers for sorting it.
type triage struct {
	Assigns, Labels bool
	People          []choice
	Tags            []tag
}

func (t team) triage(r *request.View) triage {
	// Whoever decides alone has nobody to share the work with.
	shares := r.Permissions.CanAssign && (r.Receiver.Kind != notify.KindUser && r.Receiver.Kind != notify.KindEmail || len(t.people) > 1 || len(r.Assignees) > 0)
	return triage{shares, r.Permissions.CanLabel, t.choices(r.Assignees), t.tagsWith(*r)}
}

// handles returns the others on a request's page who can be mentioned.
func (t team) handles(r summary, entries []entry, who request.Identity) (people []party) {
	candidates := slices.Concat([]party{r.From, r.To}, r.Assigned, r.Reviewing)
	for _, e := range entries {
		candidates = append(candidates, e.Author)
		for _, reply := range e.Replies {
			candidates = append(candidates, reply.Author)
		}
	}
	seen := map[notify.Ref]bool{who.Ref: true, notify.System: true}
	for _, p := range append(candidates, t.people...) {
		if user := notify.User(p.ID); p.Kind == notify.KindUser && p.Username != "" && !seen[user] {
			seen[user], people = true, append(people, p)
		}
	}
	return people
}

func waitsOnCreator(r *request.View) bool {
	return r.WaitingOn != nil && *r.WaitingOn == request.ByCreator
}

func approvedBy(r *request.View, user notify.Ref) bool {
	return slices.ContainsFunc(r.Approvals, func(a models.Approval) bool { return notify.User(a.User) == user })
}

// awaits reports whether a request needs this user's decision now. One that others
// have claimed does not, unless they need a further approval or, as its creator, can give none.
func awaits(r *request.View, user notify.Ref) bool {
	unclaimed := !slices.ContainsFunc(r.Assignees, func(a notify.Ref) bool { return a != r.CreatedBy || !lacksApprovals(r) })
	theirs := unclaimed || slices.Contains(r.Assignees, user) || len(r.Approvals) > 0 && len(r.Approvals) < r.ApprovalsRequired
	return r.Permissions.CanAssign && !waitsOnCreator(r) && theirs && !needsColleague(r)
}

// turnOf says whom an open request waits for. Its value is a class of the style sheet.
func (v *visit) turnOf(r summary) choice {
	name, side := r.To.Name, request.ByReceiver
	switch {
	case r.WaitingOn == nil:
		return choice{}
	case awaits(&r.View, v.caller.Ref), waitsOnCreator(&r.View) && (r.CreatedBy == v.caller.Ref || r.Links.Actions[resubmit] != ""):
		return choice{Label: v.t("Your turn"), Value: "yours"}
	case waitsOnCreator(&r.View):
		name, side = r.From.Name, request.ByCreator
	case needsColleague(&r.View):
		at := slices.IndexFunc(r.Assigned, func(p party) bool {
			user := notify.User(p.ID)
			return user != v.caller.Ref && user != r.CreatedBy && !approvedBy(&r.View, user)
		})
		if at < 0 {
			return choice{Label: v.t("Waiting for a colleague"), Value: string(side)}
		}
		name = r.Assigned[at].Name
	case len(r.Approvals) > 0 && len(r.Approvals) < r.ApprovalsRequired:
		return choice{Label: v.t("Waiting for an approval"), Value: string(side)}
	case len(r.Assigned) == 1:
		name = r.Assigned[0].Name
	case r.Receiver.IsZero():
		return choice{Label: v.t("Waiting for the site's staff"), Value: string(side)}
	}
	return choice{Label: v.t("Waiting for %(name)s", "name", richtext.Title(name).Runs.String()), Value: string(side)}
}

// triageFilters are for those who share a queue, and for whoever has one of them set.
func (v *visit) triageFilters(list listing, found request.Found, team team) (filters []filter) {
	sorts := len(team.people) > 0 || list.community() != ""
	if sorts || list.get("assignee") != "" {
		people := []choice{{Label: v.t("Any assignee")}, {Label: v.t("Assigned to me"), Value: request.AssigneeMe}, {Label: v.t("Unassigned"), Value: request.AssigneeNone}}
		for _, p := range team.people {
			people = append(people, choice{Label: p.Name, Value: notify.User(p.ID).String()})
		}
		if ref, _ := notify.ParseRef(list.get("assignee")); ref.Kind == notify.KindUser && !slices.ContainsFunc(team.people, func(p party) bool { return p.ID == ref.ID }) {
			name, _ := v.nameOf(ref) // the id stands in
			people = append(people, choice{Label: name, Value: list.get("assignee")})
		}
		filters = append(filters, list.filter("assignee", v.t("Assignees"), people...))
	}
	if labels := optionsOf(found.Aggregations.Label, func(name string) string { return name }); labels != nil || list.get("label") != "" {
		filters = append(filters, list.filter("label", v.t("Labels"), append([]choice{{Label: v.t("Any label")}}, labels...)...))
	}
	if list.view() != "waiting" || list.get("waiting_on") != "" {
		filters = append(filters, list.filter("waiting_on", v.t("Whose turn"), choice{Label: v.t("Anyone's turn")},
			choice{Label: v.t("Waiting for a decision"), Value: string(request.ByReceiver)}, choice{Label: v.t("Waiting for changes"), Value: string(request.ByCreator)}))
	}
	return filters
}

// changeAssignees adds or removes one. The revision keeps it from undoing another's change.
func (v *visit) changeAssignees(who request.Identity, id string, add bool) error {
	r, err := v.Requests.Get(v.ctx, who, v.id())
	if err != nil {
		return err
	}
	assignees := slices.DeleteFunc(slices.Clone(r.Assignees), func(other notify.Ref) bool { return other == notify.User(id) })
	if add {
		assignees = append(assignees, notify.User(id))
	}
	_, err = v.Requests.Update(v.ctx, who, request.Target{ID: r.ID, Revision: r.Revision}, request.Patch{Assignees: input.Given(assignees)})
	return err
}

// relabelling returns the change of one label, which leaves a request's others as they are.
func (v *visit) relabelling(do string) request.Bulk {
	if do == "remove-label" {
		return request.Bulk{RemoveLabels: []string{v.field(do)}}
	}
	return request.Bulk{AddLabels: []string{cmp.Or(v.field("add-label"), v.field("new_label"))}}
}

func (v *visit) changeLabels(who request.Identity, do string) error {
	change := v.relabelling(do)
	change.IDs = []string{v.id()}
	results, err := v.Requests.ChangeAll(v.ctx, who, change)
	if err != nil {
		return err
	}
	if results[0].Err == nil && do == "label" {
		v.c.Request().Form.Del("new_label")
	}
	return results[0].Err
}
