package production

import (
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const apiKey = "a-key-for-temporal"

// gateway fronts Temporal as a hosted one is: with TLS, and only for those who have the key.
func gateway(t *testing.T, temporal string) Env {
	quiet, protocols := log.New(io.Discard, "", 0), &http.Protocols{}
	protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: temporal})
	proxy.Transport, proxy.ErrorLog = &http.Transport{Protocols: protocols}, quiet
	proxy.ModifyResponse = func(r *http.Response) error {
		// gRPC may put a status among the headers, which a proxy must pass on as trailers.
		for _, name := range []string{"Grpc-Status", "Grpc-Message", "Grpc-Status-Details-Bin"} {
			if value := r.Header.Get(name); value != "" {
				if r.Header.Del(name); r.Trailer == nil {
					r.Trailer = http.Header{}
				}
				r.Trailer.Set(name, value)
			}
		}
		return nil
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "Bearer "+apiKey {
			proxy.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/grpc")
		w.Header().Set("Grpc-Status", "7") // permission denied
	}))
	server.EnableHTTP2, server.Config.ErrorLog = true, quiet
	server.StartTLS()
	t.Cleanup(server.Close)
	ca := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	return Env{"TEMPORAL_ADDRESS": server.Listener.Addr().String(), "TEMPORAL_TLS_CA": ca, "TEMPORAL_API_KEY": apiKey}
}

func overTLS(t *testing.T, s site) {
	env := gateway(t, s.Engine.Env["TEMPORAL_LISTEN"])
	for _, p := range s.All()[1:] {
		p.Kill()
	}
	assert.ErrorContains(t, like(t, s.Workers[0], env.With(Env{"TEMPORAL_API_KEY": "wrong"})).Start(), "check DOCKET_TEMPORAL_API_KEY")
	distrustful := like(t, s.Workers[0], env.With(Env{"TEMPORAL_TLS_CA": ""}))
	require.NoError(t, distrustful.Launch())
	assert.Eventually(t, func() bool { return strings.Contains(distrustful.Log(), "certificate") }, dockettest.Patience, 50*time.Millisecond)

	api, worker := like(t, s.APIs[0], env), like(t, s.Workers[0], env)
	require.NoError(t, api.Start())
	require.NoError(t, worker.Start())
	id := dockettest.NewAPI(t, api.URL()).Submit()
	(&dockettest.Docket{API: dockettest.NewAPI(t, api.URL()), SMTP: s.smtp}).Mail("cleo@example.org", "community-submission.submit", id)
	assert.NotContains(t, api.Log()+worker.Log(), apiKey)
}
