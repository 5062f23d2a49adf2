package notices

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The reasons for which the gate skips a delivery.
const (
	reasonRequestGone = "access: the request has been deleted"
	reasonCommentGone = "access: the comment has been deleted"
	reasonMayNotRead  = "access: the recipient may not read the request"
	reasonLeft        = "access: the recipient is no longer among those to tell"
	reasonBlocked     = "directory: the address belongs to a blocked user"
)

// Admit implements [notification.Gate].
func (s Source) Admit(ctx context.Context, messages []notification.Addressed) ([]notification.Admission, error) {
	b := &batch{Source: s, subjects: map[*notify.Notification]*subject{}}
	messagesToPeople := slices.DeleteFunc(slices.Clone(messages), s.toProgram)
	if err := b.load(ctx, messagesToPeople); err != nil {
		return nil, err
	}
	admissions := make([]notification.Admission, len(messages))
	for i, m := range messages {
		if admissions[i].Notification = m.Notification; s.toProgram(m) {
			continue
		}
		var err error
		if admissions[i], err = b.admit(ctx, b.subjects[m.Notification], m.To); err != nil {
			return nil, err
		}
	}
	return admissions, nil
}

func (s Source) toProgram(m notification.Addressed) bool {
	return slices.Contains(s.Unguarded, m.Backend)
}

// batch is what the database says now about the messages of one call.
type batch struct {
	Source
	subjects   map[*notify.Notification]*subject
	requests   map[string]*models.Request
	comments   map[string]*models.RequestEvent
	access     models.Accesses
	identities map[notify.Ref]request.Identity
	blocked    map[notify.Ref]bool
}

// load makes at most six queries, however many the messages are.
func (b *batch) load(ctx context.Context, messages []notification.Addressed) (err error) {
	var users, guests []notify.Ref
	for _, m := range messages {
		if b.subjects[m.Notification] == nil {
			b.subjects[m.Notification] = subjectOf(m.Notification)
		}
		b.subjects[m.Notification].recipients = append(b.subjects[m.Notification].recipients, m.To)
		switch m.To.Kind {
		case notify.KindUser:
			users = append(users, m.To)
		case notify.KindEmail:
			guests = append(guests, m.To)
		}
	}
	if err := b.loadRequests(ctx); err != nil {
		return err
	}
	if err := b.loadFiles(ctx); err != nil {
		return err
	}
	among, err := b.loadAccess(ctx)
	if err != nil {
		return err
	}
	if b.identities, err = b.Requests.IdentifyAll(ctx, distinct(users), distinct(among)); err != nil {
		return err
	}
	b.blocked, err = b.Requests.Directory.BlockedAddresses(ctx, guests...)
	return err
}

func (b *batch) loadRequests(ctx context.Context) (err error) {
	var requestIDs, commentIDs []string
	for _, about := range b.subjects {
		requestIDs, commentIDs = append(requestIDs, about.requestID), append(commentIDs, about.eventID, about.remarkID)
		commentIDs = append(commentIDs, about.noteIDs...)
	}
	if b.requests, err = byID(ctx, requestIDs, b.Requests.Store.Requests, func(r *models.Request) string { return r.ID }); err != nil {
		return err
	}
	b.comments, err = byID(ctx, commentIDs, b.Requests.Store.RequestEvents, func(e *models.RequestEvent) string { return e.ID })
	return err
}

