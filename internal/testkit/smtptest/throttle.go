package smtptest

import (
	"fmt"
	"time"

	"github.com/emersion/go-smtp"
)

// Throttle makes the server take one mail in each interval, and answer MAIL for the
// others with 421 or 451. After a 421 it hangs up, as RFC 5321 says. Code 0 ends that.
func (s *Server) Throttle(code int, interval time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.throttle = throttle{code: code, interval: interval}
}

type throttle struct {
	code     int
	interval time.Duration
	last     time.Time
}

func (s *session) throttled() error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	t := &s.server.throttle
	if t.code == 0 || time.Since(t.last) >= t.interval {
		t.last = time.Now()
		return nil
	}
	s.server.throttled.Add(1)
	refusal := &smtp.SMTPError{Code: t.code, EnhancedCode: smtp.EnhancedCode{4, 7, 500}, Message: "Server busy. Please try again later."}
	if t.code == 421 {
		_, _ = fmt.Fprint(s.conn.Conn(), "421 4.4.2 Message submission rate for this client has exceeded the configured limit\r\n") // the client may have gone
		_ = s.conn.Conn().Close()
	}
	return refusal
}
