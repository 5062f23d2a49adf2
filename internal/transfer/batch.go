package transfer

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// batch is what one transaction does with some arrivals. It changes none of them, since it may be run again.
type batch struct {
	*Session
	items []*item
	now   time.Time

	// What the database has: requests and imports by id, and the request that has each number and event.
	stored  map[string]*models.History
	imports map[string]models.Import
	numbers map[int64]string
	events  map[string]string
	erased  map[notify.Ref]bool
	files   map[string]*models.RequestFile
}

// item is an arrival in a batch.
type item struct {
	arrival
	// adoption is what to store, or nil.
	adoption *request.Adoption
	// record is what to remember of the import.
	record models.Import
	// lostFiles belonged to comments that no longer have them.
	lostFiles []string
}

func (s *Session) plan(ctx context.Context, arrivals []*arrival) (*batch, error) {
	b := &batch{Session: s, now: s.store().Now(), stored: map[string]*models.History{}}
	var good []*item
	for _, a := range arrivals {
		it := &item{arrival: *a}
		if b.items = append(b.items, it); a.Refusal == nil && a.Result != LeftOut {
			it.history.Events, good = slices.Clone(a.history.Events), append(good, it)
		}
	}
	if err := b.read(ctx, good); err != nil {
		return nil, err
	}
	var adoptions []*request.Adoption
	for _, it := range good {
		if it.Refusal = b.decide(it); it.Refusal != nil {
			it.adoption = nil
		} else if it.adoption != nil {
			adoptions = append(adoptions, it.adoption)
		}
	}
	if len(adoptions) == 0 {
		return b, nil
	}
	if err := s.Requests.Adopt(ctx, adoptions, s.foreseen.has); err != nil {
		return nil, err
	}
	for _, it := range good {
		if it.adoption != nil {
			it.Warnings = slices.Concat(it.Warnings, it.adoption.Doubts)
		}
	}
	return b, nil
}

func (b *batch) read(ctx context.Context, items []*item) (err error) {
	var ids, eventIDs, fileIDs []string
	var numbers []int64
	people := map[notify.Ref]bool{}
	for _, it := range items {
		ids, numbers = append(ids, it.ID), append(numbers, it.history.Number)
		for _, e := range it.history.Events {
			eventIDs, fileIDs = append(eventIDs, e.ID), append(fileIDs, e.Payload.FileIDs()...)
		}
		for _, ref := range peopleOf(&it.history) {
			people[ref] = true
		}
	}
	store, find := b.store(), b.store().Requests
	if !b.DryRun {
		if err := store.Serialize(ctx, "import of requests"); err != nil {
			return err
		}
		find = store.LockRequests
	}
	requests, err := find(ctx, ids)
	if err != nil {
		return err
	}
	histories, err := store.Histories(ctx, requests)
	if err != nil {
		return err
	}
	for i := range histories {
		b.stored[histories[i].ID] = &histories[i]
	}
	if b.imports, err = store.Imports(ctx, ids); err != nil {
		return err
	}
	if b.numbers, err = store.RequestsNumbered(ctx, numbers); err != nil {
		return err
	}
	if b.events, err = store.RequestsOfEvents(ctx, eventIDs); err != nil {
		return err
	}
	if b.files, err = store.Files(ctx, fileIDs); err != nil {
		return err
	}
	b.erased, err = store.ErasedUsers(ctx, slices.Collect(maps.Keys(people)))
	return err
}

// decide works out what is to become of an item, and returns its refusal.
func (b *batch) decide(it *item) error {
	h, stored := &it.history, b.stored[it.ID]
	record, known := b.imports[it.ID]
	switch {
	case stored == nil && (known || b.erased[h.Creator] && h.Status == models.StatusCreated):
		it.Result, it.Notices, it.Warnings = LeftOut, nil, []string{"This draft was deleted in Docket, and is left out."}
		return nil
	case stored == nil && b.foreseen.has(requestRef(it.ID)):
		it.Result = Unchanged // an earlier line of this dry run
		return nil
	case stored != nil && (stored.Type != h.Type || it.dated && !stored.CreatedAt.Equal(h.CreatedAt)):
		return fault.InvalidField("id", "Docket has another request with this id: a %s, made at %s.", stored.Type, stored.CreatedAt.Format(time.RFC3339))
	}
	for _, e := range h.Events {
		if other := b.events[e.ID]; other != "" && other != it.ID || b.foreseen.has(eventRef(e.ID)) {
			return fault.InvalidField("events", "The event %s belongs to another request.", e.ID)
		}
	}
	b.keepErased(it, stored, record.Erased)
	dropped := b.dropMissingFiles(it)
	it.record = models.Import{RequestID: it.ID, Digest: it.digest, SourceUpdated: h.UpdatedAt, ReadMark: record.ReadMark, Erased: record.Erased || it.erasedFrom}
	if stored != nil {
		b.merge(it, stored, record, record.Brought())
	} else if err := b.number(it); err != nil {
		return err
	} else {
		b.take(it)
	}
	for _, e := range h.Events {
		b.events[e.ID] = it.ID
	}
	if dropped && it.adoption != nil {
		it.warn("A comment names files whose content did not come with it. The comment is kept without them. " +
			"To add them, import it again with their lines or, from a site, with --refresh.")
	}
	return nil
}