// loadAccess reads who may see what the notifications mention, and returns the
// entities in which a membership changes what a recipient sees.
func (b *batch) loadAccess(ctx context.Context) (among []notify.Ref, err error) {
	var mentioned []notify.Ref
	for _, about := range b.subjects {
		if r := b.requests[about.requestID]; r != nil {
			about.mentioned = append(about.mentioned, r.Topic, r.Creator)
			among = append(append(among, r.Creator, r.Receiver, r.Topic), r.Reviewers...)
		}
		mentioned = append(mentioned, about.mentioned...)
	}
	if len(mentioned) == 0 {
		return nil, nil
	}
	if b.access, err = b.Requests.Store.Accesses(ctx, distinct(mentioned)...); err != nil {
		return nil, err
	}
	for _, about := range b.subjects {
		for _, ref := range about.restricted { // a host's resolver knows entities that the directory does not
			access := b.access[ref]
			access.Restricted = true
			b.access[ref] = access
		}
	}
	for ref, access := range b.access {
		if access.Restricted {
			among = append(append(among, ref), access.Communities...)
		}
	}
	return among, nil
}

// admit answers for one recipient. Someone who cannot read the request gets its
// news only if the operator's builder, or the sender, names them by itself.
func (b *batch) admit(ctx context.Context, about *subject, to notify.Ref) (notification.Admission, error) {
	refuse := func(reason string) (notification.Admission, error) {
		return notification.Admission{Refusal: reason, Notification: about.n}, nil
	}
	r, event := b.requests[about.requestID], b.comments[about.eventID]
	switch {
	case b.blocked[to]:
		return refuse(reasonBlocked)
	case about.requestID != "" && r == nil:
		return refuse(reasonRequestGone)
	case about.eventID != "" && (event == nil || event.Payload.Event == request.Tombstone.Event):
		return refuse(reasonCommentGone)
	}
	v, reads := b.viewer(r, to)
	if b.withholdsNote(about, v) {
		return refuse(reasonNote)
	}
	how := unnamed
	if !reads {
		if err := b.findNamed(ctx, about); err != nil {
			return notification.Admission{}, err
		}
		switch how = about.named[to]; {
		case how == unnamed && r != nil:
			return refuse(reasonMayNotRead)
		case how == unnamed:
			return refuse(reasonLeft)
		}
	}
	url, private := b.linkFor(about.n, to)
	seen := sight{Viewer: v, aboutRequest: r != nil, vouched: r == nil && how == namedInPerson}
	return notification.Admission{
		Notification: about.variant(seen, b.comments, url, private), Private: private, Reads: reads && r != nil, Internal: about.noteIDs != nil,
	}, nil
}

// viewer returns what a recipient sees, and whether they may read the request.
func (b *batch) viewer(r *models.Request, to notify.Ref) (v request.Viewer, reads bool) {
	who, isUser := b.identities[to]
	if !isUser {
		who = request.NewIdentity(auth.Caller{Ref: to}, nil)
	}
	if to.Kind != notify.KindCommunity {
		v = b.Requests.Viewer(who, r, b.access)
		return v, v.MayRead()
	}
	// A community's chat channel hears what its members hear. But anyone may be
	// in it, so of what is restricted it sees only the community's own name.
	roles := directory.Roles
	if r != nil {
		roles = b.Requests.Types.Of(r).Roles
	}
	as := func(role string) request.Viewer {
		return b.Requests.Viewer(request.NewIdentity(who.Caller, []models.Member{{Owner: to, Role: role}}), r, b.access)
	}
	return as(""), as(roles[0]).MayRead()
}

func distinct(refs []notify.Ref) []notify.Ref {
	known := map[notify.Ref]bool{{}: true}
	return slices.DeleteFunc(slices.Clone(refs), func(ref notify.Ref) (repeat bool) {
		repeat, known[ref] = known[ref], true
		return repeat
	})
}

// byID reads the rows that have some ids, with no query if all of these are "".
func byID[T any](ctx context.Context, ids []string, read func(context.Context, []string) ([]T, error), idOf func(*T) string) (map[string]*T, error) {
	if ids = slices.DeleteFunc(ids, func(id string) bool { return id == "" }); len(ids) == 0 {
		return nil, nil
	}
	rows, err := read(ctx, ids)
	found := make(map[string]*T, len(rows))
	for i := range rows {
		found[idOf(&rows[i])] = &rows[i]
	}
	return found, err
}
