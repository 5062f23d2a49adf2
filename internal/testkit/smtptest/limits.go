package smtptest

import (
	"cmp"
	"slices"
	"time"

	"github.com/emersion/go-smtp"
)

// Limits are what real relays impose. The zero value imposes none.
type Limits struct {
	// Rate is how many mails it takes in any Window, by default a second. It
	// refuses more after their final dot, as Amazon SES does.
	Rate   int
	Window time.Duration
	// MaxConnections is how many may be open, idle ones too, before it refuses a mail as Microsoft 365 does.
	MaxConnections int
	// Delay says how long it takes to answer a mail's final dot. It has kept the mail by then.
	Delay func(Message) time.Duration
}

var (
	errTooFast = &smtp.SMTPError{Code: 454, EnhancedCode: smtp.NoEnhancedCode, Message: "Throttling failure: Maximum sending rate exceeded."}
	errCrowded = &smtp.SMTPError{Code: 432, EnhancedCode: smtp.EnhancedCode{4, 3, 2}, Message: "Concurrent connections limit exceeded."}
)

// admit applies the limits to a mail that has been read.
func (s *Server) admit(by *listener) (err error) {
	limits := s.options.Limits
	if limits.MaxConnections > 0 && by.opened() > limits.MaxConnections {
		s.throttled.Add(1)
		return errCrowded
	}
	if limits.Rate == 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taken = slices.DeleteFunc(s.taken, func(at time.Time) bool { return time.Since(at) >= cmp.Or(limits.Window, time.Second) })
	if len(s.taken) >= limits.Rate {
		s.throttled.Add(1)
		return errTooFast
	}
	s.taken = append(s.taken, time.Now())
	return nil
}

// Throttled returns how many mails the limits have refused.
func (s *Server) Throttled() int { return int(s.throttled.Load()) }

// FailedLogins returns how many logins the server has refused.
func (s *Server) FailedLogins() int { return int(s.failedLogins.Load()) }
