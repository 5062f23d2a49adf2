package mail

import (
	"fmt"
	netmail "net/mail"
	"strings"
	"unicode"

	"golang.org/x/net/idna"

	"github.com/docket-project/docket/internal/input"
)

var domains = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.VerifyDNSLength(true))

// parseAddress checks a bare address, and returns it with its domain in lower-case ASCII.
func parseAddress(address string) (string, error) {
	if address, err := input.Address("", address); err == nil {
		local, domain, _ := strings.Cut(address, "@")
		if domain, err := domains.ToASCII(domain); err == nil {
			return local + "@" + domain, nil
		}
	}
	return "", notAddress(address)
}

// parseMailbox reads an address that may come with a name.
func parseMailbox(text string) (*netmail.Address, error) {
	mailbox, err := input.Mailbox("", text)
	if err != nil {
		return nil, notAddress(text)
	}
	mailbox.Name = displayName(mailbox.Name)
	mailbox.Address, err = parseAddress(mailbox.Address)
	return mailbox, err
}

func parseList(setting string, entries []string) ([]*netmail.Address, error) {
	var list []*netmail.Address
	for _, entry := range input.SplitAddresses(entries...) {
		mailbox, err := parseMailbox(entry)
		if err != nil {
			return nil, fmt.Errorf(`%s: %w; list addresses such as archive@example.org or "Desk, Library" <desk@example.org>, with commas between them`, setting, err)
		}
		list = append(list, mailbox)
	}
	return list, nil
}

func notAddress(text string) error { return fmt.Errorf("%.80q is not a mail address", text) }

func domainOf(address string) string { return address[strings.LastIndexByte(address, '@')+1:] }

// displayName is short enough for one header line. net/mail would leave a
// backslash bare in an encoded name, where it may not stand.
func displayName(name string) string {
	return oneLine(input.Storable(strings.ReplaceAll(name, `\`, " "), 200))
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return r == ' ' || unicode.IsControl(r) || r == '\u2028' || r == '\u2029'
	}), " ")
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}
