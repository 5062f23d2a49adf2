package mailbox

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/emersion/go-sasl"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/xoauth2"
)

// server is what DOCKET_IMAP_URL says.
type server struct {
	// name is the URL without password and options.
	name, addr, folder    string
	username, password    string
	tokens                *xoauth2.Source
	implicitTLS, startTLS bool
	tls                   *tls.Config
	poll, timeout         time.Duration
	expunge               bool
}

// parseServer quotes nothing from the URL until it is sure where the password ends.
func parseServer(raw string) (*server, error) {
	u, err := url.Parse(strings.TrimSpace(raw))
	if err != nil || u.Scheme != "imap" && u.Scheme != "imaps" || u.Hostname() == "" || u.User.Username() == "" ||
		u.Fragment != "" || strings.Contains(u.RawQuery+u.Path, "@") {
		return nil, errors.New("write it as imaps://user:password@host/INBOX, or imap:// for STARTTLS, " +
			"and percent-encode any of / ? # % @ in the user, the password or an option")
	}
	s := &server{
		folder: cmp.Or(strings.Trim(u.Path, "/"), "INBOX"), username: u.User.Username(), implicitTLS: u.Scheme == "imaps",
		tls: &tls.Config{ServerName: u.Hostname(), RootCAs: outbound.Roots(), MinVersion: tls.VersionTLS12}, poll: 5 * time.Second, timeout: 2 * time.Minute,
	}
	port := cmp.Or(u.Port(), map[string]string{"imap": "143", "imaps": "993"}[u.Scheme])
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, errors.New("the port must be between 1 and 65535; 993 and 143 are usual")
	}
	s.addr = net.JoinHostPort(u.Hostname(), port)
	s.name = (&url.URL{Scheme: u.Scheme, User: url.User(s.username), Host: s.addr, Path: "/" + s.folder}).String()
	options, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, errors.New("its options cannot be read; write them as ?poll=30s&expunge=true")
	}
	if s.tokens, err = xoauth2.FromOptions(options, u.User); err != nil {
		return nil, err
	}
	if s.password, _ = u.User.Password(); s.password == "" && s.tokens == nil {
		return nil, errors.New("it needs a password, or the options token_url, client_id and client_secret")
	}
	// A loopback server's certificate is seldom valid, and there is nobody to listen in.
	loopback := outbound.IsLoopback(u.Hostname())
	s.startTLS = !s.implicitTLS && (!loopback || options.Has("ca"))
	for name := range options {
		if err := s.setOption(name, options.Get(name)); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *server) setOption(name, value string) (err error) {
	switch name {
	case "starttls":
		if s.startTLS = value == "required"; s.implicitTLS || !s.startTLS && value != "off" {
			return errors.New("the option starttls is for imap:// only; set it to required or off")
		}
	case "poll":
		if s.poll, err = time.ParseDuration(value); err != nil || s.poll < 10*time.Millisecond || s.poll > longestPoll {
			return errors.New("the option poll must be a duration such as 30s, up to 15m")
		}
	case "timeout":
		if s.timeout, err = time.ParseDuration(value); err != nil || s.timeout <= 0 {
			return errors.New("the option timeout must be a duration such as 2m")
		}
	case "expunge":
		if s.expunge, err = strconv.ParseBool(value); err != nil {
			return errors.New("the option expunge must be true or false")
		}
	case "ca":
		certificates, err := os.ReadFile(value)
		if s.tls.RootCAs = x509.NewCertPool(); err != nil || !s.tls.RootCAs.AppendCertsFromPEM(certificates) {
			return fmt.Errorf("the option ca must name a readable PEM file of certificates, which %s is not", value)
		}
	default:
		return fmt.Errorf("%.20q is not an option; use starttls, ca, poll, timeout, expunge, token_url, client_id, client_secret or scope", name)
	}
	return nil
}

// errLogin marks a refusal of the credentials. Repeated quickly, it gets accounts locked.
var errLogin = errors.New("the login was refused")

// connect greets the server, and logs in. The connection ends with ctx.
func (s *server) connect(ctx context.Context) (client *imapclient.Client, err error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.addr)
	if err != nil {
		return nil, fmt.Errorf("connecting: %w", err)
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	switch {
	case s.implicitTLS:
		secure := tls.Client(conn, s.tls)
		if err = secure.HandshakeContext(ctx); err == nil {
			client = imapclient.New(secure, nil)
		}
	case s.startTLS:
		client, err = imapclient.NewStartTLS(conn, &imapclient.Options{TLSConfig: s.tls})
	default:
		client = imapclient.New(conn, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("setting up TLS: %w", err)
	}
	if err := client.WaitGreeting(); err != nil {
		return nil, fmt.Errorf("waiting for the greeting: %w", err)
	}
	return client, s.login(ctx, client)
}

func (s *server) login(ctx context.Context, client *imapclient.Client) (err error) {
	secret := s.password
	switch {
	case s.tokens != nil:
		if secret, err = s.tokens.Token(ctx); errors.Is(err, xoauth2.ErrRefused) {
			return fmt.Errorf("%w: %w", errLogin, err)
		} else if err != nil {
			return err
		}
		if err = client.Authenticate(bearer(xoauth2.Response(s.username, secret))); err != nil {
			s.tokens.Forget()
		}
	case client.Caps().Has(imap.AuthCap(sasl.Plain)): // unlike LOGIN, it is defined for any characters
		err = client.Authenticate(sasl.NewPlainClient("", s.username, secret))
	default:
		err = client.Login(s.username, secret).Wait()
	}
	if err == nil {
		return nil
	}
	words := err.Error()
	for _, hidden := range []string{"\x00" + s.username + "\x00" + secret, string(xoauth2.Response(s.username, secret))} {
		words = strings.ReplaceAll(words, base64.StdEncoding.EncodeToString([]byte(hidden)), "[secret]")
	}
	words = input.Storable(strings.ReplaceAll(words, secret, "[secret]"), maxProblem)
	if refusal, ok := errors.AsType[*imap.Error](err); ok && refusal.Code != imap.ResponseCodeUnavailable {
		return fmt.Errorf("%w: %s", errLogin, words)
	}
	return fmt.Errorf("logging in: %s", words)
}

// bearer is the SASL client for XOAUTH2.
type bearer []byte

func (b bearer) Start() (mechanism string, response []byte, err error) {
	return xoauth2.Mechanism, b, nil
}

// Next acknowledges the challenge in which a server explains its refusal.
func (bearer) Next([]byte) ([]byte, error) { return []byte{}, nil }
