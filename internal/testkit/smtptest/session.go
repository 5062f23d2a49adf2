package smtptest

import (
	"io"
	"net"
	"slices"
	"strings"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

type session struct {
	server *Server
	conn   *smtp.Conn
	down   <-chan struct{}

	authenticated bool
	from          string
	to            []string
	utf8          bool
}

func (s *session) AuthMechanisms() []string {
	if s.server.options.Username == "" {
		return nil
	}
	if s.server.options.AuthLogin {
		return []string{sasl.Login}
	}
	return []string{sasl.Plain}
}

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	check := func(_, username, password string) error {
		if username != s.server.options.Username || password != s.server.options.Password {
			return smtp.ErrAuthFailed
		}
		s.authenticated = true
		return nil
	}
	switch {
	case !slices.Contains(s.AuthMechanisms(), mechanism):
		return nil, smtp.ErrAuthUnknownMechanism
	case mechanism == sasl.Login:
		return &login{check: check}, nil
	}
	return sasl.NewPlainServer(check), nil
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
		case <-s.down:
			return net.ErrClosed
		}
	}
	if _, secure := s.conn.TLSConnectionState(); s.server.tls != nil && !secure {
		return &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: "Issue STARTTLS first"}
	}
	if s.server.options.Username != "" && !s.authenticated {
		return &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: "Authentication required"}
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
		s.server.count.Add(1)
		return nil
	}
	raw, err := io.ReadAll(r)
	if err != nil {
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
	return nil
}

func (s *session) Reset() { s.from, s.to = "", nil }

func (s *session) Logout() error { return nil }
