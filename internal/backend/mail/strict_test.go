package mail

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

func troubleOf(t *testing.T, b *Backend) *destination.Trouble {
	t.Helper()
	_, err := b.Send(t.Context(), messageTo(ada))
	trouble, is := errors.AsType[*destination.Trouble](err)
	require.True(t, is, "%v", err)
	return trouble
}

func TestNoOptionShortensTheWaitForTheFinalAnswer(t *testing.T) {
	server := smtptest.NewWith(t, smtptest.Options{Limits: smtptest.Limits{Delay: func(smtptest.Message) time.Duration { return 4 * time.Second }}})
	assert.Equal(t, 250, send(t, open(t, Options{SMTPURL: server.URL() + "?timeout=3s"}), messageTo(ada)).Status)
	assert.Equal(t, 1, server.Count())
}

func TestAThrottledCopyWaits(t *testing.T) {
	server := smtptest.NewWith(t, smtptest.Options{Limits: smtptest.Limits{Rate: 1}})
	receipt := send(t, open(t, Options{SMTPURL: server.URL(), BCC: []string{"archive@example.org"}}), messageTo(ada))
	assert.NotContains(t, receipt.Response, "no cop")
	assert.Equal(t, 2, server.Count())
}

func TestIdleConnectionsAreGivenBack(t *testing.T) {
	server := smtptest.NewWith(t, smtptest.Options{Limits: smtptest.Limits{MaxConnections: 1}})
	one, other := open(t, Options{SMTPURL: server.URL()}), open(t, Options{SMTPURL: server.URL()})
	send(t, one, messageTo(ada))
	require.Eventually(t, func() bool {
		_, err := other.Send(t.Context(), messageTo(ada))
		return err == nil
	}, time.Minute, 200*time.Millisecond)
}

func TestAConnectionThatIsTurnedAwayBesideOthersIsOneTooMany(t *testing.T) {
	for _, refusal := range []string{"", "421 4.3.2 Service not available\r\n", "554 No\r\n"} {
		listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
		require.NoError(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		go func() {
			for first := true; ; first = false {
				socket, err := listener.Accept()
				if err != nil {
					return
				}
				if first {
					_, _ = socket.Write([]byte("220 Hello\r\n250 Hello\r\n"))
					defer socket.Close() //nolint:errcheck // it only has to stay open
				} else {
					_, _ = socket.Write([]byte(refusal))
					_ = socket.Close()
				}
			}
		}()
		b := open(t, Options{SMTPURL: "smtp://" + listener.Addr().String()})
		held, result := b.pool.connect(t.Context())
		require.NoError(t, result.err)
		assert.Equal(t, destination.Crowded, troubleOf(t, b).Kind, "%q", refusal)

		held.broken = true
		b.pool.put(held)
		assert.Equal(t, destination.Down, troubleOf(t, b).Kind, "%q", refusal)
	}
}

// issuer is a token endpoint that answers as Entra ID does.
type issuer struct {
	url    string
	issued atomic.Int64
	down   atomic.Bool
}

func newIssuer(t *testing.T) *issuer {
	i := &issuer{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch secret := r.PostFormValue("client_secret"); {
		case i.down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.PostFormValue("grant_type") != "client_credentials" || r.PostFormValue("scope") != "mail" || r.PostFormValue("client_id") != "app" || secret != password:
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error": "invalid_client", "error_description": "AADSTS7000215: %s is not the secret"}`, secret)
		default:
			fmt.Fprintf(w, `{"token_type": "Bearer", "expires_in": 3599, "access_token": "token-%d"}`, i.issued.Add(1))
		}
	}))
	t.Cleanup(server.Close)
	i.url = server.URL
	return i
}

func TestXOAUTH2(t *testing.T) {
	tokens := newIssuer(t)
	var revoked atomic.Bool
	server := smtptest.NewWith(t, smtptest.Options{StartTLS: true, Username: sender, Token: func(token string) bool {
		return token == "token-2" || token == "token-1" && !revoked.Load()
	}})
	with := func(secret string) *Backend {
		return open(t, Options{SMTPURL: server.URL() + "&" + url.Values{"token_url": {tokens.url}, "client_id": {"app"}, "client_secret": {secret}, "scope": {"mail"}}.Encode()})
	}
	b := with(password)
	var group sync.WaitGroup
	for range 20 {
		group.Go(func() { send(t, b, messageTo(ada)) })
	}
	group.Wait()
	assert.EqualValues(t, 1, tokens.issued.Load(), "connections share a token")

	revoked.Store(true)
	server.Down()
	server.Up()
	send(t, b, messageTo(ada))
	assert.EqualValues(t, 2, tokens.issued.Load(), "a revoked token is replaced within the attempt")
	assert.Equal(t, destination.Denied, troubleOf(t, with(password)).Kind)
	assert.EqualValues(t, 3, tokens.issued.Load(), "one that never worked is not")

	refused := troubleOf(t, with("hunter2"))
	assert.Equal(t, destination.Denied, refused.Kind)
	assert.Contains(t, refused.Detail, "invalid_client AADSTS7000215: [secret] is not")

	tokens.down.Store(true)
	assert.Equal(t, destination.Down, troubleOf(t, with(password)).Kind)
}

func TestIncompleteOrUnsafeXOAUTH2StopsTheStart(t *testing.T) {
	for rawURL, want := range map[string]string{
		"smtp://u@localhost?client_id=a&client_secret=hunter2":                                     "needs all of the options",
		"smtp://localhost?token_url=https://login.invalid/t&client_id=a&client_secret=hunter2":     "needs the mailbox",
		"smtp://u:hunter2@localhost?token_url=http://login.invalid/t&client_id=a":                  "must be an https://",
		"smtp://u@localhost?token_url=https://login.invalid&client_id=a&client_secret=hunter2&x=1": "not an option",
	} {
		_, err := New(Options{SMTPURL: rawURL})
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
