package upkeep

import "context"

// eraseFromInbound empties the mail that came from or about the person, and takes them out of other people's.
func (s *Service) eraseFromInbound(ctx context.Context, p person) error {
	if err := s.Store.ForgetInbound(ctx, p.user, p.refs()); err != nil {
		return err
	}
	const page = 200
	for after := ""; ; {
		rows, err := s.Store.InboundTextsAfter(ctx, after, page)
		for i := 0; i < len(rows) && err == nil; i++ {
			m := rows[i]
			if after, m.Subject, m.Body, m.Reason = m.ID, p.text(m.Subject), p.text(m.Body), p.text(m.Reason); m != rows[i] {
				err = s.Store.PutInboundMail(ctx, &m)
			}
		}
		if err != nil || len(rows) < page {
			return err
		}
	}
}
