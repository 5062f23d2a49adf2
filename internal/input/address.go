package input

import (
	"net/mail"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/invisible"
)

// CheckAddress refuses anything but one bare mail address.
func CheckAddress(field, address string) error {
	unseen := func(r rune) bool { return unicode.IsSpace(r) || invisible.Is(r) }
	if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address || len(address) > 254 || strings.ContainsFunc(address, unseen) {
		return notAddress(field, address)
	}
	return nil
}

func notAddress(field, text string) error {
	return fault.InvalidField(field, "%.80q is not a mail address such as name@example.org.", text)
}

// Address reads one bare mail address, without the invisible characters that came with it.
func Address(field, text string) (string, error) {
	address := invisible.Strip(text)
	return address, CheckAddress(field, address)
}

// plainPunctuation undoes what a word processor does to a typed address.
var plainPunctuation = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "\u00a0", " ", "\u202f", " ")

// Mailbox reads an address that may come with a name: "Desk, Library" <desk@example.org>.
func Mailbox(field, text string) (*mail.Address, error) {
	// A name keeps its invisible characters, which some scripts need.
	name, address := "", text
	if at := strings.LastIndexByte(text, '<'); at >= 0 && strings.HasSuffix(invisible.Strip(text), ">") {
		name, address = strings.TrimFunc(text[:at], func(r rune) bool { return unicode.IsSpace(r) || invisible.Is(r) }), text[at:]
	}
	spelled := name + " " + strings.Replace(invisible.Strip(address), "mailto:", "", 1)
	mailbox, err := mail.ParseAddress(spelled)
	if err != nil {
		mailbox, err = mail.ParseAddress(plainPunctuation.Replace(spelled))
	}
	if err != nil {
		return nil, notAddress(field, text)
	}
	mailbox.Address, err = Address(field, mailbox.Address)
	return mailbox, err
}

// SplitAddresses splits lists of addresses at the commas, semicolons and line ends
// that stand outside quotes and comments.
func SplitAddresses(lists ...string) (entries []string) {
	for _, list := range lists {
		var entry strings.Builder
		end := func() {
			if invisible.Strip(entry.String()) != "" {
				entries = append(entries, strings.TrimSpace(entry.String()))
			}
			entry.Reset()
		}
		closers, escaped := "", false
		for _, r := range list {
			switch {
			case escaped:
				escaped = false
			case r == '\\':
				escaped = true
			case closers != "":
				if strings.ContainsRune(closers, r) {
					closers = ""
				}
			case r == ',' || r == ';' || r == '\n':
				end()
				continue
			default:
				closers = map[rune]string{'"': `"`, '“': `”"`, '„': `“”"`, '(': ")"}[r]
			}
			entry.WriteRune(r)
		}
		end()
	}
	return entries
}
