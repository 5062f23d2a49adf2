package request

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Guest returns the caller behind a guest's token: one that Docket mailed, or
// one that the host put in the request's payload.
func (s *Service) Guest(ctx context.Context, token string) (auth.Caller, error) {
	pass, refusal := s.Links.ReadGuest(token)
	if refusal != nil {
		r, err := s.Store.RequestByGuestToken(ctx, secret.Hash(token))
		if fault.IsNotFound(err) || err == nil && r.IsClosed() && s.Store.Now().Sub(r.UpdatedAt) > link.GuestTerm {
			return auth.Caller{}, refusal
		}
		if err != nil {
			return auth.Caller{}, err
		}
		pass = link.Pass{RequestID: r.ID, Address: r.Creator}
	}
	if err := s.checkAddress(ctx, pass.Address); err != nil {
		return auth.Caller{}, err
	}
	return auth.Guest(pass.Address, pass.RequestID), nil
}

// checkAddress keeps a blocked user from coming back as a guest.
func (s *Service) checkAddress(ctx context.Context, address notify.Ref) error {
	blocked, err := s.Directory.BlockedAddresses(ctx, address)
	if blocked[address] {
		return auth.ErrBlocked
	}
	return err
}

// checkGuestPayload keeps a guest from changing what the host vouches for. With
// another address, they would ask in a name that nobody verified. With a token
// of their own, they would keep access after their link has expired.
func (r seen) checkGuestPayload(before *models.Request, payload notify.Object) error {
	if r.System || r.Creator.Kind != notify.KindEmail || r.IsOpen() { // an open request refuses any such change
		return nil
	}
	old, _ := input.Object(before.Payload) // it was checked when it was stored
	if address := notify.Text(payload, "email"); address != notify.Text(old, "email") && notify.NewRef(notify.KindEmail, address) != r.Creator {
		return fault.InvalidField("payload.email", "It must stay the address that the request was made with.")
	}
	if r.GuestToken != before.GuestToken {
		return fault.InvalidField("payload.token", "Only the host sets a guest's token.")
	}
	return nil
}

// Invitation returns the request that an invitation is for, as its address may see it, and changes nothing.
func (s *Service) Invitation(ctx context.Context, token string) (View, error) {
	pass, err := s.readInvitation(ctx, token)
	if err != nil {
		return View{}, err
	}
	r, err := s.Store.Request(ctx, pass.RequestID)
	if err != nil {
		return View{}, err
	}
	return s.Show(ctx, NewIdentity(auth.Guest(pass.Address, r.ID), nil), r, true)
}

func (s *Service) readInvitation(ctx context.Context, token string) (link.Pass, error) {
	pass, err := s.Links.ReadInvitation(token)
	if err != nil {
		return pass, err
	}
	return pass, s.checkAddress(ctx, pass.Address)
}

// Redeem makes a user the receiver in place of the invited address. Only the
// first user to redeem an invitation does; for that user, a repeat is harmless.
func (s *Service) Redeem(ctx context.Context, user auth.Caller, token string) (*models.Request, error) {
	if !user.IsUser() {
		return nil, fault.Forbidden("An invitation is redeemed by a user. Sign in, or send X-Docket-User.")
	}
	pass, err := s.readInvitation(ctx, token)
	if fault.Status(err) != 0 {
		return nil, fault.Invalid("%v", err)
	} else if err != nil {
		return nil, err
	}
	return s.change(ctx, systemIdentity, Target{ID: pass.RequestID}, func(ctx context.Context, request seen) error {
		r := request.Request
		switch {
		case r.Invited == pass.Address.ID && r.Receiver == user.Ref:
			return nil
		case r.Receiver != pass.Address:
			return fault.Invalid("Someone else has already redeemed this invitation.")
		case !r.IsOpen():
			return fault.Invalid("The request is %s, so its invitation can no longer be redeemed.", r.Status)
		}
		entities, err := s.Directory.Hold(ctx, user.Ref)
		if err != nil {
			return err
		}
		if err := checkParty("user", user.Ref, []string{notify.KindUser}, entities); err != nil {
			return err
		}
		r.Invited, r.Receiver = pass.Address.ID, user.Ref
		if err := s.indexAfresh(ctx, r); err != nil {
			return err
		}
		if _, err := s.log(ctx, r, user.Ref, models.EventLog, models.EventPayload{Event: "invitation_redeemed"}); err != nil {
			return err
		}
		if err := s.save(ctx, r); err != nil {
			return err
		}
		return s.tell(ctx, r, user.Ref, StepRedeem)
	})
}
