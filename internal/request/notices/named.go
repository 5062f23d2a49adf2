package notices

import (
	"context"
	"iter"
	"slices"

	"github.com/docket-project/docket/notify"
)

// Readers marks recipients who get news of a request only while they may read it.
type Readers struct{ notify.RecipientGenerator }

// naming is how a builder reaches someone whom no request entitles to its message.
type naming int

const (
	unnamed naming = iota
	// namedAsMember is through a group, community or record, or as a chat channel.
	namedAsMember
	namedInPerson
)

// findNamed works out which of a notification's recipients its builder names
// now, apart from the request's readers. It asks about these recipients only,
// so its cost does not grow with the audience.
func (b *batch) findNamed(ctx context.Context, about *subject) error {
	if about.named != nil {
		return nil
	}
	d := &recorder{batch: b, subject: about}
	about.named = map[notify.Ref]naming{}
	for _, to := range about.recipients {
		if to.Kind == notify.KindChannel {
			d.note(to, namedAsMember)
		}
	}
	for _, generator := range b.generators(about.n) {
		_, onlyReaders := generator.(Readers)
		switch generator.(type) {
		case notify.Participants:
		case notify.Entities, notify.Fixed:
			for _, err := range generator.Recipients(ctx, d, about.n) {
				if err != nil {
					return err
				}
			}
		default:
			// An extension's code may be slow or have effects, so its first answer stands.
			for _, to := range about.recipients {
				if !onlyReaders || about.requestID == "" {
					d.note(to, namedInPerson)
				}
			}
		}
	}
	return d.noteMembers(ctx)
}

// recorder is a [notify.Directory] that notes whom a generator asks for.
type recorder struct {
	notify.Directory
	batch   *batch
	subject *subject
	// audiences are the entities whose members were asked for.
	audiences []audience
}

type audience struct {
	of    notify.Ref
	roles []string
}

func (d *recorder) note(to notify.Ref, how naming) {
	d.subject.named[to] = max(d.subject.named[to], how)
}

func (d *recorder) Recipient(_ context.Context, ref notify.Ref) (notify.Recipient, error) {
	d.note(ref, namedInPerson)
	return notify.Recipient{Ref: ref}, nil
}

func (d *recorder) Members(_ context.Context, of notify.Ref, roles []string) iter.Seq2[notify.Recipient, error] {
	d.note(of, namedAsMember) // a community's chat channel
	d.audiences = append(d.audiences, audience{of, roles})
	return func(func(notify.Recipient, error) bool) {}
}

func (d *recorder) noteMembers(ctx context.Context) error {
	if d.audiences == nil {
		return nil
	}
	owners := make([]notify.Ref, len(d.audiences))
	for i, a := range d.audiences {
		owners[i] = a.of
	}
	memberships, err := d.batch.Requests.Store.MembershipsAmong(ctx, distinct(d.subject.recipients), owners)
	for _, m := range memberships {
		if slices.ContainsFunc(d.audiences, func(a audience) bool {
			return a.of == m.Owner && (len(a.roles) == 0 || slices.Contains(a.roles, m.Role))
		}) {
			d.note(m.Member, namedAsMember)
		}
	}
	return err
}
