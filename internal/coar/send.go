package coar

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"net/http"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// Backend names messages to services among deliveries.
	Backend = "coar"

	offerNotification = "coar.offer"
	undoNotification  = "coar.undo"
	flagNotification  = "coar.unprocessable"

	endorsementNotification = "new-endorsement"
	updateNotification      = "endorsement-update"
)

// Builders tell people what services have said.
func Builders() []notify.Builder {
	about, owners := []string{notify.KindRecord, notify.KindActor, notify.KindRequest + "?"}, notify.Entities{Key: notify.KindRecord}
	// The service hears of a cancellation by the Undo, so its members need no mail.
	cancelled := notification.ToPeople(RequestType+"."+request.Cancel, []string{notify.KindRequest}, notify.Entities{Key: "request.created_by"})
	cancelled.Templates = []string{request.GenericPrefix + "." + request.Cancel}
	return []notify.Builder{notification.ToPeople(endorsementNotification, about, owners), notification.ToPeople(updateNotification, about, owners), cancelled}
}

// ReservedBuilders send messages to services, and silence the mail that would only repeat one.
func ReservedBuilders() (builders []notify.Builder) {
	for _, typ := range []string{offerNotification, undoNotification, flagNotification} {
		builders = append(builders, notify.Builder{Type: typ, Recipients: []notify.RecipientGenerator{addressee{}}, Backends: []notify.BackendGenerator{notify.Via(Backend)}})
	}
	for _, occasion := range append([]string{request.Submit, request.Remind}, serviceActions...) {
		builders = append(builders, notify.Builder{Type: RequestType + "." + occasion})
	}
	return builders
}

// envelope is an outgoing message as it is stored. It names the user by id,
// so that their name and address are kept nowhere but in the directory.
type envelope struct {
	Actor   string         `json:"actor"`
	User    string         `json:"user,omitempty"`
	Message *activity.Node `json:"message"`
}

type addressee struct{}

func (addressee) Recipients(_ context.Context, _ notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	return func(yield func(notify.Recipient, error) bool) {
		yield(notify.Recipient{Ref: notify.NewRef(notify.KindActor, notify.Text(n.Context, "actor")), Data: notify.Object{}}, nil)
	}
}

func (s *Service) origin() *activity.Party {
	return activity.Service(cmp.Or(s.SiteURL, s.Links.Public), s.InboxURL())
}

func targetOf(a *models.Actor) *activity.Party { return activity.Service(a.URIs[0], a.InboxURL) }

// person returns nil for a user who is gone, or has no address.
func (s *Service) person(ctx context.Context, userID string) (*activity.Party, error) {
	ref := notify.User(userID)
	users, err := s.Directory.Expand(ctx, ref)
	if address := (notify.Recipient{Data: users[ref]}).Email(); address != "" {
		return activity.Person(address, directory.NameOf(users[ref])), nil
	}
	return nil, err
}

func (s *Service) send(ctx context.Context, n *models.Notification, e envelope) error {
	n.Context = input.Encode(e)
	return s.Store.AddNotifications(ctx, n)
}

// ID implements [notify.Backend].
func (*Service) ID() string { return Backend }

// Send implements [notify.Backend]. It reads the actor afresh, so a corrected inbox or token takes effect.
func (s *Service) Send(ctx context.Context, m *notify.Message) (none notify.Receipt, err error) {
	var e envelope
	if err := input.JSON([]byte(input.Encode(m.Notification.Context)), &e); err != nil || e.Message == nil {
		return none, &notify.Skip{Reason: "coar: the notification holds no message"}
	}
	actor, err := optional(s.Store.Actor(ctx, e.Actor))
	if err != nil {
		return none, err
	}
	if actor == nil || actor.InboxURL == "" {
		return none, &notify.Skip{Reason: "coar: the service no longer has an inbox"}
	}
	isOffer := m.Notification.Type == offerNotification
	if isOffer {
		if answered, err := s.answered(ctx, m.Notification.RequestID); answered || err != nil {
			return notify.Receipt{Response: "It was not sent again, since the service has answered it."}, err
		}
		if err := s.checkStillOffered(ctx, m.Notification.RequestID); err != nil {
			return none, err
		}
	}
	if err := s.hideRestrictedFile(ctx, m.Notification.RequestID, e.Message); err != nil {
		return none, err
	}
	var author *activity.Party
	if e.User != "" {
		if author, err = s.person(ctx, e.User); err != nil {
			return none, err
		}
	}
	e.Message.By(cmp.Or(author, &activity.Party{ID: s.origin().ID, Type: "Service", Name: s.SiteName}))
	e.Message.Target = targetOf(actor)
	e.Message.EncodeURIs()
	token, err := s.Keys.Open(actor.Sealed)
	if err != nil {
		return none, err
	}
	header := http.Header{"Content-Type": {activity.MediaType}}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	receipt, err := s.Outbound.Deliver(ctx, outbound.Request{URL: actor.InboxURL, Header: header, Body: []byte(input.Encode(e.Message))})
	if token != "" { // the owner may be shown this
		receipt.Response = strings.ReplaceAll(receipt.Response, token, "[token]")
	}
	if failure, is := errors.AsType[*notify.Failure](err); is && isFinal(receipt.Status) {
		if failure.Permanent = true; isOffer {
			if repeat, err := s.refusedAsRepeat(ctx, m.ID, e.Message.ID, receipt); repeat || err != nil {
				return receipt, err
			}
		}
	}
	return receipt, err
}

// hideRestrictedFile asks at each attempt, since a record's files may have been restricted after its Offer was made.
func (s *Service) hideRestrictedFile(ctx context.Context, requestID string, message *activity.Node) error {
	o, err := optional(s.Store.Offer(ctx, requestID))
	if o == nil {
		return err
	}
	body, err := s.Directory.Get(ctx, notify.NewRef(notify.KindRecord, o.RecordID))
	if err != nil && !fault.IsNotFound(err) {
		return err
	}
	if body == nil || directory.FilesRestricted(body) {
		message.HideFile()
	}
	return nil
}

// checkStillOffered skips an Offer that its asker could not make now.
func (s *Service) checkStillOffered(ctx context.Context, requestID string) error {
	r, err := s.Store.Request(ctx, requestID)
	if err != nil {
		return err
	}
	asker, err := s.Directory.Expand(ctx, r.Creator)
	switch {
	case err != nil:
		return err
	case r.IsClosed():
		return &notify.Skip{Reason: "coar: the request is " + r.Status}
	case directory.Blocked(asker[r.Creator]):
		return &notify.Skip{Reason: "coar: the user who asked is blocked"}
	}
	if err = s.Requests.CheckParties(ctx, request.Identity{}, r); fault.Status(err) != 0 {
		return &notify.Skip{Reason: "coar: the request no longer keeps its type's rules. " + err.Error()}
	}
	return err
}
