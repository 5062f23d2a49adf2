package notification

import (
	"context"
	"errors"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// message returns a delivery as its backend gets it.
func (s *Service) message(d *models.Delivery, r notify.Recipient, c clearance) *notify.Message {
	n := c.Notification
	builder, _ := s.builderOf(n.Type, n.RequestID)
	m := &notify.Message{ID: d.ID, Notification: n, Recipient: r, Private: c.Private}
	links := notify.Object{"preferences": "", "unsubscribe": ""}
	if (optional(builder) || n.Type == DigestType) && d.Backend == notify.BackendEmail {
		m.UnsubscribeURL = s.Links.Unsubscribe(r.Ref, n.Type)
		links["unsubscribe"] = m.UnsubscribeURL
		if r.Ref.Kind == notify.KindUser {
			links["preferences"] = s.Links.Preferences()
		}
	}
	if r.Ref.Kind == notify.KindEmail && (m.Private || m.UnsubscribeURL != "") { // a guest has no preferences page
		if links["settings"] = m.UnsubscribeURL; m.UnsubscribeURL == "" {
			links["settings"] = s.Links.Unsubscribe(r.Ref, DigestType)
		}
	}
	if c.Reads && d.Backend == notify.BackendEmail && !s.reserved[n.Type] {
		if m.ReplyTo = s.Links.Reply(n.RequestID, r.Ref); c.Internal {
			m.ReplyTo = s.Links.ReplyToNote(n.RequestID, r.Ref)
		}
	}
	variables := notify.Object{
		"notification": notify.Object{"id": n.ID, "type": n.Type, "context": n.Context},
		"recipient":    notify.Object{"data": r.Data},
		"config":       s.config(),
		"links":        links,
	}
	for _, decorator := range builder.Decorators {
		decorator.Decorate(m, variables)
	}
	query := render.Query{Names: s.templatesFor(n, builder), Backend: d.Backend, Locale: r.Locale()}
	m.Render = func() (content notify.Content, err error) {
		if m.Private || len(builder.Decorators) > 0 {
			content, err = s.Renderer.Render(query, variables)
		} else {
			content, err = c.series.Render(query, "", variables)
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
	cleared, err := s.clear(ctx, []*models.Delivery{d}, inflater(map[string]*models.Notification{row.ID: row}))
	if err != nil {
		return notify.Content{}, err
	}
	c := cleared[0]
	if c.err != nil {
		return notify.Content{}, fault.Conflict("This message cannot be made: %v", c.err)
	}
	if c.Refusal != "" {
		return notify.Content{}, fault.Conflict("This message would not be sent now (%s).", c.Refusal)
	}
	recipient, err := s.recipientOf(ctx, d, c)
	if err != nil {
		return notify.Content{}, err
	}
	content, err := s.message(d, recipient, c).Render()
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		return content, fault.Conflict("The template fails: %s", failure.Detail)
	}
	return link.Disarm(content), err
}
