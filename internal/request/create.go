package request

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Limits on what people write, in characters.
const (
	MaxTitle   = 1000
	MaxComment = 100_000
)

// MinGuestToken is the fewest characters in a token that the host gives its guest.
const MinGuestToken = 16

// New asks for a request.
type New struct {
	Type string `json:"type"`
	// CreatedBy is the caller, unless they act for a group, community or guest.
	CreatedBy   notify.Ref    `json:"created_by,omitzero"`
	Receiver    notify.Ref    `json:"receiver,omitzero"`
	Topic       notify.Ref    `json:"topic,omitzero"`
	Title       string        `json:"title,omitempty"`
	Description string        `json:"description,omitempty"`
	Payload     notify.Object `json:"payload,omitempty"`
	ExpiresAt   input.Time    `json:"expires_at,omitzero"`
	Submit      bool          `json:"submit,omitempty"`
}

// Create makes a request, and submits it if the caller or its type says so.
func (s *Service) Create(ctx context.Context, who Identity, in New) (*models.Request, error) {
	t, err := s.Types.Named(strings.TrimSpace(in.Type))
	if err != nil {
		return nil, err
	}
	draft, err := s.draft(who, t, in)
	if err != nil {
		return nil, err
	}
	var r *models.Request
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		r = new(draft)
		if err := s.reserveIdentity(ctx, t, r); err != nil {
			return err
		}
		entities, err := s.settleParties(ctx, who, t, r, nil)
		if err != nil {
			return err
		}
		if err := s.settleTitle(ctx, who, r, entities, true); err != nil {
			return err
		}
		if err := s.announce(ctx, Change{r, t, Create, who.Ref}); err != nil {
			return err
		}
		if request := s.see(who, r); in.Submit || t.StartsSubmitted {
			if !t.StartsSubmitted && !request.MayTake(Submit, t.Actions[Submit]) {
				return fault.Forbidden("Permission denied: you may not submit this request.")
			}
			return s.take(ctx, request, step{action: Submit})
		}
		if err := s.save(ctx, r); err != nil {
			return err
		}
		if r.Creator.Kind == notify.KindEmail {
			return s.tell(ctx, r, r.Creator, Create, notice{typ: VerifyNotification, actor: who.Ref})
		}
		return s.tell(ctx, r, who.Ref, Create)
	})
	return r, err
}

func (s *Service) draft(who Identity, t *Type, in New) (r models.Request, err error) {
	r = models.Request{
		ID: models.NewID(), Type: t.ID, Status: models.StatusCreated, CreatedAt: s.Store.Now(),
		Title: strings.TrimSpace(in.Title), Description: in.Description, ExpiresAt: in.ExpiresAt.Ptr(),
		Creator: s.creatorOf(who, t, in), Receiver: in.Receiver, Topic: in.Topic,
	}
	if who.RequestID != "" {
		return r, fault.Forbidden("Permission denied: a guest's link is for one request only.")
	}
	if _, community := t.joiner(&r); t.Joins != "" && r.Topic.IsZero() {
		r.Topic = community
	}
	if t.StaffCreate && !t.MayAsk(who, r.Topic) {
		return r, s.errCreator(t, &r)
	}
	if allows(t.Creator, r.Creator) && !who.ActsFor(t, r.Creator) {
		return r, fault.Forbidden("Permission denied: you may not make a request in the name of %s.", r.Creator)
	}
	if err := s.checkFields(&r, r.ExpiresAt); err != nil {
		return r, err
	}
	return r, t.setPayload(&r, in.Payload)
}

// creatorOf returns the caller where the type allows; otherwise the party that
// the request makes plain.
func (s *Service) creatorOf(who Identity, t *Type, in New) notify.Ref {
	if !in.CreatedBy.IsZero() {
		return in.CreatedBy
	}
	if t.StaffCreate && who.IsStaff() && allows(t.Creator, s.Staff) {
		return s.Staff
	}
	guest := notify.NewRef(notify.KindEmail, notify.Text(in.Payload, "email"))
	for _, candidate := range []notify.Ref{who.Ref, guest, in.Topic, in.Receiver} {
		if candidate.ID != "" && allows(t.Creator, candidate) && (candidate == who.Ref || candidate.Kind != notify.KindUser) {
			return candidate
		}
	}
	return who.Ref
}

