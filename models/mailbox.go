package models

import (
	"context"
	"time"
)

// mailboxTerm is how long a mailbox's problem counts after the last try. Past it, no worker has that mailbox any more.
const mailboxTerm = time.Hour

// Mailbox is how far the reading of an IMAP mailbox has come, and how it goes.
type Mailbox struct {
	// ID is its URL, without the password.
	ID string `json:"url"`
	// LastUID is the message up to which all have been read. It holds while the server's UIDValidity does.
	UIDValidity int64 `json:"-"`
	LastUID     int64 `json:"-"`
	// Problem is why the latest try failed, or "".
	Problem      string     `json:"problem,omitempty"`
	FailingSince *time.Time `json:"failing_since"`
	TriedAt      time.Time  `json:"tried_at"`
}

// Mailbox reads a mailbox's row.
func (s *Store) Mailbox(ctx context.Context, id string) (*Mailbox, error) {
	return one[Mailbox](s.read(ctx).Where("id = ?", id), "mailbox", id)
}

// Mailboxes returns those that a worker has tried of late.
func (s *Store) Mailboxes(ctx context.Context) ([]Mailbox, error) {
	return all[Mailbox](s.read(ctx).Where("tried_at > ?", s.Now().Add(-mailboxTerm)).Order("id"))
}

// PutMailbox stores a mailbox's row.
func (s *Store) PutMailbox(ctx context.Context, m *Mailbox) error { return upsert(s.write(ctx), m) }
