package coar

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// Of each actor, this many refused messages are kept, and of each this many bytes.
const refusedKept, refusedBytes = 100, 64 << 10

var offerID = regexp.MustCompile(`urn:uuid:[0-9a-f-]{36}`)

// Refuse keeps a known sender's message with the reason for its refusal, which it returns.
// Most services do not send a message twice, so this is the only trace of it.
func (s *Service) Refuse(ctx context.Context, from Sender, body []byte, refusal error) error {
	why, is := errors.AsType[*fault.Error](refusal)
	if !is || len(from) == 0 || why.Status == http.StatusTooManyRequests || why.Status >= http.StatusInternalServerError {
		return refusal
	}
	a, unread := activity.Read(body)
	m := &models.COARMessage{
		ID: models.NewID(), ActivityID: input.Storable(a.ID, activity.MaxURI), Kind: cmp.Or(string(a.Kind), "unknown"), Status: models.MessageRefused,
		Body: input.Storable(string(body), refusedBytes), Reason: reasonFor(why, a), CreatedAt: s.Store.Now(),
	}
	// Its key is not its id's, so that the sender can correct it and send it again.
	if m.ActivityKey = secret.Hash("refused", m.Reason, string(body)); len(body) > refusedBytes {
		m.Reason += fmt.Sprintf(" Only the first %d of its %d bytes are kept.", refusedBytes, len(body))
	}
	named := from.named(a)
	identified := len(named) > 0 || len(from) == 1
	if len(named) > 0 {
		from = named
	}
	offers, err := s.Store.OffersNamed(ctx, offerID.FindAllString(m.Body, 100))
	if err != nil {
		return err
	}
	var offer *models.Offer
	if i := slices.IndexFunc(offers, func(o models.Offer) bool { return slices.Contains(from.ids(), o.ActorID) }); i >= 0 {
		offer = &offers[i]
	}
	if from = from.prefer(func(actor models.Actor) bool { return offer != nil && actor.ID == offer.ActorID }).likeliest(a); len(from) == 1 || len(named) > 0 {
		m.ActorID = from[0].ID
	}
	// A digest marks one that can be run again: it is sound and whole, and lacks only its URI among the actor's.
	if unread == nil && why.Status == http.StatusForbidden && m.ActorID != "" && m.Body == string(body) {
		m.Digest = secret.Hash("body", a.Canonical)
	}
	return cmp.Or(s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.noteOffer(ctx, m, offer); err != nil {
			return err
		}
		if err := s.Store.AddRefusedMessage(ctx, m, refusedKept); err != nil || offer == nil || !identified {
			return err
		}
		return s.confirm(ctx, offer.RequestID) // the service knows the Offer's id, so it has the Offer
	}), refusal)
}

// reasonFor tells an operator more than the inbox's fixed answers tell the sender.
func reasonFor(why *fault.Error, a *activity.Activity) string {
	var details []string
	for _, field := range why.Errors {
		details = append(details, field.Messages...)
	}
	switch {
	case why.Status == http.StatusForbidden:
		details = append(details, fmt.Sprintf("neither its actor.id %.200q nor its origin.id %.200q is among the actor_ids of its credential", strings.Join(a.ActorIDs, " "), a.OriginID))
	case errors.Is(why, errUnsupported):
		details = append(details, "Docket takes announcements and the answers to its own Offers")
	}
	reason := fmt.Sprintf("%d %s", why.Status, strings.TrimSuffix(why.Message, "."))
	if len(details) > 0 {
		reason += ": " + strings.TrimSuffix(strings.Join(details, "; "), ".")
	}
	return input.Storable(reason, 1000) + "."
}

// readmit takes a refused message in under the id that it has, if the inbox would take it now.
func (s *Service) readmit(ctx context.Context, m *models.COARMessage) error {
	actor, err := s.Store.Actor(ctx, m.ActorID)
	if err != nil {
		return err
	}
	if err := s.Store.DeleteCOARMessage(ctx, m.ID); err != nil {
		return err
	}
	switch id, err := s.receive(ctx, Sender{*actor}, []byte(m.Body), func() string { return m.ID }); {
	case fault.Status(err) == http.StatusForbidden:
		return fault.Conflict("It would be refused again. Add its actor.id or origin.id to the actor_ids of %s first.", actor.Name)
	case err == nil && id != m.ID:
		return fault.Conflict("It has since been received as the message %s.", id)
	default:
		return err
	}
}
