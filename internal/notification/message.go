package notification

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Concurrency implements [delivery.Courier].
func (s *Service) Concurrency(d *models.Delivery) int {
	if d.Backend == notify.BackendInbox {
		return 200 // they share commits
	}
	return 16
}

// Prepare implements [delivery.Courier].
func (s *Service) Prepare(_ context.Context, rows map[string]*models.Notification) (delivery.Send, error) {
	notifications := make(map[string]func() (*notify.Notification, error), len(rows))
	series := s.Renderer.Series()
	for id, row := range rows {
		notifications[id] = sync.OnceValues(func() (*notify.Notification, error) { return inflate(row, row.Resolved) })
	}
	return func(ctx context.Context, d *models.Delivery) (notify.Receipt, error) {
		backend := s.backends[d.Backend]
		if backend == nil {
			return notify.Receipt{}, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("This worker has no backend %q.", d.Backend)}
		}
		n, err := notifications[d.NotificationID]()
		if err != nil {
			return notify.Receipt{}, err
		}
		recipient, err := s.recipientOf(ctx, d)
		if err != nil {
			return notify.Receipt{}, err
		}
		if directory.IsGhost(recipient.Data) {
			return notify.Receipt{}, &notify.Skip{Reason: reasonGone}
		}
		// They may have chosen otherwise since the last attempt.
		if d.Attempts > 0 && optional(s.builders[n.Type]) {
			if reason := (notify.PreferencesFilter{}).Skip(n, recipient, d.Backend); reason != "" {
				return notify.Receipt{}, &notify.Skip{Reason: reason}
			}
		}
		return backend.Send(ctx, s.message(n, recipient, d, series))
	}, nil
}

// recipientOf reads a user afresh after a failure, whose cause may have been an
// address that is corrected by now.
func (s *Service) recipientOf(ctx context.Context, d *models.Delivery) (notify.Recipient, error) {
	planned, err := input.Object(d.Data)
	r := notify.Recipient{Ref: d.Recipient, Data: planned}
	if err != nil || planned != nil && (d.Attempts == 0 || r.Ref.Kind != notify.KindUser) {
		return r, err
	}
	fresh, err := audience{Service: s}.Recipient(ctx, r.Ref)
	switch {
	case err != nil || planned == nil:
		return fresh, err
	// A generator of the operator's may name users whom the directory never knew.
	case !directory.IsGhost(fresh.Data) || planned["entity_kind"] != nil:
		delete(r.Data, "email")
		delete(r.Data, "email_hidden")
		maps.Copy(r.Data, fresh.Data)
	}
	return r, nil
}

// message renders through a series, unless that is nil.
func (s *Service) message(n *notify.Notification, r notify.Recipient, d *models.Delivery, series *render.Series) *notify.Message {
	builder, known := s.builders[n.Type]
	if !known {
		builder, _ = s.orphanBuilder(&models.Notification{Type: n.Type, RequestID: n.RequestID})
	}
	m := &notify.Message{ID: d.ID, Notification: n, Recipient: r}
	s.suitLinks(m)
	links := notify.Object{"preferences": "", "unsubscribe": ""}
	if (optional(builder) || n.Type == DigestType) && d.Backend == notify.BackendEmail {
		m.UnsubscribeURL = s.Links.Unsubscribe(r.Ref, n.Type)
		links["unsubscribe"] = m.UnsubscribeURL
		if r.Ref.Kind == notify.KindUser {
			links["preferences"] = s.Links.Preferences()
		}
	}
	variables := notify.Object{
		"notification": notify.Object{"id": n.ID, "type": n.Type, "context": m.Notification.Context},
		"recipient":    notify.Object{"data": r.Data},
		"config":       notify.Object{"SITE_NAME": s.SiteName, "SITE_UI_URL": s.SiteURL},
		"links":        links,
	}
	for _, decorator := range builder.Decorators {
		decorator.Decorate(m, variables)
	}
	query := render.Query{Names: append([]string{n.Type}, builder.Templates...), Backend: d.Backend, Locale: r.Locale()}
	m.Render = func() (content notify.Content, err error) {
		if series == nil || m.Private || len(builder.Decorators) > 0 {
			content, err = s.Renderer.Render(query, variables)
		} else {
			content, err = series.Render(query, n.ID+m.Notification.URL(), variables)
		}
		if err != nil {
			return content, &notify.Failure{Cause: notify.CauseTemplate, Detail: err.Error(), Permanent: true}
		}
		return content, nil
	}
	return m
}

// Preview renders a delivery's message as an attempt would now.
func (s *Service) Preview(ctx context.Context, deliveryID string) (notify.Content, error) {
	d, err := s.Store.Delivery(ctx, deliveryID)
	if err != nil {
		return notify.Content{}, err
	}
	row, err := s.Store.Notification(ctx, d.NotificationID)
	if err != nil {
		return notify.Content{}, err
	}
	if row.Source == models.WorkEvent || s.reserved[row.Type] && !s.Renderer.Has(render.Query{Names: s.TemplateNames(row.Type)}) {
		return notify.Content{}, fault.NotFound("A delivery by %s is not made from a template.", d.Backend)
	}
	m, err := s.messageOf(ctx, row, d)
	if err != nil {
		return notify.Content{}, err
	}
	content, err := m.Render()
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		return content, fault.Conflict("The template fails: %s", failure.Detail)
	}
	return link.Disarm(content), err
}

func (s *Service) messageOf(ctx context.Context, row *models.Notification, d *models.Delivery) (*notify.Message, error) {
	n, err := inflate(row, row.Resolved)
	if err != nil {
		return nil, err
	}
	recipient, err := s.recipientOf(ctx, d)
	if err != nil {
		return nil, err
	}
	return s.message(n, recipient, d, nil), nil
}
