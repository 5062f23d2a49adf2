package destination

import "github.com/docket-project/docket/notify"

// Kind is what is wrong with a destination.
type Kind int

// The kinds of trouble.
const (
	// Down is a destination that takes no message now, whoever it is for.
	Down Kind = iota
	// Denied is a refusal of Docket's credentials. Repeating it may lock the account.
	Denied
	// Busy asks for fewer calls a second.
	Busy
	// Crowded asks for fewer calls at once.
	Crowded
)

// Trouble is a failure of the destination, not of the message that met it. Its
// detail is shown on other people's deliveries, so it names no recipient.
type Trouble struct {
	*notify.Failure
	Kind Kind
}

func (t *Trouble) Unwrap() error { return t.Failure }

// Throttles reports whether the destination only said to slow down. A nil Trouble does not.
func (t *Trouble) Throttles() bool { return t != nil && t.Kind >= Busy }
