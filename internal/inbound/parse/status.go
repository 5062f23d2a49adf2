package parse

import (
	"strings"

	"github.com/docket-project/docket/internal/mailstatus"
)

// NoSuchAddress reports whether the mail failed because its address does not exist.
func (o Outcome) NoSuchAddress() bool {
	return o.Action == Failed && mailstatus.NoSuchAddress(o.Status, o.Words)
}

// Summary is the server's words, with the status if they lack it and it adds anything.
func (o Outcome) Summary() string {
	switch {
	case o.Words == "" && o.Status == "":
		return "The server gave no reason."
	case strings.Contains(o.Words, o.Status), o.Words != "" && strings.HasSuffix(o.Status, ".0.0"):
		return o.Words
	}
	return strings.TrimSpace(o.Status + " " + o.Words)
}
