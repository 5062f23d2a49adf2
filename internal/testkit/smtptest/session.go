package smtptest

import (
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

type session struct {
	server   *Server
	conn     *smtp.Conn
	listener *listener

	authenticated bool
	from          string
	to            []string
	utf8          bool
}

func (s *session) AuthMechanisms() []string {
	if s.server.options.Username == "" {
		return nil
	}
	if s.server.options.Token != nil {
		return []string{"XOAUTH2"}
	}
	if s.server.options.AuthLogin {
		return []string{sasl.Login}
	}
	return []string{sasl.Plain}
}

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	check := func(_, username, password string) error {
		if username != s.server.options.Username || password != s.server.options.Password {
			s.server.failedLogins.Add(1)
			return smtp.ErrAuthFailed
		}
		s.authenticated = true
		return nil
	}
	switch {
	case !slices.Contains(s.AuthMechanisms(), mechanism):
		return nil, smtp.ErrAuthUnknownMechanism
	case s.server.options.Token != nil:
		return &bearer{session: s}, nil
	case mechanism == sasl.Login:
		return &login{check: check}, nil
	}
	return sasl.NewPlainServer(check), nil
}

// bearer is the server's half of AUTH XOAUTH2. As Google's does, it explains a refusal in a challenge first.
type bearer struct {
	*session
	refused bool
}

func (b *bearer) Next(response []byte) (challenge []byte, done bool, err error) {
	if b.refused {
		b.server.failedLogins.Add(1)
		return nil, true, smtp.ErrAuthFailed
	}
	token, named := strings.CutPrefix(string(response), "user="+b.server.options.Username+"\x01auth=Bearer ")
	token, ended := strings.CutSuffix(token, "\x01\x01")
	if b.authenticated = named && ended && b.server.options.Token(token); b.authenticated {
		return nil, true, nil
	}
	b.refused = true
	return []byte(`{"status":"401","schemes":"bearer"}`), false, nil
}

// login is the server's half of AUTH LOGIN, which the library lacks.
type login struct {
	check    sasl.PlainAuthenticator
	username string
}

func (l *login) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case l.username != "":
		return nil, true, l.check("", l.username, string(response))
	case len(response) == 0:
		return []byte("Username:"), false, nil
	}
	l.username = string(response)
	return []byte("Password:"), false, nil
}

func (s *session) Mail(from string, options *smtp.MailOptions) error {
	s.server.mu.Lock()
	resume := s.server.resume
	s.server.mu.Unlock()
	if resume != nil {
		select {
		case <-resume:
		case <-s.listener.closed:
			return net.ErrClosed
		}
	}
	if _, secure := s.conn.TLSConnectionState(); s.server.tls != nil && !secure {
		return &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: "Issue STARTTLS first"}
	}
	if s.server.options.Username != "" && !s.authenticated {
		return &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: "Authentication required"}
	}
	if err := s.throttled(); err != nil {
		return err
	}
	s.from, s.utf8 = from, options.UTF8
	return s.check(from)
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if err := s.check(to); err != nil {
		return err
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) check(address string) error {
	if !s.utf8 && strings.ContainsFunc(address, func(r rune) bool { return r > '~' }) {
		return &smtp.SMTPError{Code: 553, EnhancedCode: smtp.EnhancedCode{5, 6, 7}, Message: "The address needs SMTPUTF8"}
	}
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if refusal, refused := s.server.refusals[strings.ToLower(address)]; refused {
		return refusal
	}
	return nil
}

func (s *session) Data(r io.Reader) error {
	options := s.server.options
	if options.CountOnly && options.OnMessage == nil {
		if _, err := io.Copy(io.Discard, r); err != nil {
			return err
		}
		if err := s.server.admit(s.listener); err != nil {
			return err
		}
		s.server.count.Add(1)
		return nil
	}
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	if err := s.server.admit(s.listener); err != nil {
		return err
	}
	message, err := Parse(raw)
	if err != nil {
		return err
	}
	message.From, message.To = s.from, s.to
	if options.OnMessage != nil {
		options.OnMessage(message)
	}
	s.server.keep(message)
	if options.Delay != nil {
		select {
		case <-time.After(options.Delay(message)):
		case <-s.listener.closed:
		}
	}
	return nil
}

func (s *session) Reset() { s.from, s.to = "", nil }

func (s *session) Logout() error { return nil }
