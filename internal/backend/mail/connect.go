package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/textproto"
	"time"

	"github.com/wneessen/go-mail/smtp"
)

// connection is a session that has greeted, secured and authenticated.
type connection struct {
	socket           net.Conn
	text             *textproto.Conn
	pipelining, utf8 bool
	used             time.Time
	server           *server
	// broken says that the session is in no state for another mail.
	broken bool
}

// connect returns a connection, or nil and the reason.
func (s *server) connect(ctx context.Context) (*connection, outcome) {
	c, result := s.dial(ctx)
	if errors.Is(result.err, errOldToken) {
		return s.dial(ctx)
	}
	return c, result
}

func (s *server) dial(ctx context.Context) (*connection, outcome) {
	socket, err := (&net.Dialer{Timeout: s.limit(dialTimeout)}).DialContext(ctx, "tcp", s.addr)
	if err != nil {
		return nil, outcome{step: stepConnect, err: err}
	}
	c := &connection{socket: socket, server: s}
	c.allow(s.limit(commandTimeout))
	defer c.watch(ctx)()
	if at, err := s.greet(ctx, c); err != nil {
		_ = socket.Close()
		return nil, outcome{step: at, err: err}
	}
	return c, outcome{}
}

func (s *server) greet(ctx context.Context, c *connection) (step, error) {
	stream := c.socket
	if s.implicitTLS {
		secured := tls.Client(stream, s.tls)
		if err := secured.Handshake(); err != nil {
			return stepTLS, err
		}
		stream = secured
	}
	client, err := smtp.NewClient(stream, s.host)
	if err == nil {
		err = client.Hello(s.hello)
	}
	if err != nil {
		return stepConnect, err
	}
	if !s.implicitTLS && s.startTLS != "off" {
		if offered, _ := client.Extension("STARTTLS"); !offered {
			return stepTLS, errors.New("it does not offer STARTTLS; to send in the clear, add ?starttls=off to DOCKET_SMTP_URL")
		}
		if err := client.StartTLS(s.tls); err != nil {
			return stepTLS, err
		}
	}
	if s.username != "" {
		c.allow(s.limit(commandTimeout))
		if err := s.authenticate(ctx, client); err != nil {
			return stepAuth, err
		}
	}
	c.text = client.Text
	c.pipelining, _ = client.Extension("PIPELINING")
	c.utf8, _ = client.Extension("SMTPUTF8")
	return stepConnect, nil
}

// watch closes the socket when ctx ends, which interrupts any read or write, until stop is called.
func (c *connection) watch(ctx context.Context) (stop func()) {
	cancel := context.AfterFunc(ctx, func() { _ = c.socket.Close() })
	return func() {
		if !cancel() {
			c.broken = true
		}
	}
}

// quit says goodbye without waiting for the answer.
func (c *connection) quit() {
	_ = c.socket.SetDeadline(time.Now().Add(time.Second))
	_ = c.text.PrintfLine("QUIT")
	_ = c.text.Close()
}
