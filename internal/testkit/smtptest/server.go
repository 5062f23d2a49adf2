// Package smtptest runs a real SMTP server on loopback, for tests, benchmarks and fault tools.
package smtptest

import (
	"cmp"
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"
)

// Options shape a server. The zero value is a plain one on a free port.
type Options struct {
	// Addr is where to listen. The default is a free port on 127.0.0.1.
	Addr string
	// StartTLS offers STARTTLS, and takes no mail without it.
	StartTLS bool
	// ImplicitTLS speaks TLS from the first byte.
	ImplicitTLS bool
	// Username and Password, if set, must be given by AUTH PLAIN.
	Username, Password string
	// AuthLogin offers AUTH LOGIN instead, as some large providers do.
	AuthLogin bool
	// Token, if set, says whether Username may log in with a token. Only XOAUTH2 is offered then.
	Token func(token string) bool
	// Limits make it as strict as a real relay.
	Limits
	// NoSMTPUTF8 leaves that extension out.
	NoSMTPUTF8 bool
	// CountOnly keeps no messages, so that memory stays flat.
	CountOnly bool
	// OnMessage sees each message before the server acknowledges it, also with
	// CountOnly. It is called from many goroutines.
	OnMessage func(Message)
}

// Server is a running SMTP server. Its methods are safe for concurrent use.
type Server struct {
	options Options
	addr    string
	tls     *tls.Config
	caFile  string

	count, connections, failedLogins, throttled atomic.Int64

	mu       sync.Mutex
	listener *listener // nil while down
	refusals map[string]*smtp.SMTPError
	resume   chan struct{} // nil unless hanging
	throttle throttle
	messages []Message
	// taken has the times at which the latest mails passed the rate limit.
	taken   []time.Time
	arrived chan struct{} // closed and replaced at each message
}

// Start runs a server until [Server.Close].
func Start(options Options) (*Server, error) {
	s := &Server{options: options, refusals: map[string]*smtp.SMTPError{}, arrived: make(chan struct{})}
	var err error
	if options.StartTLS || options.ImplicitTLS {
		if s.tls, s.caFile, err = selfSigned(); err != nil {
			return nil, err
		}
	}
	if err := s.listen(cmp.Or(options.Addr, "127.0.0.1:0")); err != nil {
		s.Close()
		return nil, err
	}
	s.addr = s.listener.Addr().String()
	return s, nil
}

// New runs a plain server until the test ends.
func New(t testing.TB) *Server {
	t.Helper()
	return NewWith(t, Options{})
}

// NewWith is [New] with options.
func NewWith(t testing.TB, options Options) *Server {
	t.Helper()
	s, err := Start(options)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func (s *Server) listen(addr string) error {
	socket, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	l := &listener{Listener: socket, accepted: &s.connections, open: map[net.Conn]bool{}, closed: make(chan struct{})}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		return &session{server: s, conn: conn, listener: l}, nil
	}))
	server.Domain = "localhost"
	server.MaxLineLength = 1000
	server.AllowInsecureAuth = s.tls == nil
	server.EnableSMTPUTF8 = !s.options.NoSMTPUTF8
	server.ErrorLog = log.New(io.Discard, "", 0)
	var source net.Listener = l
	if s.options.ImplicitTLS {
		source = tls.NewListener(l, s.tls)
	} else {
		server.TLSConfig = s.tls
	}
	s.listener = l
	go func() { _ = server.Serve(source) }() // It ends when the listener closes.
	return nil
}

// Addr returns host:port.
func (s *Server) Addr() string { return s.addr }

// URL returns a value for DOCKET_SMTP_URL, with the credentials and CA file that the server needs.
func (s *Server) URL() string {
	u := url.URL{Scheme: "smtp", Host: s.addr}
	if s.options.ImplicitTLS {
		u.Scheme = "smtps"
	}
	if s.options.Username != "" {
		u.User = url.UserPassword(s.options.Username, s.options.Password)
	}
	if s.caFile != "" {
		u.RawQuery = url.Values{"ca": {s.caFile}}.Encode()
	}
	return u.String()
}

// Down closes the port and drops every connection, as a crash would. Messages are kept.
func (s *Server) Down() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		s.listener.shut()
		s.listener = nil
	}
}

// Up listens again on the same port. It panics if the port stays taken.
func (s *Server) Up() {
	s.mu.Lock()
	defer s.mu.Unlock()
	// Some client may have been given the free port as its own for a moment.
	for deadline := time.Now().Add(10 * time.Second); s.listener == nil; {
		if err := s.listen(s.addr); err != nil {
			if time.Now().After(deadline) {
				panic("smtptest: " + err.Error())
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
}

// Close stops the server for good.
func (s *Server) Close() {
	s.Down()
	if s.caFile != "" {
		_ = os.Remove(s.caFile)
	}
}

// Refuse answers MAIL or RCPT for this address with the code. Code 0 accepts it again.
func (s *Server) Refuse(address string, code int) {
	text := "Try again later"
	if code >= 500 {
		text = "5.1.1 No such mailbox"
	}
	s.RefuseWith(address, code, text)
}

// RefuseWith is [Server.Refuse] with the reply's text, such as "5.7.1 Relay access denied".
func (s *Server) RefuseWith(address string, code int, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if address = strings.ToLower(address); code == 0 {
		delete(s.refusals, address)
	} else {
		s.refusals[address] = &smtp.SMTPError{Code: code, EnhancedCode: smtp.NoEnhancedCode, Message: text}
	}
}

// Hang makes the server leave MAIL unanswered, until Hang(false).
func (s *Server) Hang(hang bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case hang && s.resume == nil:
		s.resume = make(chan struct{})
	case !hang && s.resume != nil:
		close(s.resume)
		s.resume = nil
	}
}

// Connections returns how many connections the server has accepted.
func (s *Server) Connections() int { return int(s.connections.Load()) }
