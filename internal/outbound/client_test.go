package outbound

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

type testServer struct {
	*httptest.Server
	connections atomic.Int64
}

func unstarted(t testing.TB, handle http.HandlerFunc) *testServer {
	s := &testServer{Server: httptest.NewUnstartedServer(handle)}
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.connections.Add(1)
		}
	}
	t.Cleanup(s.Close)
	return s
}

func serve(t testing.TB, handle http.HandlerFunc) *testServer {
	s := unstarted(t, handle)
	s.Start()
	return s
}

func loopback() *Client { return allowing("127.0.0.0/8", "::1/128") }

func failureOf(t *testing.T, err error) *notify.Failure {
	t.Helper()
	var failed *notify.Failure
	require.ErrorAs(t, err, &failed)
	return failed
}

func TestRequestArrivesAsGiven(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, keyed := r.Header["Idempotency-Key"]
		_, _ = fmt.Fprintln(w, r.Method, r.RequestURI, r.UserAgent(), r.Header.Get("X-A"), r.ContentLength, string(body), keyed)
	})
	response, err := loopback().Do(t.Context(), Request{Method: "PUT", URL: server.URL + "/a%2Fb?c=d", Header: http.Header{"X-A": {"b"}}, Body: []byte("{}")})
	require.NoError(t, err)
	require.Equal(t, "PUT /a%2Fb?c=d Docket b 2 {} false\n", string(response.Body))
}

func TestEndlessAnswerIsCapped(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = io.WriteString(w, strings.Repeat("é\x00", 1000))
		}
	})
	for limit, want := range map[int64]int{0: 64 << 10, 10: 10} {
		response, err := loopback().Do(t.Context(), Request{URL: server.URL, MaxResponse: limit})
		require.NoError(t, err)
		require.Len(t, response.Body, want)
		require.True(t, response.Truncated)
	}
	receipt, err := loopback().Deliver(t.Context(), Request{URL: server.URL})
	require.NoError(t, err)
	require.Equal(t, strings.Repeat("é", 171), receipt.Response)
}

func TestFailureHasItsCauseAndNoPath(t *testing.T) {
	silent := serve(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	hangsUp := serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	echoes := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = fmt.Fprintf(conn, "%s\r\n\r\n", r.RequestURI)
			_ = conn.Close()
		}
	})
	selfSigned := unstarted(t, func(http.ResponseWriter, *http.Request) {})
	selfSigned.StartTLS()
	for url, want := range map[string]notify.Cause{
		silent.URL: notify.CauseTimeout, hangsUp.URL: notify.CauseConnection, echoes.URL: notify.CauseConnection,
		selfSigned.URL: notify.CauseTLS, "https://" + hangsUp.Listener.Addr().String(): notify.CauseTLS,
	} {
		c := loopback()
		if url == silent.URL {
			c.timeout = 50 * time.Millisecond
		}
		_, err := c.Deliver(t.Context(), Request{URL: url + "/s3cret?s3cret"})
		failed := failureOf(t, err)
		require.Equal(t, want, failed.Cause, failed.Detail)
		require.False(t, failed.Permanent)
		require.NotContains(t, failed.Detail, "s3cret")
	}
}

func TestConcurrentSendsKeepTheirConnections(t *testing.T) {
	const senders, rounds = 64, 10
	for _, protocol := range []string{"http", "https", "h2"} {
		t.Run(protocol, func(t *testing.T) {
			// No answer leaves until a whole round is in flight.
			var arrived atomic.Int64
			release := make(chan struct{}, senders)
			server, c := unstarted(t, func(w http.ResponseWriter, r *http.Request) {
				if arrived.Add(1)%senders == 0 {
					for range senders {
						release <- struct{}{}
					}
				}
				select {
				case <-release:
				case <-t.Context().Done():
				}
				w.WriteHeader(http.StatusAccepted)
				_, _ = io.WriteString(w, r.Proto+strings.Repeat(" ", 5000))
			}), loopback()
			if server.EnableHTTP2 = protocol == "h2"; protocol == "http" {
				server.Start()
			} else {
				server.StartTLS()
				c.transports["https"].TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
				c.transports["https"].TLSClientConfig.RootCAs.AddCert(server.Certificate())
			}
			for range rounds {
				errs, receipts := make([]error, senders), make([]notify.Receipt, senders)
				var group sync.WaitGroup
				for i := range senders {
					group.Go(func() { receipts[i], errs[i] = c.Deliver(t.Context(), Request{URL: server.URL, Body: []byte("{}")}) })
				}
				group.Wait()
				require.NoError(t, errors.Join(errs...))
				require.Equal(t, server.EnableHTTP2, strings.HasPrefix(receipts[0].Response, "HTTP/2"))
			}
			// The slack is for a connection that is still on its way back to the pool.
			require.Less(t, server.connections.Load(), int64(2*senders))
		})
	}
}

func TestConnectionClosedByTheServerCostsNoAttempt(t *testing.T) {
	server, c := serve(t, func(http.ResponseWriter, *http.Request) {}), loopback()
	for range 50 {
		_, err := c.Deliver(t.Context(), Request{URL: server.URL, Body: []byte("{}")})
		require.NoError(t, err)
		server.CloseClientConnections()
	}
}

func BenchmarkDeliver(b *testing.B) {
	server, c := serve(b, func(http.ResponseWriter, *http.Request) {}), loopback()
	request := Request{URL: server.URL, Body: make([]byte, 600)}
	var left atomic.Int64
	left.Store(int64(b.N))
	var group sync.WaitGroup
	for range 64 {
		group.Go(func() {
			for left.Add(-1) >= 0 {
				if _, err := c.Deliver(b.Context(), request); err != nil {
					b.Error(err)
				}
			}
		})
	}
	group.Wait()
	b.ReportMetric(float64(server.connections.Load()), "connections")
}
