package upkeep

import (
	"context"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/notify"
)

// TidyAddresses takes the invisible characters, once, out of the addresses that an earlier
// version stored. With them, sign-in, guests' links, blocks and erasure would miss their person.
func (s *Service) TidyAddresses(ctx context.Context) error {
	const name = "upkeep/tidy-addresses"
	if done, err := s.Store.Property(ctx, name); err != nil || done != "" {
		return err
	}
	addresses, err := s.Store.NonASCIIAddresses(ctx)
	if err != nil {
		return err
	}
	for _, stored := range addresses {
		if tidy := notify.NewRef(stored.Kind, stored.ID); tidy != stored {
			err := s.Store.Tx(ctx, func(ctx context.Context) error {
				if err := s.Directory.TidyAddress(ctx, stored); err != nil {
					return err
				}
				return s.renameGuest(ctx, stored, tidy)
			})
			if err != nil {
				return err
			}
		}
	}
	return s.Store.SetProperty(ctx, name, "done")
}

func (s *Service) renameGuest(ctx context.Context, from, to notify.Ref) error {
	requests, err := s.Store.LockRequestsOfGuest(ctx, from)
	if err != nil {
		return err
	}
	var ids []string
	for _, r := range requests {
		for _, party := range []*notify.Ref{&r.Creator, &r.Receiver} {
			if *party == from {
				*party = to
			}
		}
		if r.Invited == from.ID {
			r.Invited = to.ID
		}
		if payload, _ := input.Object(r.Payload); r.Creator == to && notify.Text(payload, "email") != "" {
			payload["email"] = invisible.Strip(notify.Text(payload, "email"))
			r.Payload = input.Encode(payload)
		}
		if err := s.Store.SaveRequest(ctx, &r, s.Requests.Types.Of(&r).Grants(&r)); err != nil {
			return err
		}
		ids = append(ids, r.ID)
	}
	return s.Store.RenameGuest(ctx, from, to, ids)
}
