package pass

import (
	"context"
	"iter"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// kindPASSUser is a user of PASS who has no usable address. Those who have one are
// known by it, since PASS's ids say nothing about the directory's users.
const kindPASSUser = "pass_user"

// addressIn reads a mail address, which may have a name or be a mailto: URI. It is zero if there is none.
func addressIn(text string) notify.Ref {
	text = strings.TrimSpace(text)
	if scheme, rest, _ := strings.Cut(text, ":"); strings.EqualFold(scheme, "mailto") {
		text, _, _ = strings.Cut(rest, "?")
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
	}
	mailbox, err := input.Mailbox("", text)
	if err != nil {
		return notify.Ref{}
	}
	return notify.NewRef(notify.KindEmail, mailbox.Address)
}

// side yields the people at a key of the context. It includes those who cannot
// be reached, so that each gets a skipped delivery that says why.
type side string

func (key side) Recipients(ctx context.Context, d notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	values, isList := n.Context[string(key)].([]any)
	if !isList {
		values = []any{n.Context[string(key)]}
	}
	return func(yield func(notify.Recipient, error) bool) {
		for _, value := range values {
			if ref, _ := notify.RefOf(value); ref.Kind == kindPASSUser && !yield(notify.Recipient{Ref: ref, Data: notify.Object{}}, nil) {
				return
			}
		}
		notify.Entities{Key: string(key)}.Recipients(ctx, d, n)(yield)
	}
}

type noAddress struct{}

func (noAddress) Skip(_ *notify.Notification, r notify.Recipient, _ string) string {
	switch {
	case r.Ref.Kind == kindPASSUser:
		return "address: PASS has no valid mail address for this user"
	case r.Ref.Kind == notify.KindEmail && input.CheckAddress("", r.Ref.ID) != nil:
		return "address: this is not a mail address"
	}
	return ""
}
