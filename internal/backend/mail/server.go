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
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/xoauth2"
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
	// timeout, unless it is 0, replaces RFC 5321's for each step before the end of the mail.
	timeout time.Duration
	// spacing is the least time between mails, or 0.
	spacing time.Duration
	// tokens is set for XOAUTH2.
	tokens *xoauth2.Source
	// acceptedToken is the latest that the server took.
	acceptedToken atomic.Value
	hello         string
}

// parseServer quotes nothing from the URL until it is sure where the password ends.
func parseServer(raw string) (*server, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "smtp" && u.Scheme != "smtps" || u.Hostname() == "" ||
		strings.Trim(u.Path, "/") != "" || u.Fragment != "" || strings.Contains(u.RawQuery, "@") {
		return nil, errors.New("write it as smtp://user:password@host:587 or smtps://host:465, " +
			"and percent-encode any of / ? # % @ in the password or an option")
	}
	s := &server{host: u.Hostname(), implicitTLS: u.Scheme == "smtps", username: u.User.Username(), poolSize: 8}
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
	if s.tokens, err = xoauth2.FromOptions(options, u.User); err != nil {
		return nil, err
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
	s.tls.RootCAs = cmp.Or(s.tls.RootCAs, outbound.Roots())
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
	case "rate":
		s.spacing, err = parseRate(value)
		return err
	case "ca":
		certificates, err := os.ReadFile(value)
		if err != nil {
			return fmt.Errorf("the option ca must name a readable PEM file: %w", err)
		}
		if s.tls.RootCAs = x509.NewCertPool(); !s.tls.RootCAs.AppendCertsFromPEM(certificates) {
			return fmt.Errorf("the option ca must name a PEM file, but %s holds no certificate", value)
		}
	default:
		return fmt.Errorf("%.20q is not an option; use starttls, ca, pool, rate, timeout, token_url, client_id, client_secret or scope", name)
	}
	return nil
}

var ratePeriods = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "second": time.Second, "m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hour": time.Hour, "d": 24 * time.Hour, "day": 24 * time.Hour,
}

// parseRate returns the time between mails at a rate such as 30/m or 100/10m.
func parseRate(value string) (time.Duration, error) {
	count, unit, _ := strings.Cut(strings.ToLower(strings.ReplaceAll(value, " ", "")), "/")
	period := ratePeriods[unit]
	if period == 0 {
		period, _ = time.ParseDuration(unit)
	}
	n, err := strconv.Atoi(count)
	if err != nil || n < 1 || n > 1_000_000 || period < time.Second || period > 24*time.Hour {
		return 0, errors.New("the option rate must be a number of mails per s, m, h or d, such as 30/m")
	}
	// Mails that leave evenly arrive less so, and the server counts arrivals.
	return period / time.Duration(n) * 102 / 100, nil
}

func (s *server) loopback() bool {
	return outbound.IsLoopback(s.host)
}
