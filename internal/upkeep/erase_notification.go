package upkeep

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// unreadable takes the place of a message that cannot be written again.
const unreadable = "This message named a user who has been deleted."

func (s *Service) eraseFromNotifications(ctx context.Context, p person, inRequest map[string]person) error {
	const page = 50 // an event may be large
	id := input.Encode(p.user.ID)
	requestIDs, texts := slices.Collect(maps.Keys(inRequest)), []string{`"user":` + id, `"id":` + id, `"user":` + p.user.ID}
	if p.address != "" {
		texts = append(texts, p.address)
	}
	for after := ""; ; {
		rows, err := s.Store.NotificationsHolding(ctx, requestIDs, texts, after, page)
		for i := 0; i < len(rows) && err == nil; i++ {
			n := &rows[i]
			there, known := inRequest[n.RequestID]
			if n.Source == models.WorkEvent {
				there, known = inRequest[n.ResourceID]
			}
			if !known {
				there = p
			}
			after, err = n.ID, s.eraseFromNotification(ctx, &jsonEraser{person: there, found: known || p.is(n.Actor)}, n)
		}
		if err != nil || len(rows) < page {
			return err
		}
	}
}

// eraseFromNotification leaves alone one that is not known to concern the person, and does not refer to them.
func (s *Service) eraseFromNotification(ctx context.Context, e *jsonEraser, n *models.Notification) error {
	// Of the events, only a bundle's have no family in their type.
	at := place{hosts: n.Source == models.WorkEvent && !strings.Contains(n.Type, ".")}
	before := *n
	if n.Resolved, n.Context = e.document(n.Resolved, at), e.document(n.Context, at); !e.found {
		return nil
	}
	if n.Reason = e.text(n.Reason); e.is(n.Actor) {
		n.Actor = e.user
	}
	if *n != before {
		if err := s.Store.RewriteNotification(ctx, n); err != nil {
			return err
		}
	}
	err := s.Store.RewriteCopies(ctx, n.ID, func(column, text string) string {
		if column == "data" {
			return e.document(text, at)
		}
		return e.text(text)
	})
	if err != nil || n.Resolved == before.Resolved {
		return err
	}
	if err := s.rewriteSubjects(ctx, n); err != nil {
		return err
	}
	return s.renderAgain(ctx, n)
}

// rewriteSubjects writes anew the subjects that are stored with other people's mail.
func (s *Service) rewriteSubjects(ctx context.Context, n *models.Notification) error {
	stored, err := s.Store.StoredSubjects(ctx, n.ID)
	for i := 0; i < len(stored) && err == nil; i++ {
		if subject := input.Storable(s.contentOf(ctx, stored[i].DeliveryID).Subject, maxSubject); subject != stored[i].Subject {
			err = s.Store.RewriteSubject(ctx, n.ID, stored[i].Subject, subject)
		}
	}
	return err
}

// contentOf renders a delivery's message. A broken template must not stop an erasure.
func (s *Service) contentOf(ctx context.Context, deliveryID string) notify.Content {
	content, err := s.Render(ctx, deliveryID)
	if err != nil {
		return notify.Content{Subject: unreadable, Plain: unreadable}
	}
	return content
}

// renderAgain writes a notification's inbox items and digest lines anew. Replacing
// words in them could not tell a one-word name from the same word in a title.
func (s *Service) renderAgain(ctx context.Context, n *models.Notification) error {
	digests, err := s.Store.DigestsOf(ctx, n.ID)
	if err != nil {
		return err
	}
	deliveries, err := s.Store.KeptDeliveries(ctx, n.ID)
	for i := 0; i < len(deliveries) && err == nil; i++ {
		d := &deliveries[i]
		content := s.contentOf(ctx, d.ID)
		if d.DigestID == "" {
			err = s.Store.RewriteInboxItem(ctx, d.ID, input.Storable(content.Subject, maxKept), input.Storable(content.Plain, maxKept))
		} else if at := slices.IndexFunc(digests, func(digest models.Notification) bool { return digest.ID == d.DigestID }); at >= 0 {
			err = s.rewriteDigestLine(ctx, &digests[at], n, content.Subject)
		}
	}
	return err
}

// The most bytes of a subject or body that an inbox keeps, and of a subject that an attempt does.
const maxKept, maxSubject = 64 << 10, 1000

func (s *Service) rewriteDigestLine(ctx context.Context, row, about *models.Notification, subject string) error {
	for _, stored := range []*string{&row.Context, &row.Resolved} {
		digest, err := input.Object(*stored)
		if err != nil {
			return err
		}
		lines, _ := digest["items"].([]any)
		for _, item := range lines {
			line, _ := item.(notify.Object)
			if created, _ := time.Parse(time.RFC3339, notify.Text(line, "created")); line["type"] == about.Type && created.Equal(about.CreatedAt) {
				line["subject"] = subject
				*stored = input.Encode(digest)
			}
		}
	}
	return s.Store.RewriteNotification(ctx, row)
}