// number keeps a new request's number, or leaves it 0 for the next free one.
func (b *batch) number(it *item) error {
	h := &it.history
	holder := b.numbers[h.Number]
	if b.foreseen.numbers[h.Number] {
		holder = "of an earlier line"
	}
	switch {
	case it.number == "":
		it.warn("The request has no number, and gets the next free one.")
	case h.Number != 0 && holder == "":
		b.numbers[h.Number] = it.ID
	case b.Renumber:
		h.Number = 0
	case h.Number == 0:
		return fault.InvalidField("number", "%.40q is not a number in base 32, as Docket's are. --renumber gives such a request the next free one.", it.number)
	default:
		return fault.InvalidField("number", "The request %s has the number %s already. --renumber gives this one the next free number.", holder, it.number)
	}
	return nil
}

// take makes a line's fields the request's. Its clock starts now, so reminders whose time has passed are not sent.
func (b *batch) take(it *item) {
	a := &request.Adoption{History: it.history, Settled: it.exported}
	if it.adoption = a; a.Status != models.StatusCreated {
		a.RemindedAt = &b.now
	}
	if due, at := b.Requests.Types.Of(&a.Request).Due(&a.Request); due == request.Delete && !b.now.Before(at) {
		it.Expired = true
		it.note("It is a guest's draft that was not confirmed by %s, and is deleted as soon as a server runs. Nobody is told.", at.Format(time.RFC3339))
	}
	if a.IsOpen() && request.Overdue(&a.Request, b.now) {
		it.Expired = true
		it.note("It was due to expire at %s, and is closed as expired. Nobody is told.", a.ExpiresAt.Format(time.RFC3339))
		at := later(*a.ExpiresAt, a.LastActivityAt)
		a.Status, a.ChangesRequested, a.AutoAccepting, a.Revision, a.UpdatedAt = models.StatusExpired, false, false, a.Revision+1, at
		a.Events = append(a.Events, models.RequestEvent{
			ID: expiryID(a.ID), RequestID: a.ID, Type: models.EventLog, Payload: models.EventPayload{Event: models.StatusExpired},
			Creator: notify.System, Revision: 1, CreatedAt: at, UpdatedAt: at,
		})
		if settleTimeline(&a.History); !a.Times.Submitted.IsZero() {
			a.Times.Closed = at
		}
	}
	it.record.Revision = a.Revision
}

// expiryID is the id of the log entry with which an import closes an overdue request.
func expiryID(requestID string) string { return derivedID(requestID, "expired") }

func (b *batch) write(ctx context.Context) error {
	var added []*models.History
	var records []models.Import
	var work []models.Outbox
	var restricted []notify.Ref
	store, highest := b.store(), int64(0)
	items := slices.DeleteFunc(slices.Clone(b.items), func(it *item) bool { return it.adoption == nil })
	for _, it := range items {
		highest = max(highest, it.adoption.Number)
	}
	if err := store.SkipRequestNumbers(ctx, highest); err != nil {
		return err
	}
	for _, it := range items {
		h, before := &it.adoption.History, b.stored[it.ID]
		records, restricted = append(records, it.record), append(restricted, it.restrictedGone...)
		if !h.IsClosed() || before != nil && !before.IsClosed() {
			work = append(work, models.Outbox{Kind: models.WorkRequest, Ref: h.ID})
		}
		var err error
		if before != nil {
			err = cmp.Or(store.RemoveFiles(ctx, it.lostFiles...), store.ReplaceHistory(ctx, h))
		} else if added = append(added, h); h.Number == 0 {
			if h.Number, err = store.ReserveRequestNumber(ctx); it.number != "" {
				it.note("Its number %.40q is now %s.", it.number, request.Outline(&h.Request).Number)
			}
		}
		if err != nil {
			return err
		}
	}
	for _, step := range []func() error{
		func() error { return store.PutImports(ctx, records) },
		func() error { return store.RestrictGone(ctx, restricted) },
		func() error { return store.Enqueue(ctx, work...) },
		func() error { return store.AddHistories(ctx, added) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
