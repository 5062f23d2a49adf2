package request

import (
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// maxGuestRequests is how many of one guest's requests a user finds by the address.
const maxGuestRequests = 1000

// guardSearch keeps a search from confirming a name or an address that its hits would hide.
func (s *Service) guardSearch(ctx context.Context, who Identity, q *models.RequestQuery, needs []string) error {
	if who.SeesAll() || len(q.Terms) == 0 {
		return nil
	}
	q.Searcher = &models.Searcher{
		Within:    slices.Collect(maps.Keys(who.within)),
		AsCreator: prefixed(needs, prefixCreator), AsReceiver: prefixed(needs, prefixReceiver), AsReviewer: prefixed(needs, prefixReviewer),
	}
	for ref := range who.within {
		if ref.Kind == notify.KindCommunity && who.ActsFor(curators, ref) {
			q.Searcher.Curates = append(q.Searcher.Curates, ref.ID)
		}
	}
	for _, t := range s.Types {
		if t.AsksForAccess {
			q.Searcher.AccessTypes = append(q.Searcher.AccessTypes, t.ID)
		}
	}
	return s.guardAddresses(ctx, who, q.Terms, slices.Concat(q.Searcher.AsCreator, q.Searcher.AsReceiver))
}

// guardAddresses narrows each term about a guest to the requests that show the caller that address.
func (s *Service) guardAddresses(ctx context.Context, who Identity, terms [][]models.Term, tokens []string) (err error) {
	for _, alternatives := range terms {
		for i, term := range alternatives {
			guest, _ := notify.ParseRef(term.Value)
			if (term.Column == "creator" || term.Column == "receiver") && guest.Kind == notify.KindEmail && guest != who.Ref {
				alternatives[i].Among, err = s.showingAddress(ctx, who, guest, tokens)
			} else {
				err = s.guardAddresses(ctx, who, term.Group, tokens)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Service) showingAddress(ctx context.Context, who Identity, guest notify.Ref, tokens []string) ([]string, error) {
	requests, err := s.Store.RequestsOfGuest(ctx, guest, tokens, maxGuestRequests)
	if err != nil {
		return nil, err
	}
	topics := make([]notify.Ref, len(requests))
	for i, r := range requests {
		topics[i] = r.Topic
	}
	access, err := s.accessFor(ctx, who, topics)
	ids := []string{}
	for i := range requests {
		if s.Viewer(who, &requests[i], access).SeesAddress(guest) {
			ids = append(ids, requests[i].ID)
		}
	}
	return ids, err
}
