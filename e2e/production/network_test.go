package production

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/imaptest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/proxytest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

func parsed(t *testing.T, text string) *url.URL {
	u, err := url.Parse(text)
	require.NoError(t, err)
	return u
}

// bundleOf joins files of certificates into one.
func bundleOf(t *testing.T, files ...string) string {
	var all []byte
	for _, file := range files {
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		all = append(all, data...)
	}
	path := filepath.Join(t.TempDir(), "bundle.pem")
	require.NoError(t, os.WriteFile(path, all, 0o600))
	return path
}

// Each HTTP server here has a private authority's certificate and a name that only Squid resolves, so whatever arrives has used both.
func TestBehindAProxyWithAPrivateAuthority(t *testing.T) {
	t.Parallel()
	ca := proxytest.NewAuthority(t)
	var fronts []string
	front := func(name, server string) string {
		to := parsed(t, server)
		fronts = append(fronts, ca.Serve(t, httputil.NewSingleHostReverseProxy(&url.URL{Scheme: to.Scheme, Host: to.Host})).URL)
		return "https://" + name + ".docket.test:" + proxytest.Port(fronts[len(fronts)-1])
	}
	receiver, issuer, bucket, queue := dockettest.NewReceiver(t), oidctest.Start(t), cloudtest.NewBucket(t, "bundles"), cloudtest.NewQueue(t)
	hooks, storage := front("hooks", receiver.URL), front("cloud", parsed(t, bucket.GCSURL).Query().Get("endpoint"))
	issuer.URL = front("sso", issuer.URL)
	receiver.Handle("/token", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"access_token":"for-mail","token_type":"Bearer","expires_in":3600}`)
	})
	relay := smtptest.NewWith(t, smtptest.Options{ImplicitTLS: true, Username: "docket", Token: func(token string) bool { return token == "for-mail" }})
	mailbox := imaptest.New(t)

	d := dockettest.Prepare(t, Env{
		"CA_FILE": bundleOf(t, ca.File, mailbox.CA, parsed(t, relay.URL()).Query().Get("ca")), "PROXY_RESOLVES": "true", "LOG_LEVEL": "debug",
		"SMTP_URL":   "smtps://docket@" + relay.Addr() + "?client_id=c&client_secret=s&token_url=" + hooks + "/token",
		"IMAP_URL":   "imaps://" + url.UserPassword(imaptest.User, imaptest.Password).String() + "@" + mailbox.TLSAddr + "?poll=50ms",
		"BUCKET_AWS": "s3://bundles?endpoint=" + storage, "BUCKET_GCP": "gs://bundles?endpoint=" + storage, "SQS_URL": queue.URL + "?endpoint=" + front("cloud", queue.URL),
		"OIDC_ISSUER": issuer.URL, "OIDC_AUDIENCE": oidctest.ClientID, "OIDC_CLAIM": "orcid", "OIDC_IDENTIFIER": "orcid",
		"TEMPORAL_UI_LISTEN": dockettest.FreeAddress(), "TEMPORAL_UI_URL": "https://temporal.example.org", "ALLOWED_HOSTS": "engine",
	})
	squid := proxytest.StartSquid(t, fronts...)
	d.SMTP, d.Extra = relay, append(cloudtest.Env(), "https_proxy="+strings.TrimPrefix(squid.URL, "http://"))
	require.NoError(t, d.Start())
	d.Seed()
	subscribe := func(status int, replica, callback string) dockettest.Value {
		return d.Expect(status, http.MethodPut, "/v1/subscriptions?replica="+replica, JSON{"callback_url": callback})
	}

	// A storage event comes by SQS, its bundle from a bucket, and it leaves as a webhook.
	subscribe(http.StatusCreated, "aws", hooks+"/aws")
	subscribe(http.StatusCreated, "gcp", hooks+"/gcp")
	denied := subscribe(http.StatusCreated, "aws", "https://hooks.docket.test:"+proxytest.Port(dockettest.FreeAddress())).Text("uuid")
	assert.Contains(t, subscribe(http.StatusBadRequest, "aws", "http://"+squid.Address).String(), "own proxy")
	change := cloudtest.Change{Bucket: "bundles", Key: bucket.PutBundle("0a0a0a0a-1111-4222-8333-444444444444", "2027-01-02T030405.000000Z", cloudtest.File{Name: "a.json", Content: "{}"})}
	queue.Send(change.S3())
	queue.Send(change.GCS())
	receiver.Await("/aws", 1)
	receiver.Await("/gcp", 1)
	failed := d.Await("/api/deliveries?subscription="+denied, dockettest.Is("hits.hits.0.status", "retrying"))
	attempt := d.Get("/api/deliveries/" + failed.Text("hits.hits.0.id")).String()
	assert.Contains(t, attempt, "The proxy does not let Docket reach hooks.docket.test")

	d.Mail("cleo@example.org", "community-submission.submit", d.Submit())
	mailbox.Add("From: someone@example.org\r\nSubject: Hello\r\n\r\nHello\r\n")
	assert.Eventually(t, func() bool { _, unread := mailbox.Count(); return unread == 0 }, dockettest.Patience, 50*time.Millisecond)

	d.Put("/api/entities/user/7", JSON{"identifiers": JSON{"orcid": "https://orcid.org/0000-0009-8765-432X"}})
	issuer.Tell(oidctest.Claims{"sub": "a", "orcid": "0000-0009-8765-432X"}, false)
	d.Bearing(issuer.Mint(oidctest.Claims{"sub": "a"})).Get("/api/requests")
	assert.NotContains(t, attempt+d.Log(), "s3cret")

	t.Run("Temporal Web answers only to its own names", func(t *testing.T) {
		for _, path := range []string{"/", "/api/v1/namespaces", "/api/v1/settings"} {
			for host, want := range map[string]string{"localhost:8233": "200", "temporal.example.org": "200", "engine:8233": "200", "rebound.example:8233": "403"} {
				assert.Equal(t, want, statusUnder(t, d.Env["TEMPORAL_UI_LISTEN"], host, path), host+path)
			}
		}
	})
	t.Run("no other port of the engine answers a browser", func(t *testing.T) {
		addresses := listeners(t, d.PID())
		require.Contains(t, addresses, d.Env["TEMPORAL_LISTEN"])
		for _, address := range addresses {
			if address != d.Env["LISTEN"] && address != d.Env["TEMPORAL_UI_LISTEN"] {
				assert.Empty(t, statusUnder(t, address, "rebound.example", "/api/v1/namespaces"), address)
			}
		}
	})
	t.Run("a bad file or proxy stops the start", func(t *testing.T) {
		broken := like(t, d.Process, Env{"CA_FILE": filepath.Join(d.Env["DATA"], "secret.key")})
		broken.Extra = []string{"HTTP_PROXY=http://docket:s3cret#@" + squid.Address}
		err := broken.Start()
		assert.ErrorContains(t, err, "it holds no certificate")
		assert.ErrorContains(t, err, "HTTP_PROXY must look like")
		assert.NotContains(t, broken.Log(), "s3cret")
	})
}

// statusUnder calls a server as a browser would under a host name. It returns "" if the answer is not HTTP/1.
func statusUnder(t *testing.T, address, host, path string) string {
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetDeadline(time.Now().Add(dockettest.Patience)))
	_, err = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n", path, host)
	require.NoError(t, err)
	answer, _ := io.ReadAll(conn) // gRPC hangs up
	if status, ok := strings.CutPrefix(string(answer), "HTTP/1.1 "); ok {
		return status[:3]
	}
	return ""
}

// listeners returns the loopback addresses at which a process listens.
func listeners(t *testing.T, pid int) (addresses []string) {
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/tcp", pid))
	if err != nil {
		t.Skip("a process's ports are read from Linux's /proc")
	}
	files, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	require.NoError(t, err)
	own := map[string]bool{}
	for _, file := range files {
		target, _ := os.Readlink(file) // it may have been closed
		own[target] = true
	}
	for line := range strings.Lines(string(table)) {
		const listening = "0A"
		if fields := strings.Fields(line); fields[3] == listening && own["socket:["+fields[9]+"]"] {
			port, err := strconv.ParseUint(proxytest.Port(fields[1]), 16, 16)
			require.NoError(t, err)
			addresses = append(addresses, fmt.Sprintf("127.0.0.1:%d", port))
		}
	}
	return addresses
}
