// Package hook calls the host: to check an accept, and to carry out an outcome.
package hook

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	backendID = "hook"
	// How many calls one process may have under way to one type's hooks.
	checkCalls, effectCalls = 64, 16
)

// Service keeps and calls hooks. It is also the backend that delivers effects.
type Service struct {
	Store    *models.Store
	Keys     *secret.Keys
	Outbound *outbound.Client
	Requests *request.Service

	checks destination.Registry
}

// Hooks are what the host has registered for a request type.
type Hooks struct {
	Check  string `json:"check,omitempty"`
	Effect string `json:"effect,omitempty"`
	// Secret signs the calls. It is shown only when Docket has just made it.
	Secret string `json:"secret,omitempty"`
}

// Put registers a type's hooks. Without a secret, it keeps the old one or makes one.
func (s *Service) Put(ctx context.Context, typ string, in Hooks) (Hooks, error) {
	if s.Requests.Types[typ] == nil {
		return Hooks{}, fault.NotFound("There is no request type %.80q.", typ)
	}
	in.Check, in.Effect = strings.TrimSpace(in.Check), strings.TrimSpace(in.Effect)
	if in.Check == "" && in.Effect == "" {
		return Hooks{}, fault.Invalid("Give a URL as check, as effect, or as both.")
	}
	for field, url := range map[string]string{"check": in.Check, "effect": in.Effect} {
		if err := s.Outbound.CheckURL(url); url != "" && err != nil {
			return Hooks{}, fault.InvalidField(field, "%v", err)
		}
	}
	old, err := s.load(ctx, typ)
	if err != nil && !errors.Is(err, secret.ErrLost) {
		return Hooks{}, err
	}
	shown := Hooks{Check: in.Check, Effect: in.Effect}
	if in.Secret = cmp.Or(in.Secret, old.Secret); in.Secret == "" {
		in.Secret = secret.ForWebhooks()
		shown.Secret = in.Secret
	}
	return shown, s.Store.PutHook(ctx, typ, s.Keys.Seal(input.Encode(in)))
}

// Get returns a type's hooks, without the secret.
func (s *Service) Get(ctx context.Context, typ string) (Hooks, error) {
	hooks, err := s.load(ctx, typ)
	if err == nil && hooks.Secret == "" {
		err = fault.NotFound("The type %.80q has no hooks.", typ)
	}
	return Hooks{Check: hooks.Check, Effect: hooks.Effect}, err
}

func (s *Service) load(ctx context.Context, typ string) (hooks Hooks, err error) {
	row, err := s.Store.Hook(ctx, typ)
	if fault.IsNotFound(err) {
		return hooks, nil
	} else if err != nil {
		return hooks, err
	}
	plain, err := s.Keys.Open(row.Sealed)
	if err == nil {
		err = input.JSON([]byte(plain), &hooks)
	}
	return hooks, err
}

// call is the body that both hooks get.
type call struct {
	ID      string     `json:"id"`
	Hook    string     `json:"hook"`
	Action  string     `json:"action"`
	Actor   notify.Ref `json:"actor"`
	Request any        `json:"request"`
}

func signed(url, secret string, c call) outbound.Request {
	r := outbound.Request{Method: http.MethodPost, URL: url, Header: http.Header{"Content-Type": {"application/json"}}, Body: []byte(input.Encode(c))}
	outbound.SignStandard(r.Header, c.ID, time.Now(), r.Body, secret)
	return r
}

// HasCheck implements [request.Hooks].
func (s *Service) HasCheck(ctx context.Context, typ string) (bool, error) {
	hooks, err := s.load(ctx, typ)
	return hooks.Check != "", err
}

