package oidctest

import (
	"crypto/rand"
	"crypto/sha256"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// grant is what an authorization code stands for.
type grant struct {
	claims              Claims
	redirect, challenge string
}

// SignIn says who is at the browser. /authorize shows no page: it sends the
// browser straight back with a code or, while claims are nil, with access_denied.
func (i *Issuer) SignIn(claims Claims) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.user = claims
}

func (i *Issuer) authorize(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	back, err := url.Parse(query.Get("redirect_uri"))
	if err != nil || !back.IsAbs() || query.Get("client_id") != ClientID || query.Get("response_type") != "code" {
		answer(w, http.StatusBadRequest, Claims{"error": "invalid_request"})
		return
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	reply := back.Query()
	reply.Set("state", query.Get("state"))
	known, _ := i.Configuration["scopes_supported"].([]string)
	switch {
	case known != nil && slices.ContainsFunc(strings.Fields(query.Get("scope")), func(scope string) bool { return !slices.Contains(known, scope) }):
		reply.Set("error", "invalid_scope")
	case i.user == nil:
		reply.Set("error", "access_denied")
		reply.Set("error_description", "Nobody is signed in.\r\nlevel=INFO Trace ID: 7")
	default:
		claims := Claims{}
		if query.Has("nonce") {
			claims["nonce"] = query.Get("nonce")
		}
		maps.Copy(claims, i.user)
		reply.Set("code", rand.Text())
		i.grants[reply.Get("code")] = grant{claims, query.Get("redirect_uri"), query.Get("code_challenge")}
	}
	back.RawQuery = reply.Encode()
	http.Redirect(w, r, back.String(), http.StatusFound)
}

// token exchanges a code, once. A client that sent a PKCE challenge needs no secret.
func (i *Issuer) token(w http.ResponseWriter, r *http.Request) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	code := r.PostFormValue("code")
	g, known := i.grants[code]
	if id != ClientID || secret != ClientSecret && (secret != "" || g.challenge == "") {
		answer(w, http.StatusUnauthorized, Claims{"error": "invalid_client", "error_description": "The secret " + secret + " has expired."})
		return
	}
	delete(i.grants, code)
	proof := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	if !known || r.PostFormValue("grant_type") != "authorization_code" || r.PostFormValue("redirect_uri") != g.redirect ||
		g.challenge != "" && g.challenge != encode(proof[:]) {
		answer(w, http.StatusBadRequest, Claims{"error": "invalid_grant"})
		return
	}
	answer(w, http.StatusOK, Claims{"token_type": "Bearer", "expires_in": 3600, "access_token": rand.Text(), "id_token": i.Mint(g.claims)})
}

// Tell says what UserInfo answers, and whether it signs that. While claims are nil it refuses every token.
func (i *Issuer) Tell(claims Claims, signed bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.told, i.signed = claims, signed
}

func (i *Issuer) userInfo(w http.ResponseWriter, r *http.Request) {
	i.UserInfoCalls.Add(1)
	i.mu.Lock()
	defer i.mu.Unlock()
	switch {
	case i.told == nil || !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer "):
		w.Header().Set("WWW-Authenticate", `Bearer error="insufficient_scope", error_description="The token lacks openid"`)
		w.WriteHeader(http.StatusForbidden)
	case i.signed:
		w.Header().Set("Content-Type", "application/jwt")
		_, _ = io.WriteString(w, i.Mint(i.told)) // a client that left reports that itself
	default:
		answer(w, http.StatusOK, i.told)
	}
}
