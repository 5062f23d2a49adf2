package mail

import (
	"cmp"
	"time"
)

// The timeouts of RFC 5321, section 4.5.3.2.
const (
	commandTimeout = 5 * time.Minute
	// endTimeout is for the answer to the final dot. The server may have taken the
	// mail by then, so giving up sooner sends it twice. No option shortens it.
	endTimeout = 10 * time.Minute
)

const (
	dialTimeout = 30 * time.Second
	// mailTimeout bounds a whole attempt, with its wait for a connection.
	mailTimeout = 30 * time.Minute
)

// limit returns the time that one step before the final dot may take.
func (s *server) limit(usual time.Duration) time.Duration { return cmp.Or(s.timeout, usual) }

// allow gives the next step some time.
func (c *connection) allow(d time.Duration) { _ = c.socket.SetDeadline(time.Now().Add(d)) }
