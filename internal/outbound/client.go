// Package outbound is Docket's one HTTP client. It keeps URLs that users give
// away from private networks, and keeps their secret parts out of errors. It also
// holds the proxies and certificate authorities that the whole process uses.
package outbound

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/docket-project/docket/notify"
)

const (
	defaultTimeout     = 15 * time.Second
	defaultMaxResponse = 64 << 10
	maxHeaderBytes     = 64 << 10
	userAgent          = "Docket"
)

// Client makes requests, through the proxy if there is one, and follows no redirect. It is safe for concurrent use.
type Client struct {
	trusted bool
	allow   []netip.Prefix
	timeout time.Duration
	// Each scheme has a transport of its own, since a dialer cannot see the scheme.
	transports map[string]*http.Transport
	// forwarding connects only to HTTP_PROXY. It is nil without one.
	forwarding *http.Transport
	network    *network
}

// Request is one call. An empty Method is POST if there is a Body, and GET otherwise.
type Request struct {
	Method, URL string
	Header      http.Header
	Body        []byte
	// MaxResponse is how much of the answer is read. The default is 64 KiB.
	MaxResponse int64
	// Timeout, unless it is 0, takes the place of the 15 seconds that a call may last.
	Timeout time.Duration
}

// Response is an answer, of any status.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
	// Truncated says that the body went on past the request's MaxResponse.
	Truncated bool
	// forwarded says that a proxy carried the call in the clear, and so may have written the answer.
	forwarded bool
}

// New returns a client for URLs that users give: HTTPS to public addresses.
// Addresses in allow may be private, and may be reached over plain HTTP.
func New(allow []netip.Prefix) *Client { return current.newClient(false, allow) }

// Trusted returns a client without the address guard, for URLs that the operator configured.
func Trusted() *Client { return current.newClient(true, nil) }

func (n *network) newClient(trusted bool, allow []netip.Prefix) *Client {
	c := &Client{trusted: trusted, allow: slices.Clone(allow), timeout: defaultTimeout, network: n, transports: map[string]*http.Transport{}}
	for _, scheme := range []string{"http", "https"} {
		c.transports[scheme] = n.newTransport(func(ctx context.Context, _, address string) (net.Conn, error) { return c.dial(ctx, scheme, address) })
	}
	if p := n.proxies["http"]; p != nil {
		c.forwarding = n.newTransport(func(ctx context.Context, _, _ string) (net.Conn, error) { return p.dial(ctx, n.roots) })
		// The dialer has done any TLS, so the transport need only write requests as a proxy takes them.
		c.forwarding.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: addressOf(p.url)})
	}
	return c
}

func (n *network) newTransport(dial func(ctx context.Context, network, address string) (net.Conn, error)) *http.Transport {
	return &http.Transport{
		DialContext:            dial,
		ForceAttemptHTTP2:      true,
		TLSClientConfig:        &tls.Config{RootCAs: n.roots, MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout:    defaultTimeout,
		MaxIdleConns:           1024,
		MaxIdleConnsPerHost:    1024,
		IdleConnTimeout:        time.Minute,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DisableCompression:     true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: defaultTimeout},
	}
}

// Do makes one request. Any status is an answer, not an error. An error is a
// [*notify.Failure] that holds neither the URL's path nor its query. If the
// answer breaks off, the Response has what arrived. A call inside a database
// transaction is refused.
func (c *Client) Do(ctx context.Context, r Request) (Response, error) {
	if err := CheckNoTransaction(ctx); err != nil {
		return Response{}, err
	}
	if err := c.CheckURL(r.URL); err != nil {
		if _, blocked := errors.AsType[refusal](err); blocked {
			return Response{}, &notify.Failure{Cause: notify.CauseBlocked, Detail: err.Error()}
		}
		return Response{}, &notify.Failure{Cause: notify.CauseAddress, Detail: err.Error(), Permanent: true}
	}
	if r.Method == "" && len(r.Body) > 0 {
		r.Method = http.MethodPost
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(r.Timeout, c.timeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, r.Method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return Response{}, &notify.Failure{Cause: notify.CauseInternal, Detail: "The request's method is not valid."}
	}
	request.Header.Set("User-Agent", userAgent)
	// An empty key is not sent. It lets net/http repeat a POST that met a
	// connection just as the server closed it, which would otherwise cost an attempt.
	request.Header["Idempotency-Key"] = nil
	maps.Copy(request.Header, r.Header)

	var answer *http.Response
	forwarder := c.forwarder(request)
	if forwarder != nil {
		answer, err = c.forward(forwarder, request)
	} else {
		answer, err = c.transports[request.URL.Scheme].RoundTrip(request)
	}
	peer := request.URL.Host
	if c.network.proxyFor(request.URL.Scheme, addressOf(request.URL)) != nil {
		peer += " (by way of the proxy)"
	}
	if err != nil {
		return Response{}, explain(ctx, peer, err)
	}
	defer func() { _ = answer.Body.Close() }()
	limit := cmp.Or(max(r.MaxResponse, 0), defaultMaxResponse)
	body, err := io.ReadAll(io.LimitReader(answer.Body, limit+1))
	response := Response{Status: answer.StatusCode, Header: answer.Header, Body: body, forwarded: forwarder != nil}
	if int64(len(body)) > limit {
		response.Body, response.Truncated, err = body[:limit], true, nil
	}
	if forwarder != nil && response.Status >= 300 {
		response.Body = forwarder.redact(response.Body)
	}
	if err != nil {
		return response, explain(ctx, peer, err)
	}
	return response, nil
}
