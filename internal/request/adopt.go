package request

import (
	"cmp"
	"context"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Adoption is a request that was made elsewhere, on its way into the database.
type Adoption struct {
	models.History
	// Settled says that a Docket has worked out its exemption, its approval rule and its times already.
	Settled bool
	// Retime has a settled request's first answer read off its timeline again, if it had none.
	Retime bool
	// Doubts say where today's rules or the directory disagree with it. None is a reason to refuse it.
	Doubts []string
}

func (a *Adoption) doubt(format string, args ...any) {
	if doubt := fmt.Sprintf(format, args...); !slices.Contains(a.Doubts, doubt) {
		a.Doubts = append(a.Doubts, doubt)
	}
}

// NumberOf returns the number that a text spells in base 32, or 0. It leaves room for the numbers after it.
func NumberOf(text string) int64 {
	const mostDigits = 11
	if text = strings.TrimPrefix(text, "#"); len(text) > mostDigits {
		return 0
	}
	return parseNumber(text)
}

// KnowsStatus reports whether a type, declared or not, has a status.
func (ts Types) KnowsStatus(typ, status string) bool {
	t := ts.Of(&models.Request{Type: typ, Status: models.StatusSubmitted})
	return !(&models.Request{Status: status}).IsOpen() || slices.Contains(t.openStatuses(), status)
}

// Adopt works out what Docket keeps beside the fields of some requests: their grants, search words, timers
// and figures. It stores none of them, and tells nobody. An entity that is coming will be in the directory.
func (s *Service) Adopt(ctx context.Context, adoptions []*Adoption, coming func(notify.Ref) bool) error {
	var refs, people, topics []notify.Ref
	var keys []string
	for _, a := range adoptions {
		refs, keys = append(refs, a.Creator, a.Receiver, a.Topic), append(keys, uniqueKey(&a.Request))
		if !a.Settled || a.Retime {
			people, topics = append(people, a.Creator), append(topics, a.Topic)
			for _, e := range a.Events {
				people = append(people, e.Creator)
			}
		}
	}
	entities, err := s.Directory.Expand(ctx, sortedRefs(refs)...)
	if err != nil {
		return err
	}
	identities, err := s.IdentifyAll(ctx, sortedRefs(people), sortedRefs(topics))
	if err != nil {
		return err
	}
	holders, err := s.Store.RequestsWithKeys(ctx, keys)
	if err != nil {
		return err
	}
	rules := map[[2]string]int{}
	for _, a := range adoptions {
		r, t := &a.Request, s.Types.Of(&a.Request)
		if r.Title == "" {
			if err := s.settleTitle(ctx, systemIdentity, r, entities, false); err != nil {
				return err
			}
		}
		index(r, entities)
		s.doubtFields(a, t)
		a.holdKey(t, holders)
		awaited := a.doubtGhosts(entities, coming)
		if !a.Settled {
			a.Times = a.timesOf(identities)
		} else if a.Retime && a.Times.Answered.IsZero() {
			a.Times.Answered = a.timesOf(identities).Answered
		}
		if !a.Settled && r.IsOpen() && !awaited {
			if err := s.exempt(ctx, a, identities[r.Creator]); err != nil {
				return err
			}
		}
		if rule := [2]string{r.Type, r.Receiver.String()}; !a.Settled && r.IsOpen() {
			if _, read := rules[rule]; !read {
				if err := s.readApprovalRule(ctx, t, r); err != nil {
					return err
				}
				rules[rule] = r.CommunityApprovals
			}
			r.CommunityApprovals = rules[rule]
		}
		r.DueAt, a.Tokens = s.dueAt(r), t.Grants(r)
	}
	return nil
}

var (
	// describedRole is the description that InvenioRDM gives an invitation.
	describedRole = regexp.MustCompile(`^You will join as "([^"]+)"\.$`)
	// changedRole ends, in each language, the comment that it adds when the role is changed. The description then stays.
	changedRole = regexp.MustCompile(`: "[^"]+"\)`)
)

// TakeDescribedRole gives an open invitation without a role the one that its description names, and returns it.
//
// In InvenioRDM the invited person may edit the description too, and nobody checks their accept. So it counts
// only if the request is as it was made. A membership request's description is its requester's, and never counts.
func (s *Service) TakeDescribedRole(h *models.History) string {
	const making = 2 * time.Second
	t, named := s.Types.Of(&h.Request), describedRole.FindStringSubmatch(strings.TrimSpace(h.Description))
	if named == nil || t.Joins != ByReceiver || !h.IsOpen() || h.Creator.Kind != notify.KindCommunity || h.Creator != h.Topic || h.UpdatedAt.Sub(h.CreatedAt) > making {
		return ""
	}
	payload, _ := input.Object(h.Payload) // the import has read it
	role := s.Directory.Role(named[1])
	if role == "" || notify.Text(payload, "role") != "" || slices.ContainsFunc(h.Events, func(e models.RequestEvent) bool {
		return changedRole.MatchString(html.UnescapeString(e.Payload.Content))
	}) {
		return ""
	}
	if payload == nil {
		payload = notify.Object{}
	}
	payload["role"] = role
	h.Payload = input.Encode(payload)
	return role
}

func (s *Service) doubtFields(a *Adoption, t *Type) {
	payload, _ := input.Object(a.Payload) // the import has read it
	switch {
	case s.Types[a.Type] == nil:
		a.doubt("The type %.80q is not declared. Until DOCKET_CONFIG has it, of a community only the owners read these requests.", a.Type)
	case a.IsClosed() || a.Settled:
	case !s.Types.KnowsStatus(a.Type, a.Status):
		a.doubt("A %s has no status %.40q. Until it is declared, these requests can only be cancelled or expire.", a.Type, a.Status)
	case t.Joins != "" && notify.Text(payload, "role") == "":
		a.doubt("This %s has no payload.role, so an accept gives the role %s. A description counts only in an invitation that has not changed since it was made.", a.Type, plainRole)
	default:
		if _, err := t.checkPayload(payload); err != nil {
			a.doubt("The payload is not one that a %s takes today. It is kept as it is.", a.Type)
		}
	}
	if !a.IsClosed() && s.checkFields(&a.Request, nil) != nil {
		a.doubt("The title or description is over the limit. It is kept whole, and an update must shorten it.")
	}
}

// holdKey has the first of several like requests keep further ones from being made.
func (a *Adoption) holdKey(t *Type, holders map[string]string) {
	key := uniqueKey(&a.Request)
	if a.UniqueKey = ""; !t.Unique || a.IsClosed() || !a.IsOpen() && a.Creator.Kind == notify.KindEmail {
		return
	}
	if cmp.Or(holders[key], a.ID) == a.ID {
		a.UniqueKey, holders[key] = key, a.ID
	} else {
		a.doubt("Another %s with the same parties is not closed. Both are kept.", a.Type)
	}
}

// doubtGhosts reports whether a party is only still to come.
func (a *Adoption) doubtGhosts(entities Entities, coming func(notify.Ref) bool) (awaited bool) {
	for _, ref := range []notify.Ref{a.Creator, a.Receiver, a.Topic} {
		switch {
		case !directory.IsGhost(entities[ref]):
		case coming(ref):
			awaited = true
		case a.IsOpen() && ref == a.Receiver:
			a.doubt("The %.40s that is to decide this open request is not in the directory. Until it is, only the host can.", ref.Kind)
		default:
			a.doubt("A %.40s is not in the directory, and shows as deleted until it is.", ref.Kind)
		}
	}
	return awaited
}

// exempt treats an open request as one whose parties the host has named.
func (s *Service) exempt(ctx context.Context, a *Adoption, creator Identity) error {
	a.Exempt = false
	err := s.CheckParties(ctx, creator, &a.Request)
	if fault.Status(err) == 0 {
		return err
	}
	a.Exempt = true
	a.doubt("The parties break today's rules for a %s. It can be decided all the same, as if the host had named them.", a.Type)
	return nil
}

// timesOf reads a request's times off its timeline. That does not say when a draft was submitted, so its creation stands in.
func (a *Adoption) timesOf(identities map[notify.Ref]Identity) (times models.RequestTimes) {
	if a.Receiver.Kind != notify.KindCommunity || a.Status == models.StatusCreated {
		return times
	}
	if times.Submitted = a.CreatedAt; a.IsClosed() {
		times.Closed = a.UpdatedAt
	}
	var commented time.Time
	for _, e := range slices.Backward(a.Events) {
		onCreatorsSide := e.Creator == a.Creator || a.Topic != a.Receiver && identities[e.Creator].within[a.Topic]
		if e.Type == models.EventLog && e.Payload.Event == a.Status && a.IsClosed() {
			times.Closed = e.CreatedAt
		} else if e.Type == models.EventComment && !e.Internal && e.Creator != notify.System && !onCreatorsSide {
			commented = e.CreatedAt
		}
	}
	if !commented.IsZero() && (!a.IsClosed() || !commented.After(times.Closed)) {
		times.Answered = commented
	} else if a.Status == models.StatusAccepted || a.Status == models.StatusDeclined {
		times.Answered = times.Closed
	}
	return times
}

// AdoptType notes by which declaration the grants of a type's imported requests are stored. It reports whether the
// server last started with another. Then its next start stores all of that type's grants anew.
// In any case, that start checks the imported assignees and approvals.
func (s *Service) AdoptType(ctx context.Context, typ string, dryRun bool) (differs bool, err error) {
	if !dryRun {
		if err := s.Store.SetProperty(ctx, decidersProperty, ""); err != nil {
			return false, err
		}
	}
	property, readers := s.Types.Of(&models.Request{Type: typ}).readers()
	known, err := s.Store.Property(ctx, property)
	switch differs = known != "" && known != readers; {
	case err != nil || dryRun || known == readers:
		return differs, err
	case differs:
		readers = "mixed"
	}
	return differs, s.Store.SetProperty(ctx, property, readers)
}

// TidyDeskFields checks a request's assignees, labels, checks and approvals as far as storing and showing
// them needs, and puts them in their stored form. It asks nothing of the directory.
func TidyDeskFields(r *models.Request) (err error) {
	r.Assignees, r.Labels, r.Checks = sortedRefs(r.Assignees), slices.Clone(r.Labels), slices.Clone(r.Checks)
	if slices.ContainsFunc(r.Assignees, func(ref notify.Ref) bool { return ref.Kind != notify.KindUser }) {
		return fault.InvalidField("assignees", `Expected users, such as {"user": "2"}.`)
	}
	for i := 0; i < len(r.Labels) && err == nil; i++ {
		r.Labels[i], err = tidyName("labels", r.Labels[i], MaxLabelLength)
	}
	if err != nil {
		return err
	}
	slices.SortFunc(r.Labels, byLabelKey)
	r.Labels = slices.CompactFunc(r.Labels, func(a, b string) bool { return byLabelKey(a, b) == 0 })
	if len(input.Encode(r.Assignees)) > maxListBytes || len(input.Encode(r.Labels)) > maxListBytes {
		return fault.OverLimit("labels", "A request's labels, and its assignees, may have at most %d bytes together.", maxListBytes)
	}
	for i, given := range r.Checks {
		if r.Checks[i], err = (CheckReport{Status: given.Status, Summary: given.Summary, URL: given.URL}).check(given.Name); err != nil {
			return fault.Invalid("checks.%d.%v", i, err)
		}
		r.Checks[i].Updated = given.Updated
	}
	var approvals []models.Approval
	for _, approval := range r.Approvals {
		if err := input.CheckID("approvals.user", approval.User); err != nil {
			return err
		}
		if !slices.ContainsFunc(approvals, func(a models.Approval) bool { return a.User == approval.User }) {
			approvals = append(approvals, approval)
		}
	}
	r.Approvals = approvals
	r.FillLists()
	return nil
}

// TidyDesk checks a community's desk as [Service.SetDesk] does, except that its members need not be able to meet its rules.
func TidyDesk(desk *models.Desk) (err error) {
	if desk.Labels, err = checkLabels(desk.Labels); err != nil {
		return err
	}
	if desk.Approvals == nil {
		desk.Approvals = map[string]int{}
	}
	for typ, n := range desk.Approvals {
		if n < 1 || n > MaxApprovals {
			return fault.InvalidField("approvals."+input.Storable(typ, 80), "Expected a number from 1 to %d.", MaxApprovals)
		}
	}
	desk.SavedReplies, err = checkReplies(desk.SavedReplies)
	return err
}
