// Package notification turns notifications into deliveries by their builders,
// and deliveries into messages for backends.
package notification

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Service holds the builders and backends. Register them before it is used.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Links     *link.Maker
	Renderer  *render.Renderer
	Outbound  *outbound.Client
	Guard     *crash.Guard
	// SiteName and SiteURL describe the host to templates.
	SiteName, SiteURL string
	// TemplateConfig is the operator's template_config.
	TemplateConfig notify.Object
	// Staff, if set, hear when one of the operator's chat channels is gone.
	Staff notify.Ref
	// Resolvers, by kind, take the directory's place.
	Resolvers map[string]notify.Resolver
	// Gate decides who may send and see what.
	Gate Gate
	// Participants serves [notify.Directory].
	Participants func(ctx context.Context, requestID, threadID string) ([]notify.Ref, error)
	// Fallback returns a builder for a stored notification whose type has none any more.
	Fallback func(typ, requestID string) (notify.Builder, bool)
	// Carriers names the notifications, if any, whose contexts have this one's text at a key.
	Carriers func(n *notify.Notification) (ids []string, key string)

	builders map[string]notify.Builder
	reserved map[string]bool
	// extended are the types whose builders come from a program built on Docket.
	extended map[string]bool
	// categories are those that the operator has declared, by type.
	categories map[string]string
	backends   map[string]notify.Backend
	channels   map[string]channel
	variants   map[variant]string
	// aliases are the types, by their other names.
	aliases map[string]string

	reservedBackends []string
}

// Ready makes the service's tables, with the builders that Docket ships.
func (s *Service) Ready() *Service {
	s.builders, s.reserved, s.extended = map[string]notify.Builder{}, map[string]bool{}, map[string]bool{}
	s.backends, s.channels = map[string]notify.Backend{}, map[string]channel{}
	s.Resolvers, s.categories = map[string]notify.Resolver{}, map[string]string{}
	s.variants, s.aliases = map[variant]string{}, map[string]string{}
	s.addBuiltins()
	return s
}

// AddBuilders registers builders, in place of any of the same types.
func (s *Service) AddBuilders(builders ...notify.Builder) {
	for _, b := range builders {
		s.builders[b.Type] = b
	}
}

// AddExtensions registers the builders of a program built on Docket.
func (s *Service) AddExtensions(builders ...notify.Builder) {
	s.AddBuilders(builders...)
	for _, b := range builders {
		s.extended[b.Type] = true
	}
}

func (s *Service) builderOf(typ, requestID string) (notify.Builder, bool) {
	if b, known := s.builders[typ]; known {
		return b, true
	}
	return s.Fallback(typ, requestID)
}

// AddReserved registers builders whose types only Docket itself may send.
func (s *Service) AddReserved(builders ...notify.Builder) {
	s.AddBuilders(builders...)
	for _, b := range builders {
		s.reserved[b.Type] = true
	}
}

// AddBackends registers backends, in place of any with the same ids.
func (s *Service) AddBackends(backends ...notify.Backend) {
	for _, b := range backends {
		s.backends[b.ID()] = b
	}
}

// AddReservedBackend registers a backend that only Docket's own builders may name.
func (s *Service) AddReservedBackend(b notify.Backend) {
	s.AddBackends(b)
	s.reservedBackends = append(s.reservedBackends, b.ID())
}

// AllBackends lists the ids of the registered backends, the reserved ones too.
func (s *Service) AllBackends() []string { return slices.Sorted(maps.Keys(s.backends)) }

// Backends lists the backends that builders and preferences may name.
func (s *Service) Backends() []string {
	names := append(slices.Collect(maps.Keys(s.backends)), string(notify.ViaChat))
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(s.reservedBackends, name) })
}

// Types lists the types that the API may send, and that people may turn off.
func (s *Service) Types() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.builders)), func(typ string) bool { return s.reserved[typ] })
}

// New asks for a notification.
type New struct {
	Type    string        `json:"type"`
	Context notify.Object `json:"context"`
}

// Send records a notification, once its type and entities are known to exist.
func (s *Service) Send(ctx context.Context, caller auth.Caller, in New) (id string, err error) {
	in.Type = s.typeNamed(in.Type)
	builder, known := s.builders[in.Type]
	if !known || s.reserved[in.Type] {
		return "", fault.InvalidField("type", "There is no notification type %.80q. GET /api/notification-types lists them.", in.Type)
	}
	if in.Context == nil {
		in.Context = notify.Object{}
	}
	row := &models.Notification{Type: in.Type, Context: input.Encode(in.Context)}
	n := &notify.Notification{Type: in.Type, Context: in.Context}
	if err := s.checkContext(ctx, builder, n); err != nil {
		return "", err
	}
	if err := s.Gate.Allow(ctx, caller, n); err != nil {
		return "", err
	}
	describe(row, n)
	err = s.Store.AddNotifications(ctx, row)
	return row.ID, err
}

