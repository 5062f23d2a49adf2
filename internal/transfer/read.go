package transfer

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// arrival is a request's line that has been read and checked. Nothing has been asked of the database yet.
type arrival struct {
	Outcome
	history models.History
	// number is as it was written, and dated says that the line tells when the request was made.
	number string
	dated  bool
	// exported says that the line is a Docket's.
	exported       bool
	restrictedGone []notify.Ref
	// erasedFrom says that someone was erased from the request in that Docket.
	erasedFrom bool
	// digest is a hash of the request's own fields.
	digest string
}

func (o *Outcome) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(o.Warnings, warning) {
		o.Warnings = append(slices.Clip(o.Warnings), warning)
	}
}

func (o *Outcome) note(format string, args ...any) {
	o.Notices = append(slices.Clip(o.Notices), fmt.Sprintf(format, args...))
}

var (
	// plainID can stand in a path, a fragment and a workflow's id as it is.
	plainID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,99}$`)
	// plainName is a type, a status or a kind of entity.
	plainName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.-]{0,99}$`)
)

// tidyID spells a UUID in one way.
func tidyID(field string, given input.ID) (string, error) {
	if id, err := uuid.Parse(string(given)); err == nil && len(given) == len(id.String()) {
		return id.String(), nil
	} else if !plainID.MatchString(string(given)) {
		return "", fault.InvalidField(field, "Expected a UUID, or another id of up to 100 letters, digits and hyphens.")
	}
	return string(given), nil
}

func checkRefs(field string, refs ...notify.Ref) error {
	for _, ref := range refs {
		if !plainName.MatchString(ref.Kind) || input.CheckID("", ref.ID) != nil {
			return fault.InvalidField(field, `Expected a reference such as {"user": "1"}, with an id of at most %d bytes.`, input.MaxID)
		}
	}
	return nil
}

// readRequest returns an arrival whose Refusal says if the line is bad.
func (s *Service) readRequest(line input.Line, now time.Time) *arrival {
	a := &arrival{Outcome: Outcome{Kind: KindRequest, Line: line.Number}}
	var in requestLine
	if a.Refusal = line.JSON(&in); a.Refusal == nil {
		a.ID, a.Refusal = tidyID("id", in.ID)
	}
	if a.Refusal == nil {
		a.Refusal = s.readFields(a, &in, now)
	}
	if a.Refusal == nil && a.Result != LeftOut {
		a.Refusal = a.readTimeline(&in)
	}
	if a.Refusal == nil && a.Result != LeftOut && !a.exported {
		// The role depends on the timeline too, so a repeat must see it as a field.
		if role := s.Requests.TakeDescribedRole(&a.history); role != "" {
			a.digest += role
			a.warn("An invitation has no payload.role, and gets the role that its description names.")
		}
	}
	return a
}

func (s *Service) readFields(a *arrival, in *requestLine, now time.Time) (err error) {
	r := &a.history.Request
	*r = models.Request{
		ID: a.ID, Number: request.NumberOf(string(in.Number)), Type: strings.TrimSpace(in.Type), Title: strings.TrimSpace(in.Title), Description: in.Description,
		Creator: cmp.Or(in.CreatedBy, notify.System), Receiver: in.Receiver, Topic: in.Topic, Locked: in.IsLocked,
		Assignees: in.Assignees, Labels: in.Labels, Checks: slices.DeleteFunc(in.Checks, unreported), Approvals: in.Approvals,
		Revision: max(int(in.RevisionID), 1), ExpiresAt: in.ExpiresAt.Ptr(),
		CreatedAt: cmp.Or(in.Created.Time, in.Updated.Time), UpdatedAt: cmp.Or(in.Updated.Time, in.Created.Time),
	}
	if !plainName.MatchString(r.Type) {
		return fault.InvalidField("type", "Expected a request type, such as community-submission.")
	}
	if r.Status, err = s.statusOf(in); err != nil {
		return err
	} else if r.Status == request.StatusDeleted {
		a.Result = LeftOut
		a.warn("A request whose status is deleted is left out.")
		return nil
	}
	for _, ref := range in.Reviewers {
		if !ref.IsZero() && !slices.Contains(r.Reviewers, ref) {
			r.Reviewers = append(r.Reviewers, ref)
		}
	}
	err = cmp.Or(
		checkRefs("created_by", r.Creator), checkRefs("receiver", cmp.Or(r.Receiver, notify.System)), checkRefs("topic", cmp.Or(r.Topic, notify.System)),
		checkRefs("reviewers", r.Reviewers...), checkRefs("assignees", r.Assignees...), request.TidyDeskFields(r), a.readOwnFields(in.Docket))
	if err != nil {
		return err
	}
	r.ChangesRequested = r.IsOpen() && in.WaitingOn == request.ByCreator
	a.readPayload(in.Payload)
	a.readEffect(in.Effect.Status)
	a.number, a.dated, a.digest = string(in.Number), !r.CreatedAt.IsZero(), digestOf(r)
	if !a.dated {
		r.CreatedAt, r.UpdatedAt = now, now
		a.warn("The request has no date in created, so it counts as made now.")
	}
	r.LastActivityAt = in.LastActivityAt.Time
	return nil
}

