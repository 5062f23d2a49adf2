// Package oidctest is an OpenID Connect issuer on loopback.
package oidctest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
)

// The issuer's only client. ClientID is also the default audience of its tokens.
const (
	ClientID     = "docket"
	ClientSecret = "oidctest-secret"
)

// Claims are what a token says.
type Claims = map[string]any

// Issuer serves discovery, its keys, the authorization-code flow and UserInfo.
type Issuer struct {
	URL string
	// Down makes every route answer 503.
	Down atomic.Bool
	// Configuration replaces entries of the discovery document. Set it before the first call.
	Configuration Claims
	// UserInfoCalls counts the calls to UserInfo.
	UserInfoCalls atomic.Int64

	t   testing.TB
	key *rsa.PrivateKey

	mu     sync.Mutex
	user   Claims
	grants map[string]grant
	// told is what UserInfo answers, as a JWT if signed is set.
	told   Claims
	signed bool
}

// Start returns an issuer with a key of its own, which stops when the test ends.
func Start(t testing.TB) *Issuer {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	issuer := &Issuer{t: t, key: key, grants: map[string]grant{}}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /.well-known/openid-configuration", issuer.discovery)
	routes.HandleFunc("GET /jwks", issuer.keys)
	routes.HandleFunc("GET /authorize", issuer.authorize)
	routes.HandleFunc("POST /token", issuer.token)
	routes.HandleFunc("GET /userinfo", issuer.userInfo)
	routes.HandleFunc("GET /{tenant}/v2.0/.well-known/openid-configuration", issuer.discovery)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if issuer.Down.Load() {
			http.Error(w, "down", http.StatusServiceUnavailable)
			return
		}
		routes.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	issuer.URL = server.URL
	return issuer
}

// Mint signs a JWT. Unless claims say otherwise, it is from this issuer, for
// [ClientID], and good for an hour.
func (i *Issuer) Mint(claims Claims) string {
	all := Claims{"iss": i.URL, "aud": ClientID, "iat": time.Now().Unix(), "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	signed := encode([]byte(`{"alg":"RS256","typ":"JWT","kid":"only"}`)) + "." + encode([]byte(input.Encode(all)))
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, i.key, crypto.SHA256, digest[:])
	if err != nil {
		i.t.Errorf("sign a token: %v", err)
	}
	return signed + "." + encode(signature)
}

func (i *Issuer) discovery(w http.ResponseWriter, _ *http.Request) {
	document := Claims{
		"userinfo_endpoint": i.URL + "/userinfo",
		"issuer":            i.URL, "jwks_uri": i.URL + "/jwks", "authorization_endpoint": i.URL + "/authorize", "token_endpoint": i.URL + "/token",
		"response_types_supported": []string{"code"}, "subject_types_supported": []string{"public"},
		"id_token_signing_alg_values_supported": []string{"RS256"}, "code_challenge_methods_supported": []string{"S256"},
	}
	maps.Copy(document, i.Configuration)
	answer(w, http.StatusOK, document)
}

func (i *Issuer) keys(w http.ResponseWriter, _ *http.Request) {
	answer(w, http.StatusOK, Claims{"keys": []Claims{
		{"kty": "RSA", "use": "sig", "alg": "RS256", "kid": "only", "n": encode(i.key.N.Bytes()), "e": "AQAB"},
	}})
}

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

func answer(w http.ResponseWriter, status int, body Claims) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // a client that left reports that itself
}
