package input_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

func TestInvisibleCharactersDoNotStayInAnAddress(t *testing.T) {
	const ada = "adä@example.org"
	for _, unseen := range "\u200b\u200c\u200d\u200e\u202a\u202e\u2060\u2066\ufeff\u00ad\u034f\ufe0f\u3164\u180e\u0081\U000e0041" {
		for at := range ada + " " {
			typed := ada[:at] + string(unseen) + ada[at:] + "\u00a0"
			address, err := input.Address("email", typed)
			require.NoError(t, err, "%q", typed)
			require.Equal(t, ada, address)
			require.Equal(t, ada, notify.NewRef(notify.KindEmail, typed).ID)
			require.Equal(t, ada, notify.Recipient{Data: notify.Object{"email": typed}}.Email())
		}
	}
	for _, typed := range []string{"ada\u00a0lovelace@example.org", "\u200b", "ada\xff@example.org"} {
		_, err := input.Address("email", typed)
		require.ErrorContains(t, err, "email: ", "%q", typed)
	}
}

var addressLists = map[string]string{
	`"Desk, Library" <desk@example.org>,ada@example.org`:    "Desk, Library=desk@example.org|=ada@example.org",
	`"Desk\, \"Old\"; Library" <desk@example.org>; a@b.org`: `Desk, "Old"; Library=desk@example.org|=a@b.org`,
	"“Desk, Library”\u00a0<desk@example.org>\na@b.org":      "Desk, Library=desk@example.org|=a@b.org",
	"desk@example.org (Desk, Library), ,\u200b,":            "Desk, Library=desk@example.org",
	"\ufeffO'Neil <\u200bon@example.org>\u200e":             "O'Neil=on@example.org",
	"mailto:desk@example.org":                               "=desk@example.org",
	"Desk, Library <desk@example.org>":                      "refused|Library=desk@example.org",
	`"Desk <desk@example.org>, a@b.org`:                     "refused",
}

func TestAnAddressListIsSplitOutsideNames(t *testing.T) {
	for list, want := range addressLists {
		var read []string
		for _, entry := range input.SplitAddresses(list) {
			if mailbox, err := input.Mailbox("cc", entry); err != nil {
				read = append(read, "refused")
			} else {
				read = append(read, mailbox.Name+"="+mailbox.Address)
			}
		}
		assert.Equal(t, want, strings.Join(read, "|"), list)
	}
}

func FuzzAListGivesOnlyBareAddresses(f *testing.F) {
	for list := range addressLists {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		entries := input.SplitAddresses(list)
		require.Equal(t, entries, input.SplitAddresses(entries...))
		for _, entry := range entries {
			if mailbox, err := input.Mailbox("", entry); err == nil {
				require.NoError(t, input.CheckAddress("", mailbox.Address))
			}
		}
	})
}
