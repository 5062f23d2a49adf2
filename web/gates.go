package web

import (
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// gate is a check, or the approvals: something that an accept may have to wait for.
type gate struct {
	Name, Status, Says, Summary, URL string
	Required                         bool
}

// Sign tells the statuses apart without their colours.
func (g gate) Sign() string {
	return map[string]string{models.CheckSuccess: "✓", models.CheckFailure: "✕", models.CheckPending: "●"}[g.Status]
}

var checkStates = map[string]string{models.CheckSuccess: mark("passed"), models.CheckFailure: mark("failed"), models.CheckPending: mark("pending")}

// gates returns each of a request's checks, and its approvals.
func (v *visit) gates(r *request.View) (gates []gate) {
	for _, c := range r.Checks {
		gates = append(gates, gate{c.Name, c.Status, v.pgettext("check", checkStates[c.Status]), c.Summary, webURL(c.URL), c.Required})
	}
	if approvals, needed := v.approvalsGate(r); needed {
		approvals.Says = v.t("%(given)s of %(needed)s", "given", strconv.Itoa(len(r.Approvals)), "needed", strconv.Itoa(r.ApprovalsRequired))
		gates = append(gates, approvals)
	}
	return gates
}

func (v *visit) approvalsGate(r *request.View) (g gate, needed bool) {
	g = gate{Name: v.t("Approvals"), Status: models.CheckPending, Summary: v.nameList(r.Expanded.Approvers), Required: r.IsOpen}
	if len(r.Approvals) >= r.ApprovalsRequired {
		g.Status = models.CheckSuccess
	}
	return g, r.ApprovalsRequired > 1 && (r.IsOpen || len(r.Approvals) > 0)
}

// briefGates sums up an open request's checks by the worst of them, for a row.
func (v *visit) briefGates(r *request.View) (gates []gate) {
	if !r.IsOpen {
		return nil
	}
	names := map[string][]string{}
	for _, c := range r.Checks {
		names[c.Status] = append(names[c.Status], c.Name)
	}
	for _, g := range []gate{
		{Status: models.CheckFailure, Says: v.ngettext("1 check failed", "%(n)s checks failed", len(names[models.CheckFailure]))},
		{Status: models.CheckPending, Says: v.ngettext("1 check pending", "%(n)s checks pending", len(names[models.CheckPending]))},
		{Status: models.CheckSuccess, Says: v.t("Checks passed")},
	} {
		if g.Summary = strings.Join(names[g.Status], ", "); g.Summary != "" && gates == nil {
			gates = append(gates, g)
		}
	}
	if approvals, needed := v.approvalsGate(r); needed {
		approvals.Says = v.t("%(given)s of %(needed)s approvals", "given", strconv.Itoa(len(r.Approvals)), "needed", strconv.Itoa(r.ApprovalsRequired))
		gates = append(gates, approvals)
	}
	return gates
}

// requires reports whether a required check has one of some statuses.
func requires(r *request.View, statuses ...string) bool {
	return slices.ContainsFunc(r.Checks, func(c request.CheckView) bool { return c.Required && slices.Contains(statuses, c.Status) })
}

func lacksApprovals(r *request.View) bool { return r.ApprovalsRequired > max(len(r.Approvals), 1) }

// heldBack reports whether checks or approvals stand in the way of an accept.
func heldBack(r *request.View) bool {
	return lacksApprovals(r) || requires(r, models.CheckFailure, models.CheckPending)
}

// needsColleague reports whether a decider can give none of the missing approvals: they have given theirs, or the request is their own.
func needsColleague(r *request.View) bool {
	return r.Permissions.CanAssign && !waitsOnCreator(r) && lacksApprovals(r) && r.Links.Actions[request.Approve] == "" && !r.Permissions.CanActionAccept
}