func (s *Service) checkFields(r *models.Request, newExpiry *time.Time) error {
	if newExpiry != nil && !newExpiry.After(s.Store.Now()) {
		return fault.InvalidField("expires_at", "It must lie in the future.")
	}
	return cmp.Or(input.CheckLength("title", r.Title, MaxTitle), input.CheckLength("description", r.Description, MaxComment))
}

// setPayload keeps only the hash of a guest's token, which would otherwise give
// every reader the creator's rights.
func (t *Type) setPayload(r *models.Request, payload notify.Object) (err error) {
	if address := notify.Text(payload, "email"); address != "" {
		payload["email"] = invisible.Strip(address)
	}
	if r.Payload, err = t.checkPayload(payload); err != nil {
		return err
	}
	if token := notify.Text(payload, "token"); token != "" && r.Creator.Kind == notify.KindEmail {
		if len(token) < MinGuestToken {
			return fault.InvalidField("payload.token", "It must be a random text of at least %d characters.", MinGuestToken)
		}
		kept := maps.Clone(payload)
		delete(kept, "token")
		r.GuestToken, r.Payload = secret.Hash(token), input.Encode(kept)
	}
	return nil
}

// settleParties checks the creator, receiver and topic of a new request, or of a
// draft that was as before, and keeps them from being deleted meanwhile.
func (s *Service) settleParties(ctx context.Context, who Identity, t *Type, r, before *models.Request) (Entities, error) {
	entities, err := s.Directory.Hold(ctx, r.Creator, r.Receiver, r.Topic)
	if err != nil {
		return nil, err
	}
	if r.Receiver.IsZero() && !allows(t.Receiver, r.Receiver) && checkParty("topic", r.Topic, t.Topic, entities) == nil {
		if err := s.deriveReceiver(ctx, t, r); err != nil {
			return nil, err
		}
		if entities, err = s.Directory.Hold(ctx, r.Creator, r.Receiver, r.Topic); err != nil {
			return nil, err
		}
	}
	sides := []error{checkParty("receiver", r.Receiver, t.Receiver, entities), checkParty("topic", r.Topic, t.Topic, entities)}
	if r.Receiver.IsZero() { // it would have followed from a good topic
		slices.Reverse(sides)
	}
	if err := cmp.Or(checkParty("created_by", r.Creator, t.Creator, entities), cmp.Or(sides...), s.checkJoining(ctx, who, t, r)); err != nil {
		return nil, err
	}
	if before == nil || r.Receiver != before.Receiver || r.Topic != before.Topic {
		if err := s.nameParties(ctx, who, t, r); err != nil {
			return nil, err
		}
	}
	if r.Creator.Kind == notify.KindEmail {
		return entities, nil // until it is verified, anyone could have named this address
	}
	return entities, s.claimUnique(ctx, t, r)
}

// settleTitle gives a request without a title its topic's. Of one that the caller
// typed, it notes whether it quotes the topic's. Then it sets the search words.
func (s *Service) settleTitle(ctx context.Context, who Identity, r *models.Request, entities Entities, typed bool) error {
	switch name := directory.NameOf(entities[r.Topic]); {
	case r.Title == "":
		title := []rune(cmp.Or(name, s.Types.Of(r).Name))
		r.Title, r.OwnTitle = string(title[:min(len(title), MaxTitle)]), false
	case typed && name != "" && strings.Contains(strings.ToLower(r.Title), strings.ToLower(name)):
		// Hiding a stranger's guess would confirm it.
		v, err := s.ViewerOf(ctx, who, r)
		if err != nil {
			return err
		}
		r.OwnTitle = !v.Sees(r.Topic)
	case typed:
		r.OwnTitle = true
	}
	index(r, entities)
	return nil
}

func checkParty(field string, ref notify.Ref, kinds []string, entities map[notify.Ref]notify.Object) error {
	switch {
	case !allows(kinds, ref) || slices.Contains([]string{KindNone, KindSystem}, ref.Kind):
		return fault.InvalidField(field, "This type needs a reference to one of: %s.", strings.Join(kinds, ", "))
	case ref.Kind == notify.KindEmail:
		return input.CheckAddress(field, ref.ID)
	case directory.IsGhost(entities[ref]):
		return fault.InvalidField(field, "There is no %s %.80q in the directory.", ref.Kind, ref.ID)
	}
	return nil
}
