package outbound

import (
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func TestOnly2xxSucceedsAndOnly410IsFinal(t *testing.T) {
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) {})
	for status, cause := range map[int]notify.Cause{
		200: "", 202: "", 299: "", 410: notify.CauseAddress, 401: notify.CauseAuth, 403: notify.CauseAuth,
		301: notify.CauseRejected, 302: notify.CauseRejected, 307: notify.CauseRejected, 308: notify.CauseRejected,
		400: notify.CauseRejected, 404: notify.CauseRejected, 429: notify.CauseRejected, 503: notify.CauseRejected,
	} {
		server := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", elsewhere.URL)
			w.Header().Set("Retry-After", "120")
			w.WriteHeader(status)
			_, _ = io.WriteString(w, r.Method)
		})
		receipt, err := loopback().Deliver(t.Context(), Request{URL: server.URL})
		require.Equal(t, notify.Receipt{Status: status, Response: "POST"}, receipt)
		if cause == "" {
			require.NoError(t, err)
			continue
		}
		failed := failureOf(t, err)
		require.Equal(t, cause, failed.Cause, status)
		require.Equal(t, status == 410, failed.Permanent, status)
		require.Equal(t, 2*time.Minute, failed.RetryAfter)
	}
	require.Zero(t, elsewhere.connections.Load(), "a redirect was followed")
}

func TestSuccessStandsThoughItsBodyBreaksOff(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "half")
	})
	receipt, err := loopback().Deliver(t.Context(), Request{URL: server.URL})
	require.NoError(t, err)
	require.Equal(t, "half", receipt.Response)
	_, err = loopback().Do(t.Context(), Request{URL: server.URL})
	require.Equal(t, notify.CauseConnection, failureOf(t, err).Cause)
}

func TestMalformedURLIsFinal(t *testing.T) {
	_, err := loopback().Deliver(t.Context(), Request{URL: "no address"})
	require.True(t, failureOf(t, err).Permanent)
}

func TestRetryAfterIsSecondsOrADate(t *testing.T) {
	now := time.Date(2026, 3, 4, 5, 0, 0, 0, time.UTC)
	for value, want := range map[string]time.Duration{
		"90": 90 * time.Second, "Wed, 04 Mar 2026 06:00:00 GMT": time.Hour, "Wednesday, 04-Mar-26 05:00:30 GMT": 30 * time.Second,
		"": 0, "-5": 0, "soon": 0, "Wed, 04 Mar 2026 04:00:00 GMT": 0,
		"99999999999999999999999": maxRetryAfter, "Fri, 31 Dec 9999 23:59:59 GMT": maxRetryAfter,
	} {
		require.Equal(t, want, retryAfter(value, now), value)
	}
}
