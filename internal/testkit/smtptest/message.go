package smtptest

import (
	"bytes"
	"errors"
	"io"
	"net/mail"
	"slices"
	"strings"
	"testing"
	"time"

	mime "github.com/emersion/go-message/mail"
)

// Message is a mail that the server accepted.
type Message struct {
	// From and To are the envelope's.
	From string
	To   []string
	// Header holds the values as they were sent, unfolded but not decoded.
	Header mail.Header
	// Subject, Plain and HTML are decoded, with line feeds for line ends.
	Subject, Plain, HTML string
	Raw                  []byte
}

// For reports whether the envelope names this recipient.
func (m Message) For(address string) bool {
	return slices.ContainsFunc(m.To, func(to string) bool { return strings.EqualFold(to, address) })
}

// Parse reads a mail, such as an .eml file. The envelope stays empty.
func Parse(raw []byte) (Message, error) {
	reader, err := mime.CreateReader(bytes.NewReader(raw))
	if err != nil {
		return Message{}, err
	}
	m := Message{Header: reader.Header.Map(), Raw: raw}
	if m.Subject, err = reader.Header.Subject(); err != nil {
		return Message{}, err
	}
	for {
		part, err := reader.NextPart()
		if errors.Is(err, io.EOF) {
			return m, nil
		} else if err != nil {
			return Message{}, err
		}
		body, err := io.ReadAll(part.Body)
		if err != nil {
			return Message{}, err
		}
		text := strings.ReplaceAll(string(body), "\r\n", "\n")
		if strings.HasPrefix(part.Header.Get("Content-Type"), "text/html") {
			m.HTML = text
		} else {
			m.Plain = text
		}
	}
}

func (s *Server) keep(m Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count.Add(1)
	if !s.options.CountOnly {
		s.messages = append(s.messages, m)
		close(s.arrived)
		s.arrived = make(chan struct{})
	}
}

// Messages returns what has arrived, oldest first.
func (s *Server) Messages() []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.messages)
}

// Count returns how many messages have arrived.
func (s *Server) Count() int { return int(s.count.Load()) }

// Wait returns the first message that matches, old or new. After a minute it fails the test.
func (s *Server) Wait(t testing.TB, match func(Message) bool) Message {
	t.Helper()
	timeout := time.After(time.Minute)
	for seen := 0; ; {
		s.mu.Lock()
		messages, arrived := s.messages, s.arrived
		s.mu.Unlock()
		for ; seen < len(messages); seen++ {
			if match(messages[seen]) {
				return messages[seen]
			}
		}
		select {
		case <-arrived:
		case <-timeout:
			for _, m := range messages[max(0, seen-20):] {
				t.Logf("mail to %v: %s", m.To, m.Subject)
			}
			t.Fatalf("no matching mail within a minute; %d others arrived", seen)
		}
	}
}