// checkContext expands a caller's context, and refuses what its builder cannot use.
func (s *Service) checkContext(ctx context.Context, builder notify.Builder, n *notify.Notification) error {
	people := audience{Service: s, strict: true, trusted: new(bool)}
	for _, generator := range builder.Context {
		err := generator.Generate(ctx, people, n)
		problem, refused := errors.AsType[*notify.ContextError](err)
		switch {
		case refused && *people.trusted && strings.Contains(problem.Key, "."): // it may lie inside what a resolver did not answer for
		case refused:
			return fault.InvalidField("context."+problem.Key, "%s.", problem.Problem)
		case err != nil:
			return err
		}
	}
	return nil
}

func generate(ctx context.Context, d notify.Directory, builder notify.Builder, n *notify.Notification) error {
	for _, generator := range builder.Context {
		if err := generator.Generate(ctx, d, n); err != nil {
			return err
		}
	}
	return nil
}

// describe fills in who caused a notification and what it is about, from its expanded context.
func describe(row *models.Notification, n *notify.Notification) {
	if actor, ok := notify.RefOf(n.Context["executing_user"]); ok && row.Actor.IsZero() && input.CheckID("", actor.String()) == nil {
		row.Actor = actor
	} else if author, ok := notify.RefOf(notify.Lookup(n.Context, "request_event.created_by")); ok && row.Actor.IsZero() {
		row.Actor = author
	}
	if about, _ := notify.RefOf(n.Context["request"]); row.RequestID == "" && about.Kind == notify.KindRequest && input.CheckID("", about.ID) == nil {
		row.RequestID = about.ID
	}
}

// View is a notification as the API shows it.
type View struct {
	ID     string `json:"id"`
	Type   string `json:"type"`
	Status string `json:"status"`
	// Reason says why it is held or failed, or reached nobody.
	Reason     string     `json:"reason,omitempty"`
	Actor      notify.Ref `json:"actor"`
	Request    string     `json:"request,omitempty"`
	ResourceID string     `json:"resource_id,omitempty"`
	EventID    string     `json:"event_id,omitempty"`
	WorkflowID string     `json:"workflow_id,omitempty"`
	Created    time.Time  `json:"created"`
}

// ViewOf shows a notification.
func ViewOf(n *models.Notification) View {
	return View{n.ID, n.Type, n.Status, n.Reason, n.Actor, n.RequestID, n.ResourceID, n.EventID, n.WorkflowID, n.CreatedAt}
}

// Retry plans a notification that failed, or releases one that is held, with
// what is held beside it: a decision and its comment go together.
func (s *Service) Retry(ctx context.Context, id string) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		n, err := s.Store.Notification(ctx, id)
		if err != nil {
			return err
		}
		if n.Status != models.NotificationFailed && n.Status != models.NotificationHeld {
			return fault.Conflict("This notification is %s. Retry its deliveries instead.", n.Status)
		}
		if n.Status == models.NotificationHeld && n.RequestID != "" {
			_, err := s.Store.ReleaseNotifications(ctx, n.RequestID)
			return err
		}
		n.Status, n.Reason = models.NotificationPending, ""
		if err := s.Store.SavePlanning(ctx, n); err != nil {
			return err
		}
		return s.Store.Enqueue(ctx, n.Work())
	})
}

// Start has the workflows of stored notifications run.
func (s *Service) Start(ctx context.Context, ids ...string) error {
	work := make([]models.Outbox, len(ids))
	for i, id := range ids {
		work[i] = models.Outbox{Kind: models.WorkNotification, Ref: id}
	}
	return s.Store.Enqueue(ctx, work...)
}

func inflate(row *models.Notification, context string) (*notify.Notification, error) {
	object, err := input.Object(context)
	if err != nil {
		return nil, fmt.Errorf("the context of notification %s: %w", row.ID, err)
	}
	if object == nil {
		object = notify.Object{}
	}
	return &notify.Notification{ID: row.ID, Type: row.Type, Context: object, Actor: row.Actor, RequestID: row.RequestID, Created: row.CreatedAt}, nil
}
