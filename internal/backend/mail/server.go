package mail

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// server is what DOCKET_SMTP_URL says.
type server struct {
	host, addr         string
	username, password string
	implicitTLS        bool
	// startTLS is "required", "off", or "" to decide by the host.
	startTLS string
	tls      *tls.Config
	poolSize int
	timeout  time.Duration
	hello    string
}

// parseServer quotes nothing from the URL until it is sure where the password ends.
func parseServer(raw string) (*server, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "smtp" && u.Scheme != "smtps" || u.Hostname() == "" ||
		strings.Trim(u.Path, "/") != "" || u.Fragment != "" || strings.Contains(u.RawQuery, "@") {
		return nil, errors.New("write it as smtp://user:password@host:587 or smtps://host:465, " +
			"and percent-encode any of / ? # % @ in the password or an option")
	}
	s := &server{host: u.Hostname(), implicitTLS: u.Scheme == "smtps", username: u.User.Username(), poolSize: 8, timeout: 30 * time.Second}
	s.password, _ = u.User.Password()
	port := cmp.Or(u.Port(), map[string]string{"smtp": "587", "smtps": "465"}[u.Scheme])
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, errors.New("the port must be between 1 and 65535; 587 and 465 are usual")
	}
	s.addr = net.JoinHostPort(s.host, port)
	s.tls = &tls.Config{ServerName: s.host, MinVersion: tls.VersionTLS12}
	options, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, errors.New("its options cannot be read; write them as ?pool=8&timeout=30s")
	}
	for name := range options {
		if err := s.setOption(name, options.Get(name)); err != nil {
			return nil, err
		}
	}
	// A loopback server's certificate is seldom valid, and there is nobody to listen in.
	if s.startTLS == "" && s.loopback() && s.tls.RootCAs == nil {
		s.startTLS = "off"
	}
	return s, nil
}

func (s *server) setOption(name, value string) (err error) {
	switch name {
	case "starttls":
		if s.startTLS = value; s.implicitTLS || value != "required" && value != "off" {
			return errors.New("the option starttls is for smtp:// only; set it to required or off")
		}
	case "pool":
		if s.poolSize, err = strconv.Atoi(value); err != nil || s.poolSize < 1 || s.poolSize > 256 {
			return errors.New("the option pool must be a number of connections from 1 to 256")
		}
	case "timeout":
		if s.timeout, err = time.ParseDuration(value); err != nil || s.timeout <= 0 {
			return errors.New("the option timeout must be a duration such as 30s")
		}
	case "ca":
		certificates, err := os.ReadFile(value)
		if err != nil {
			return fmt.Errorf("the option ca must name a readable PEM file: %w", err)
		}
		if s.tls.RootCAs = x509.NewCertPool(); !s.tls.RootCAs.AppendCertsFromPEM(certificates) {
			return fmt.Errorf("the option ca must name a PEM file, but %s holds no certificate", value)
		}
	default:
		return fmt.Errorf("%.20q is not an option; use starttls, ca, pool or timeout", name)
	}
	return nil
}

func (s *server) loopback() bool {
	return strings.EqualFold(s.host, "localhost") || net.ParseIP(s.host).IsLoopback()
}