// digestOf names its fields, so that a new column does not make every request seem changed.
func digestOf(r *models.Request) string {
	const length = 32
	return secret.Hash(input.Encode([]any{
		r.Type, r.Status, r.Title, r.Description, r.Payload, r.Creator, r.Receiver, r.Topic, r.Reviewers, r.Locked, r.Effect, r.GuestToken,
		r.Assignees, r.Labels, r.ChangesRequested, r.Checks, r.Approvals, r.Revision, r.ExpiresAt, r.UpdatedAt,
	}))[:length]
}

// unreported holds for a required check that the API lists before the host has said anything of it.
func unreported(c models.Check) bool { return c.Status == models.CheckPending && c.Updated.IsZero() }

func (s *Service) statusOf(in *requestLine) (string, error) {
	status := strings.ToLower(strings.TrimSpace(in.Status))
	for theirs, ours := range s.Statuses {
		if strings.EqualFold(strings.TrimSpace(theirs), status) {
			status = strings.ToLower(strings.TrimSpace(ours))
			break
		}
	}
	switch {
	case !plainName.MatchString(status):
		return "", fault.InvalidField("status", "Expected a status, such as submitted.")
	case status == request.StatusDeleted || s.Requests.Types.KnowsStatus(strings.TrimSpace(in.Type), status) || in.IsOpen && !in.IsClosed:
		return status, nil
	}
	// To Docket any other status is an open one, so a guess would open what is closed, or show a draft.
	return "", fault.InvalidField("status", "%.40q is not a status of Docket's, and the line does not say that it is open. Say what it means, such as --status %.40s=%s.",
		status, status, map[bool]string{true: models.StatusAccepted, false: models.StatusCreated}[in.IsClosed])
}

// readPayload keeps only the hash of a guest's token, as a new request does.
func (a *arrival) readPayload(payload notify.Object) {
	r := &a.history.Request
	if token := notify.Text(payload, "token"); token != "" && r.Creator.Kind == notify.KindEmail {
		payload = maps.Clone(payload)
		delete(payload, "token")
		if r.GuestToken = secret.Hash(token); len(token) < request.MinGuestToken {
			a.warn("A guest's token is short enough to be guessed. It is kept.")
		}
	}
	if payload != nil {
		r.Payload = input.Encode(payload)
	}
}

func (a *arrival) readEffect(status string) {
	switch {
	case !a.history.IsClosed():
	case status == models.EffectDone || status == models.EffectFailed:
		a.history.Effect = status
	case status == models.EffectPending:
		a.history.Effect = models.EffectFailed
		a.note("The host had not yet carried out its outcome, and an import calls no hook. Its effect counts as failed.")
	}
}

func (a *arrival) readOwnFields(own *ownFields) error {
	if own == nil {
		return nil
	}
	h := &a.history
	a.exported, a.restrictedGone, a.erasedFrom = true, own.RestrictedGone, own.Erased
	h.OwnTitle, h.DeletedTopic, h.Exempt, h.GuestToken, h.Invited = own.OwnTitle, own.DeletedTopic, own.Exempt, own.GuestTokenHash, own.Invited
	h.CommunityApprovals, h.ContentRevision, h.AutoAccepting = int(own.CommunityApprovals), int(own.ContentRevision), own.AutoAccepting
	h.Times, h.ReadMarks = models.RequestTimes{Submitted: own.Submitted.Time, Answered: own.Answered.Time, Closed: own.Closed.Time}, own.ReadMarks
	refs := slices.Clone(own.RestrictedGone)
	for _, f := range own.Followers {
		user := notify.User(string(f.User))
		if !slices.ContainsFunc(h.Followers, func(other models.Follower) bool { return other.Follower == user }) {
			refs, h.Followers = append(refs, user), append(h.Followers, models.Follower{RequestID: h.ID, Follower: user, Follows: f.Follows})
		}
	}
	for _, mark := range own.ReadMarks {
		refs = append(refs, mark.Reader)
	}
	return checkRefs("docket", refs...)
}
