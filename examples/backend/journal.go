package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"

	"github.com/docket-project/docket/notify"
)

// Journal is a backend that appends a line of JSON for each message.
type Journal struct{ Path string }

// Entry is one line.
type Entry struct {
	// ID is the same on every attempt, so that a reader can drop repeats.
	ID      string `json:"id"`
	To      string `json:"to"`
	Subject string `json:"subject"`
	Body    string `json:"body"`
}

// ID implements [notify.Backend].
func (*Journal) ID() string { return "journal" }

// Send implements [notify.Backend]. Docket records the attempt, and retries a failure.
func (j *Journal) Send(ctx context.Context, m *notify.Message) (notify.Receipt, error) {
	content, err := m.Render()
	if err != nil {
		return notify.Receipt{}, err
	}
	if err := ctx.Err(); err != nil {
		return notify.Receipt{}, err
	}
	file, err := os.OpenFile(j.Path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err == nil {
		err = errors.Join(json.NewEncoder(file).Encode(Entry{m.ID, m.Recipient.Ref.String(), content.Subject, content.Plain}), file.Close())
	}
	if err != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseConnection, Detail: err.Error()}
	}
	return notify.Receipt{}, nil
}
