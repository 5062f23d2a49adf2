package transfer

import (
	"cmp"
	"context"
	"hash/maphash"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// A batch of requests, which is one transaction, ends at so many lines or bytes.
const batchLines, batchBytes = 250, 1 << 20

// Result says what became of a line that was not refused.
type Result int

// The results.
const (
	New Result = iota
	Changed
	Unchanged
	// Kept is a line that differs from what Docket has, and yields to it.
	Kept
	// LeftOut is a line about something that was deleted.
	LeftOut
)

// Outcome is what became of a line.
type Outcome struct {
	Kind, ID string
	Line     int
	Result   Result
	Refusal  error
	// Expired says that the request was overdue.
	Expired bool
	// Warnings read the same for many lines. Notices are about this one.
	Warnings, Notices []string
}

// Session is one import. It holds at most a batch of requests; a dry run also holds a few numbers for each line.
type Session struct {
	*Service
	DryRun bool
	// Renumber gives a request a new number if its own is taken, or is not one of Docket's.
	Renumber bool
	// Files are those whose content will follow. A comment keeps only these, and those that Docket has.
	Files FileSet
	// Done hears of each line, once it is committed or refused.
	Done func(Outcome)

	batch []*arrival
	size  int
	// types has those of the requests so far, and whether the server declares them otherwise.
	types map[string]bool
	// afterErasure says that the lines are of an export which was made after an erasure.
	afterErasure bool
	// foreseen is what a dry run would have stored.
	foreseen foresight
}

// foresight holds hashes, which take less room than ids.
type foresight struct {
	seed    maphash.Seed
	refs    map[uint64]bool
	numbers map[int64]bool
}

func (f *foresight) add(ref notify.Ref) {
	if f.refs == nil {
		f.seed, f.refs, f.numbers = maphash.MakeSeed(), map[uint64]bool{}, map[int64]bool{}
	}
	f.refs[maphash.Comparable(f.seed, ref)] = true
}

func (f *foresight) has(ref notify.Ref) bool {
	return f.refs != nil && f.refs[maphash.Comparable(f.seed, ref)]
}

func requestRef(id string) notify.Ref { return notify.Ref{Kind: notify.KindRequest, ID: id} }

func eventRef(id string) notify.Ref { return notify.Ref{Kind: notify.KindRequestEvent, ID: id} }

func (s *Service) store() *models.Store { return s.Requests.Store }

// Begin keeps the numbers up to the highest that is to come from being given to other requests.
func (s *Session) Begin(ctx context.Context, highest int64) error {
	if s.DryRun {
		return nil
	}
	return cmp.Or(s.store().PrepareForImport(ctx), s.store().SkipRequestNumbers(ctx, highest))
}

// Expect tells a dry run of an entity that would be in the directory by now.
func (s *Session) Expect(ref notify.Ref) {
	if s.DryRun {
		s.foreseen.add(ref)
	}
}

// AddRequest reads a request's line, and stores it with the next batch.
func (s *Session) AddRequest(ctx context.Context, line input.Line) error {
	a := s.readRequest(line, s.store().Now())
	s.afterErasure = s.afterErasure || a.erasedFrom
	if slices.ContainsFunc(s.batch, func(other *arrival) bool { return other.ID == a.ID && a.ID != "" }) {
		if err := s.Flush(ctx); err != nil {
			return err
		}
	}
	if s.batch, s.size = append(s.batch, a), s.size+len(line.Text); len(s.batch) < batchLines && s.size < batchBytes {
		return nil
	}
	return s.Flush(ctx)
}

// Flush stores the requests that wait. If the database refuses them together, each is tried alone.
func (s *Session) Flush(ctx context.Context) error {
	batch := s.batch
	s.batch, s.size = nil, 0
	if err := s.adoptTypes(ctx, batch); err != nil || len(batch) == 0 {
		return err
	}
	err := s.commit(ctx, batch)
	if err == nil || s.isFatal(ctx, err) {
		return err
	}
	for _, a := range batch {
		if err := s.commit(ctx, []*arrival{a}); err != nil && s.isFatal(ctx, err) {
			return err
		} else if err != nil {
			s.Done(Outcome{Kind: KindRequest, ID: a.ID, Line: a.Line, Refusal: fault.Invalid("It could not be stored: %.300s", err)})
		}
	}
	return nil
}

// isFatal reports whether an error is the database's as a whole, and not one line's.
func (s *Session) isFatal(ctx context.Context, err error) bool {
	return ctx.Err() != nil || models.Unavailable(err) || models.CannotWrite(err)
}

func (s *Session) adoptTypes(ctx context.Context, batch []*arrival) (err error) {
	if s.types == nil {
		s.types = map[string]bool{}
	}
	for _, a := range batch {
		if a.Refusal != nil || a.Result == LeftOut {
			continue
		}
		typ := a.history.Type
		if _, seen := s.types[typ]; !seen {
			if s.types[typ], err = s.Requests.AdoptType(ctx, typ, s.DryRun); err != nil {
				return err
			}
		}
		if s.types[typ] {
			a.warn("Docket last started with other readers for the type %s than DOCKET_CONFIG has here. Restart it, so that its lists follow.", typ)
		}
	}
	return nil
}

// commit stores a batch in one transaction, and then reports each line.
func (s *Session) commit(ctx context.Context, arrivals []*arrival) error {
	var b *batch
	work := func(ctx context.Context) (err error) {
		if b, err = s.plan(ctx, arrivals); err != nil || s.DryRun {
			return err
		}
		return b.write(ctx)
	}
	run := s.store().Tx
	if s.DryRun {
		run = s.store().Snapshot
	}
	if err := run(ctx, work); err != nil {
		return err
	}
	for _, item := range b.items {
		if s.DryRun && item.Refusal == nil && item.Result == New {
			s.foreseen.add(requestRef(item.ID))
			s.foreseen.numbers[item.adoption.Number] = true
			for _, e := range item.adoption.Events {
				s.foreseen.add(eventRef(e.ID))
			}
		}
		s.Done(item.Outcome)
	}
	return nil
}

// Add stores a line of another of the [Kinds]. The requests that it refers to must have been flushed.
func (s *Session) Add(ctx context.Context, kind string, line input.Line) error {
	o := Outcome{Kind: kind, Line: line.Number}
	switch kind {
	case KindDesk:
		return s.finish(ctx, &o, s.addDesk(ctx, &o, line))
	case KindErased:
		return s.finish(ctx, &o, s.addErased(ctx, &o, line))
	case KindPreferences:
		return s.finish(ctx, &o, s.addPreferences(ctx, &o, line))
	}
	var in fileLine
	if err := line.JSON(&in); err != nil {
		return s.finish(ctx, &o, err)
	} else if in.Content == nil {
		return s.finish(ctx, &o, fault.InvalidField("content", "Expected the file's bytes, in base64."))
	}
	return s.AddFile(ctx, line.Number, in.File, func() ([]byte, error) { return in.Content, nil })
}

// finish reports a line's outcome, unless its error ends the import.
func (s *Session) finish(ctx context.Context, o *Outcome, err error) error {
	if err != nil && fault.Status(err) == 0 && s.isFatal(ctx, err) {
		return err
	}
	o.Refusal = err
	s.Done(*o)
	return nil
}