// Check implements [request.Hooks].
func (s *Service) Check(ctx context.Context, view request.View, actor notify.Ref) error {
	hooks, err := s.load(ctx, view.Type)
	if err != nil || hooks.Check == "" {
		return err
	}
	pace := s.checks.Pace(destination.Route{ID: view.Type, Calls: checkCalls})
	if !pace.Enter(ctx) {
		return fault.New(http.StatusServiceUnavailable, "The repository has yet to answer %d earlier checks, so nothing has changed. Try again later.", checkCalls)
	}
	defer pace.Leave()
	response, err := s.Outbound.Do(ctx, signed(hooks.Check, hooks.Secret, call{models.NewID(), "check", request.Accept, actor, view}))
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		slog.Warn("The host's check could not be called", "type", view.Type, "error", failure)
		return fault.New(http.StatusServiceUnavailable, "The repository could not be asked about this (%s), so nothing has changed. Try again later.", failure.Cause)
	}
	switch response.Status {
	case http.StatusBadRequest, http.StatusForbidden, http.StatusConflict, http.StatusUnprocessableEntity:
		return fault.Invalid("%s", refusalIn(response))
	}
	if response.Status/100 != 2 {
		return fault.New(http.StatusServiceUnavailable, "The repository's check answered %d, so nothing has changed. Try again later.", response.Status)
	}
	return err
}

func refusalIn(response outbound.Response) string {
	var body struct {
		Message string `json:"message"`
	}
	if input.JSON(response.Body, &body) != nil && strings.HasPrefix(response.Header.Get("Content-Type"), "text/plain") {
		body.Message = string(response.Body)
	}
	return cmp.Or(strings.TrimSpace(input.Storable(body.Message, 2000)), "The repository does not allow this request to be accepted.")
}

// HasEffect implements [request.Hooks].
func (s *Service) HasEffect(ctx context.Context, typ string) (bool, error) {
	hooks, err := s.load(ctx, typ)
	return hooks.Effect != "", err
}

// Builder plans the one delivery of an effect.
func (s *Service) Builder() notify.Builder {
	return notify.Builder{
		Type: request.EffectNotification, Recipients: []notify.RecipientGenerator{host{}}, Backends: []notify.BackendGenerator{notify.Via(backendID)},
	}
}

type host struct{}

func (host) Recipients(_ context.Context, _ notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	ref := notify.Ref{Kind: backendID, ID: notify.Text(n.Context, "request.type")}
	return func(yield func(notify.Recipient, error) bool) {
		yield(notify.Recipient{Ref: ref, Data: notify.Object{}}, nil)
	}
}

// ID implements [notify.Backend].
func (*Service) ID() string { return backendID }

// Route gives each type's hook a pace, so that one which hangs delays only its own effects.
func (*Service) Route(hook notify.Ref) destination.Route {
	return destination.Route{ID: hook.String(), Calls: effectCalls}
}

// Send implements [notify.Backend]. It reads the hook afresh, so a corrected URL takes effect.
func (s *Service) Send(ctx context.Context, m *notify.Message) (notify.Receipt, error) {
	hooks, err := s.load(ctx, m.Recipient.Ref.ID)
	if err != nil {
		return notify.Receipt{}, err
	}
	if hooks.Effect == "" {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseAddress, Detail: "The effect hook has been removed.", Permanent: true}
	}
	n := m.Notification
	return s.Outbound.Deliver(ctx, signed(hooks.Effect, hooks.Secret, call{m.ID, "effect", notify.Text(n.Context, "action"), n.Actor, n.Context["request"]}))
}

// Observe shows on a request how its effect went.
func (s *Service) Observe(ctx context.Context, changes []delivery.Change) error {
	for _, c := range changes {
		if c.Notification.Type != request.EffectNotification {
			continue
		}
		effect := models.EffectFailed
		if c.Delivery.Unfinished() {
			effect = models.EffectPending
		} else if c.Delivery.Status == models.DeliverySent {
			effect = models.EffectDone
		}
		if err := s.Requests.SettleEffect(ctx, c.Notification.RequestID, effect); err != nil && !fault.IsNotFound(err) {
			return err
		}
	}
	return nil
}
