package upkeep

import "context"

// eraseFromReviews takes the person out of the texts that review services sent, and empties the refused messages that hold their address.
func (s *Service) eraseFromReviews(ctx context.Context, p person, requestIDs []string) error {
	if p.address != "" {
		if err := s.Store.EmptyRefusedMessages(ctx, p.address); err != nil {
			return err
		}
	}
	const page = 100
	for after := ""; ; {
		rows, err := s.Store.EndorsementsHolding(ctx, requestIDs, p.address, after, page)
		for i := 0; i < len(rows) && err == nil; i++ {
			after = rows[i].ID
			if text := p.text(rows[i].Content); text != rows[i].Content {
				err = s.Store.RewriteEndorsement(ctx, after, text)
			}
		}
		if err != nil || len(rows) < page {
			return err
		}
	}
}
