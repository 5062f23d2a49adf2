// Package backendtest is the conformance suite that every [notify.Backend] should pass.
//
//	func TestConformance(t *testing.T) {
//		backendtest.Run(t, func(t *testing.T) backendtest.Harness {
//			pager := startPager(t)
//			return backendtest.Harness{Backend: New(pager.URL), Arrived: pager.Arrived, Outage: pager.Outage}
//		})
//	}
package backendtest

import (
	"context"
	"fmt"
	"html"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

// Harness is a backend, and a view of the other side that it delivers to.
type Harness struct {
	Backend notify.Backend
	// Arrived returns all that has reached the other side, in any order. It is
	// called after Send has returned.
	Arrived func() []Arrival
	// Outage makes the other side unusable until restore is called.
	Outage func() (restore func())

	// Recipient is someone whom the backend can reach. The default is user 1, ada@example.org.
	Recipient notify.Recipient
	// Prepare, if set, sees each message once before it is first sent, for
	// instance to store rows that the backend refers to.
	Prepare func(*notify.Message)
	// HasIDs says that the medium carries an id for each message.
	HasIDs bool
	// Secrets are the passwords and keys that no error or receipt may show.
	Secrets []string
}

// Arrival is one message as the recipient gets it.
type Arrival struct {
	// ID is the medium's id, if it has one. It must contain the message's.
	ID string
	// Text is the body as the recipient reads it: decoded, with its markup applied.
	Text string
	// Active lists whatever in it acts rather than reads: link targets,
	// mentions, HTML tags, the names of headers.
	Active []string
}

// Run checks a backend. It calls start once for each scenario, for a harness at which nothing has arrived.
func Run(t *testing.T, start func(t *testing.T) Harness) {
	for _, scenario := range scenarios {
		t.Run(scenario.name, func(t *testing.T) {
			h := start(t)
			require.NotNil(t, h.Backend, "Harness.Backend is required")
			require.NotNil(t, h.Arrived, "Harness.Arrived is required")
			require.NotNil(t, h.Outage, "Harness.Outage is required")
			scenario.run(t, h)
		})
	}
}

// Message returns a new message to user 1, ada@example.org, whose every block
// shows this text, escaped as a template would escape a user's words.
func Message(text string) *notify.Message {
	content := notify.Content{
		Subject:  strings.Join(strings.Fields(text), " "),
		Plain:    text,
		HTML:     "<p>" + html.EscapeString(text) + "</p>",
		Markdown: escapeMarkdown(text),
	}
	return &notify.Message{
		ID: uuid.NewString(),
		Notification: &notify.Notification{
			ID: uuid.NewString(), Type: "conformance.check", RequestID: uuid.NewString(), Actor: notify.User("2"),
			Created: time.Date(2026, 3, 4, 5, 6, 7, 0, time.UTC),
			Context: notify.Object{"request": notify.Object{"title": text}},
		},
		Recipient: notify.Recipient{
			Ref:  notify.User("1"),
			Data: notify.Object{"id": "1", "email": "ada@example.org", "profile": notify.Object{"full_name": "Ada Lovelace"}},
		},
		Headers: map[string]string{"X-Conformance": "yes"},
		Render:  func() (notify.Content, error) { return content, nil },
	}
}

func escapeMarkdown(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strings.ContainsRune("\\`*_[]<>&~|#", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}

func (h Harness) message(text string) *notify.Message {
	m := Message(text)
	if !h.Recipient.Ref.IsZero() {
		m.Recipient = h.Recipient
	}
	if h.Prepare != nil {
		h.Prepare(m)
	}
	return m
}

// send makes one attempt, which must return and must give away no secret.
func (h Harness) send(ctx context.Context, t *testing.T, m *notify.Message) error {
	t.Helper()
	var receipt notify.Receipt
	done := make(chan error, 1)
	go func() {
		var err error
		receipt, err = h.Backend.Send(ctx, m)
		done <- err
	}()
	select {
	case err := <-done:
		for _, secret := range h.Secrets {
			require.NotContains(t, fmt.Sprintf("%+v %s", err, receipt.Response), secret, "a secret shows in the attempt log")
		}
		return err
	case <-time.After(2 * time.Minute):
		require.FailNow(t, "Send did not return")
		return nil
	}
}

func (h Harness) only(t *testing.T) Arrival {
	t.Helper()
	arrived := h.Arrived()
	require.Len(t, arrived, 1)
	return arrived[0]
}
