package oidctest

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"net/url"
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
	if i.user == nil {
		reply.Set("error", "access_denied")
	} else {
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
		answer(w, http.StatusUnauthorized, Claims{"error": "invalid_client"})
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
