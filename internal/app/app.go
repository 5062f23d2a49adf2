// Package app puts Docket's services together.
package app

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/backend/chat"
	"github.com/docket-project/docket/internal/backend/inbox"
	"github.com/docket-project/docket/internal/backend/mail"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/internal/inbound/mailbox"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/metrics"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/tracking"
	"github.com/docket-project/docket/internal/upkeep"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// App is what the API, the pages and the activities call.
type App struct {
	Config   *config.Config
	Store    *models.Store
	Keys     *secret.Keys
	Links    *link.Maker
	Outbound *outbound.Client
	Metrics  *metrics.Metrics

	Auth          *auth.Service
	Directory     *directory.Service
	Requests      *request.Service
	Hooks         *hook.Service
	Notifications *notification.Service
	Planner       *planning.Planner
	Sender        *delivery.Sender
	Submissions   *pass.Service
	Subscriptions *subscription.Service
	COAR          *coar.Service
	Inbound       *inbound.Service
	Tracking      *tracking.Service
	Upkeep        *upkeep.Service

	mail    *mail.Backend
	mailbox *mailbox.Reader
}

// Extensions are what a program built on Docket adds.
type Extensions struct {
	Backends  []notify.Backend
	Builders  []notify.Builder
	Resolvers map[string]notify.Resolver
}

// New reads the files that the settings name, and wires the services. It does
// not touch the database, so store may be nil for a check of those files.
func New(c *config.Config, store *models.Store, keys *secret.Keys, more Extensions) (*App, error) {
	declared, err := readDeclarations(c.Config)
	if err != nil {
		return nil, err
	}
	a := &App{Config: c, Store: store, Keys: keys, Outbound: outbound.New(c.OutboundAllow.Prefixes), Metrics: metrics.New(store)}
	a.Links = &link.Maker{Public: c.PublicURL, RequestURL: c.Host.RequestURL, CommunityRequestURL: c.Host.CommunityRequestURL, Keys: keys, Now: store.Now}
	if a.Links.ReplyTo, err = link.ParseReplyTo(c.Mail.ReplyTo); err != nil {
		return nil, fmt.Errorf("DOCKET_MAIL_REPLY_TO: %w", err)
	}
	a.Directory = &directory.Service{Store: store}
	a.wireAuth()
	if err := a.wireRequests(declared.At("request_types")); err != nil {
		return nil, err
	}
	if err := a.wireNotifications(); err != nil {
		return nil, err
	}
	a.wireSubscriptions()
	a.wireCOAR()
	a.wireSignIn()
	a.wireUpkeep()
	if err := a.wireInbound(); err != nil {
		return nil, err
	}
	a.Tracking = &tracking.Service{Store: store, Directory: a.Directory, Requests: a.Requests, Notifications: a.Notifications, Sender: a.Sender}

	a.Notifications.AddBackends(more.Backends...)
	a.Notifications.AddExtensions(more.Builders...)
	for kind, resolver := range more.Resolvers {
		a.Notifications.AddResolver(kind, resolver)
	}
	err = a.Notifications.Declare(declared)
	a.declareRoles()
	a.Metrics.ExpectAttempts(append(a.Notifications.AllBackends(), subscription.Backend)...)
	return a, err
}

func readDeclarations(path string) (input.Node, error) {
	if path == "" {
		return input.Node{}, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return input.Node{}, fmt.Errorf("DOCKET_CONFIG: %w", err)
	}
	node, err := input.YAML(path, data)
	if err != nil {
		return node, err
	}
	var sections struct {
		RequestTypes map[string]any `yaml:"request_types"`
		Builders     map[string]any `yaml:"builders"`
		Backends     map[string]any `yaml:"backends"`
		Resolvers    map[string]any `yaml:"resolvers"`
		Templates    map[string]any `yaml:"template_config"`
	}
	return node, node.Decode(&sections)
}

// MailDir is where mail goes when no SMTP server is set.
func (a *App) MailDir() string { return mailDir(a.Config) }

func (a *App) wireNotifications() (err error) {
	c := a.Config
	renderer, err := render.New(c.TemplatesDir)
	if err != nil {
		return fmt.Errorf("DOCKET_TEMPLATES_DIR: %w", err)
	}
	renderer.Links = a.Links
	if a.mail, err = NewMail(c); err != nil {
		return err
	}
	guard := crash.NewGuard(a.Store)
	n := (&notification.Service{
		Store: a.Store, Directory: a.Directory, Links: a.Links, Renderer: renderer, Outbound: a.Outbound,
		SiteName: c.Host.SiteName, SiteURL: c.Host.SiteURL, Staff: a.Requests.Staff, Guard: guard,
	}).Ready()
	a.notices().Register(n)
	n.AddBackends(a.mail, inbox.New(a.Store), chat.NewSlack(a.Outbound, n.ChatURL), chat.NewMattermost(a.Outbound, n.ChatURL))
	n.AddReservedBackend(a.Hooks)
	n.AddReserved(a.Hooks.Builder())
	a.Notifications = n

	a.Sender = delivery.NewSender(a.Store, retry.Schedule{First: time.Duration(c.Retry.First), Every: time.Duration(c.Retry.Every), For: time.Duration(c.Retry.For)}, guard)
	a.Planner = planning.NewPlanner(a.Store, a.Sender)
	a.Planner.Sources[models.WorkNotification] = notification.Planning{Service: n}
	a.wirePASS()
	a.Sender.Courier = func(backend string) delivery.Courier {
		if backend == subscription.Backend {
			return a.Subscriptions
		}
		return a.Notifications
	}
	a.Sender.Observers = append(a.Sender.Observers, a.Hooks.Observe, n.ObserveDigests, n.ObserveChat)
	a.Sender.Lifetimes[request.VerifyNotification] = link.VerifyTerm
	a.Sender.Recorded = append(a.Sender.Recorded, a.Metrics.CountAttempts)
	return nil
}

// Planned is the result of a notification's workflow. Package workflows exports it from here.
type Planned struct {
	// Deliveries counts those that the workflow had to send.
	Deliveries int    `json:"deliveries"`
	Type       string `json:"type,omitempty"`
	RequestID  string `json:"request,omitempty"`
}

// Close ends the connections to mail servers and buckets.
func (a *App) Close() (err error) {
	a.mail.Close()
	for _, bucket := range a.Subscriptions.Buckets {
		err = errors.Join(err, bucket.Close())
	}
	return err
}
