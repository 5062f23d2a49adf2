package tracking

import (
	"context"
	"net/mail"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// maxNamed is how many users one name may stand for.
const maxNamed = 500

// byRecipient reads kind:id, an address, or a user's id, username or name.
func (s *Search) byRecipient(ctx context.Context, text string) error {
	// A host's ids may look like anything else, so the text is always an id too.
	user := notify.User(text)
	s.query.Recipients = []notify.Ref{user}
	known, err := s.Directory.Expand(ctx, user)
	if err != nil {
		return err
	}
	isUser := !directory.IsGhost(known[user])
	if address := addressIn(text); address != "" {
		if err := s.byAddress(ctx, address); !isUser || fault.Status(err) == 0 {
			return err
		}
		return nil
	}
	if ref, err := notify.ParseRef(text); err == nil {
		s.query.Recipients = append(s.query.Recipients, ref)
		return nil
	}
	if isUser {
		return nil
	}
	// An erased user's id is in no directory, and must not find those whose names contain it.
	if had, err := s.Store.HasDeliveries(ctx, user); had || err != nil {
		return err
	}
	named, err := s.Directory.UsersByName(ctx, strings.TrimPrefix(text, "@"))
	if err != nil || len(named) > 0 || strings.Trim(text, "0123456789") == "" {
		s.query.Recipients = append(s.query.Recipients, named...)
		return err
	}
	return s.byName(ctx, "recipient", text)
}

// addressIn returns the address in a text, as it is typed or copied from a mail client, or "".
func addressIn(text string) string {
	if kind, rest, found := strings.Cut(text, ":"); found && slices.Contains([]string{notify.KindEmail, "mailto"}, strings.ToLower(kind)) {
		return notify.NewRef(notify.KindEmail, rest).ID
	}
	if open := strings.LastIndexByte(text, '<'); open >= 0 {
		if mailbox, err := mail.ParseAddress(strings.TrimRight(text[open:], ",; ")); err == nil {
			text = mailbox.Address
		}
	}
	if strings.Index(text, "@") < 1 || strings.Contains(text, ":") {
		return ""
	}
	return notify.NewRef(notify.KindEmail, strings.TrimRight(text, ",;")).ID
}

func (s *Search) byAddress(ctx context.Context, address string) error {
	owners, err := s.Directory.UsersByEmail(ctx, address)
	if err != nil {
		return err
	}
	// The hits would say whose address it is.
	if !s.who.SeesAll() && !slices.Equal(owners, []notify.Ref{s.who.Ref}) {
		return fault.Forbidden("Permission denied: only the host, admins and staff search by someone else's address.")
	}
	s.query.Address, s.query.AddressOwners = address, owners
	s.query.Recipients = append(s.query.Recipients, notify.NewRef(notify.KindEmail, address))
	return nil
}

func (s *Search) byName(ctx context.Context, field, name string) error {
	users, err := s.Directory.UsersCalled(ctx, name, maxNamed+1)
	if len(users) > maxNamed {
		return fault.InvalidField(field, "More than %d users have such a name. Type more of it.", maxNamed)
	}
	// No delivery is to the zero reference, so a name that nobody has finds nothing.
	s.query.Recipients = append(users, notify.Ref{})
	return err
}
