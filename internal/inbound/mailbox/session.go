package mailbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/models"
)

// maxTries is how often a message may fail before it is left to the operator.
const maxTries = 5

// session is one connection.
type session struct {
	*Reader
	client *imapclient.Client
	watch  crash.Watch
	state  *models.Mailbox
	// stall ends the connection if the server takes too long over a step.
	stall *time.Timer
}

// session connects, and reads until something fails.
func (r *Reader) session(outer context.Context, watch crash.Watch) (err error) {
	ctx, end := context.WithCancelCause(outer)
	defer end(nil)
	s := &session{Reader: r, watch: watch}
	s.stall = time.AfterFunc(r.timeout, func() { end(fmt.Errorf("the server did not answer within %s", r.timeout)) })
	defer s.stall.Stop()
	defer func() {
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()
	if s.state, err = r.state(ctx); err != nil {
		return err
	}
	if s.client, err = r.connect(ctx); err != nil {
		return err
	}
	if err := s.selectFolder(ctx); err != nil {
		return err
	}
	for ctx.Err() == nil {
		if err := s.readNew(outer); err != nil {
			return err
		}
		s.stall.Stop()
		sleep(ctx, r.poll)
	}
	return nil
}

func (s *session) selectFolder(ctx context.Context) error {
	folder, err := s.client.Select(s.folder, nil).Wait()
	switch {
	case err != nil:
		return fmt.Errorf("opening the folder %s: %w", s.folder, err)
	case folder.ReadOnly:
		return fmt.Errorf("the folder %s is read-only, so no message can be marked as read", s.folder)
	case int64(folder.UIDValidity) == s.state.UIDValidity:
		return nil
	}
	// Of what a folder holds when Docket first sees it, only the unread counts.
	var last []imap.UID
	if folder.NumMessages > 0 {
		if last, err = s.search(&imap.SearchCriteria{SeqNum: []imap.SeqSet{imap.SeqSetNum(folder.NumMessages)}}); err != nil {
			return err
		}
	}
	clear(s.tries)
	s.state.UIDValidity, s.state.LastUID, s.state.TriedAt = int64(folder.UIDValidity), int64(slices.Max(append(last, 0))), s.store.Now()
	return s.store.PutMailbox(ctx, s.state)
}

func (s *session) search(criteria *imap.SearchCriteria) ([]imap.UID, error) {
	found, err := s.client.UIDSearch(criteria, nil).Wait()
	if err != nil {
		return nil, fmt.Errorf("searching: %w", err)
	}
	return slices.Sorted(slices.Values(found.AllUIDs())), nil
}

// readNew takes each message that is unread or has come since the last look: a person may have opened it first.
func (s *session) readNew(ctx context.Context) error {
	s.stall.Reset(s.timeout)
	if err := s.client.Noop().Wait(); err != nil { // some servers show new mail only then
		return fmt.Errorf("asking for new mail: %w", err)
	}
	// A range that ends in * would always match the last message.
	const highestUID = 1<<32 - 1
	newer := imap.UIDSet{{Start: imap.UID(min(s.state.LastUID+1, highestUID)), Stop: highestUID}}
	uids, err := s.search(&imap.SearchCriteria{Or: [][2]imap.SearchCriteria{{{NotFlag: []imap.Flag{imap.FlagSeen}}, {UID: []imap.UIDSet{newer}}}}})
	if err != nil {
		return err
	}
	before := *s.state
	var problem error
	for _, uid := range uids {
		err := s.take(ctx, uid)
		if err != nil && (ctx.Err() != nil || models.Unavailable(err) && s.connected()) {
			return err
		}
		if err != nil {
			s.tries[uid]++
			if problem = fmt.Errorf("message %d: %w", uid, err); !s.connected() {
				break
			}
		} else if delete(s.tries, uid); problem == nil {
			s.state.LastUID = max(s.state.LastUID, int64(uid))
		}
	}
	if problem == nil {
		s.failures, s.refusals, s.state.Problem, s.state.FailingSince = 0, 0, "", nil
	}
	if now := s.store.Now(); *s.state != before || now.Sub(s.state.TriedAt) > time.Minute {
		s.state.TriedAt = now
		return errors.Join(problem, s.store.PutMailbox(ctx, s.state))
	}
	return problem
}

func (s *session) connected() bool {
	select {
	case <-s.client.Closed():
		return false
	default:
		return true
	}
}

// take hands a message on, and marks it once that is committed.
func (s *session) take(ctx context.Context, uid imap.UID) error {
	key := fmt.Sprintf("%s;UIDVALIDITY=%d/;UID=%d", s.name, s.state.UIDValidity, uid)
	var row models.InboundMail
	var problem error
	setAside := func(why string) {
		row, problem = s.receiver.SetAside(ctx, key, fmt.Sprintf("The message with the UID %d in %s %s. Mark it as unread to have it read again.", uid, s.name, why))
	}
	if s.tries[uid] >= maxTries {
		setAside(fmt.Sprintf("failed %d times, as the worker's log shows", maxTries))
	} else if err := s.watch.Item(ctx, key, func() { row, problem = s.read(ctx, uid) }); errors.Is(err, crash.ErrFatal) {
		setAside("ended the process each time that it was read")
	} else if err != nil {
		return err
	} else if errors.Is(problem, errEmpty) {
		setAside("is empty")
	}
	if errors.Is(problem, errGone) {
		return nil
	} else if problem != nil {
		return problem
	}
	return s.mark(uid, s.expunge && row.Status != models.InboundUnmatched)
}

var (
	errGone  = errors.New("someone has deleted it")
	errEmpty = errors.New("it is empty")
)

func (s *session) read(ctx context.Context, uid imap.UID) (row models.InboundMail, err error) {
	s.stall.Reset(s.timeout)
	raw, err := s.fetch(uid)
	if err != nil {
		return row, err
	}
	s.stall.Stop()
	if row, err = s.receiver.Receive(ctx, raw); fault.Status(err) == http.StatusBadRequest {
		err = errEmpty
	}
	return row, err
}

// fetch returns the start of a message. Its text comes before its attachments, which are not kept anyway.
func (s *session) fetch(uid imap.UID) (raw []byte, err error) {
	start := &imap.FetchItemBodySection{Peek: true, Partial: &imap.SectionPartial{Size: inbound.MaxSize}}
	command := s.client.Fetch(imap.UIDSetNum(uid), &imap.FetchOptions{UID: true, BodySection: []*imap.FetchItemBodySection{start}})
	found := false
	for message := command.Next(); message != nil; message = command.Next() {
		for item := message.Next(); item != nil; item = message.Next() {
			if body, is := item.(imapclient.FetchItemDataBodySection); is && body.Literal != nil && !found {
				found = true
				raw = make([]byte, min(body.Literal.Size(), inbound.MaxSize))
				_, err = io.ReadFull(body.Literal, raw)
			}
		}
	}
	if err = errors.Join(err, command.Close()); err == nil && !found {
		err = errGone
	}
	return raw, err
}

func (s *session) mark(uid imap.UID, expunge bool) error {
	s.stall.Reset(s.timeout)
	flags := &imap.StoreFlags{Op: imap.StoreFlagsAdd, Silent: true, Flags: []imap.Flag{imap.FlagSeen}}
	if expunge {
		flags.Flags = append(flags.Flags, imap.FlagDeleted)
	}
	if err := s.client.Store(imap.UIDSetNum(uid), flags, nil).Close(); err != nil || !expunge {
		return err
	}
	if s.client.Caps().Has(imap.CapUIDPlus) {
		return s.client.UIDExpunge(imap.UIDSetNum(uid)).Close()
	}
	return s.client.Expunge().Close()
}
