package outbound

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/docket-project/docket/notify"
)

// proxy is what HTTPS_PROXY or HTTP_PROXY says.
type proxy struct {
	variable string
	url      *url.URL
}

// parseProxy quotes nothing of the value, which may hold a password.
func parseProxy(variable, value string) (*proxy, error) {
	if !strings.Contains(value, "://") {
		value = "http://" + value
	}
	u, err := url.Parse(value)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/") != "" || strings.ContainsAny(value, "?#") {
		return nil, fmt.Errorf(`%s must look like http://user:password@proxy.example.org:3128; percent-encode any of / ? # %% \ and space in the user or password`, variable)
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("%s must begin with http:// or https://; Docket does not speak SOCKS", variable)
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return nil, fmt.Errorf("%s needs a port between 1 and 65535", variable)
	}
	return &proxy{variable, u}, nil
}

// credentials returns the user and password as the Basic scheme writes them, or "".
func (p *proxy) credentials() string {
	if p.url.User == nil {
		return ""
	}
	password, _ := p.url.User.Password()
	return base64.StdEncoding.EncodeToString([]byte(p.url.User.Username() + ":" + password))
}

// proxyError is a failure at the proxy, of which the receiver knows nothing. Its
// text is shown to subscribers, so it holds neither the proxy's address nor its page.
type proxyError struct {
	cause notify.Cause
	// status is the proxy's answer, or 0.
	status int
	text   string
}

func (e *proxyError) Error() string { return e.text }

// dial connects to the proxy itself, whose address the guard does not judge.
func (p *proxy) dial(ctx context.Context, roots *x509.CertPool) (conn net.Conn, err error) {
	dialer := &net.Dialer{Timeout: defaultTimeout}
	if p.url.Scheme == "https" {
		secure := tls.Dialer{NetDialer: dialer, Config: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}
		conn, err = secure.DialContext(ctx, "tcp", addressOf(p.url))
	} else {
		conn, err = dialer.DialContext(ctx, "tcp", addressOf(p.url))
	}
	if err != nil {
		return nil, p.unreachable(ctx, err)
	}
	return conn, nil
}

func (p *proxy) unreachable(ctx context.Context, err error) error {
	failure := explain(ctx, "the proxy", err)
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		failure.Detail = "The proxy's name could not be resolved."
	}
	return &proxyError{cause: failure.Cause, text: fmt.Sprintf("%s%s An operator can check %s.", strings.ToUpper(failure.Detail[:1]), failure.Detail[1:], p.variable)}
}

// tunnel asks the proxy to CONNECT to a host:port.
func (p *proxy) tunnel(ctx context.Context, roots *x509.CertPool, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, defaultTimeout)
	defer cancel()
	conn, err := p.dial(ctx, roots)
	if err != nil {
		return nil, err
	}
	connect := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{"User-Agent": {userAgent}}}
	p.authorize(connect.Header)
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	var answer *http.Response
	// In TLS and HTTP the client speaks first, so the buffer takes nothing of the tunnel's.
	if err = connect.Write(conn); err == nil {
		answer, err = http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxHeaderBytes)), connect) //nolint:bodyclose // The body is the tunnel.
	}
	switch {
	case !stop() || err != nil:
		err = p.unreachable(ctx, errors.Join(err, ctx.Err()))
	case answer.StatusCode/100 != 2:
		err = p.refused(address, answer)
	default:
		return conn, nil
	}
	_ = conn.Close()
	return nil, err
}

func (p *proxy) authorize(h http.Header) {
	if credentials := p.credentials(); credentials != "" {
		h.Set("Proxy-Authorization", "Basic "+credentials)
	}
}

var (
	squidError  = regexp.MustCompile(`^ERR_[A-Z_]{1,40}`)
	statusError = regexp.MustCompile(`;\s*error=([a-z_]{1,40})`)
)

// errorCode returns the word by which a proxy marks an answer as its own: Squid's, or that of RFC 9209.
func errorCode(h http.Header) string {
	if found := statusError.FindStringSubmatch(strings.Join(h.Values("Proxy-Status"), ",")); found != nil {
		return found[1]
	}
	return squidError.FindString(h.Get("X-Squid-Error"))
}

// refused explains an answer that is the proxy's own.
func (p *proxy) refused(address string, answer *http.Response) *proxyError {
	e := &proxyError{cause: notify.CauseConnection, status: answer.StatusCode}
	words := strings.TrimSpace(fmt.Sprintf("%d %s", e.status, http.StatusText(e.status)))
	if code := errorCode(answer.Header); code != "" {
		words += ", " + code
	}
	offered := strings.ToLower(strings.Join(answer.Header.Values("Proxy-Authenticate"), ","))
	switch {
	case e.status == http.StatusProxyAuthRequired && offered != "" && !strings.Contains(offered, "basic"):
		e.text = fmt.Sprintf("The proxy asks for a login other than Basic, which is the only one that Docket has (%s).", words)
	case e.status == http.StatusProxyAuthRequired && p.url.User == nil:
		e.text = fmt.Sprintf("The proxy asks for a user name and password (%s). An operator can add them to %s.", words, p.variable)
	case e.status == http.StatusProxyAuthRequired:
		e.text = fmt.Sprintf("The proxy refused Docket's user name and password (%s). An operator can correct them in %s.", words, p.variable)
	case e.status >= 500:
		e.text = fmt.Sprintf("The proxy got no answer from %s (%s).", address, words)
	default:
		e.cause = notify.CauseBlocked
		e.text = fmt.Sprintf("The proxy does not let Docket reach %s (%s). An operator can allow it there, or list it in NO_PROXY.", address, words)
	}
	return e
}

// redact takes the credentials out of a page, since a proxy's may repeat the call's headers.
func (p *proxy) redact(page []byte) []byte {
	password, _ := p.url.User.Password()
	encoded := p.credentials()
	for _, secret := range []string{encoded, url.QueryEscape(encoded), password} {
		if secret != "" {
			page = bytes.ReplaceAll(page, []byte(secret), []byte("[secret]"))
		}
	}
	return page
}

// ProxyCheck is what [CheckProxies] found of one proxy. It holds no credentials.
type ProxyCheck struct {
	// Variable is the proxy's setting as it is spelled, and Address its host:port.
	Variable, Address string
	// Detail says what the proxy did, if Err is nil.
	Detail string
	Err    error
}

// CheckProxies asks each proxy for a tunnel to a name that cannot exist. That shows whether
// it answers and takes Docket's credentials, and reaches nobody. Without a proxy it returns nothing.
func CheckProxies(ctx context.Context) []ProxyCheck { return current.checkProxies(ctx) }

func (n *network) checkProxies(ctx context.Context) (checks []ProxyCheck) {
	for _, scheme := range []string{"https", "http"} {
		p := n.proxies[scheme]
		if p == nil {
			continue
		}
		check := ProxyCheck{Variable: p.variable, Address: addressOf(p.url), Detail: "It answers."}
		conn, err := p.tunnel(ctx, n.roots, "docket.invalid:443")
		switch failed, _ := errors.AsType[*proxyError](err); {
		case err == nil:
			_ = conn.Close()
		case failed.status == 0 || failed.status == http.StatusProxyAuthRequired:
			check.Detail, check.Err = "", err
		case p.url.User != nil && failed.status < 500:
			check.Detail = fmt.Sprintf("It answers. Its rules refused the test (%d), perhaps before it looked at the password.", failed.status)
		case p.url.User != nil:
			check.Detail = "It answers, and takes the user name and password."
		}
		checks = append(checks, check)
	}
	return checks
}
