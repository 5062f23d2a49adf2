package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

type object = map[string]any

// client calls Docket with a token and, if user is set, as that user.
type client struct {
	url         *url.URL
	token, user string
}

func (c client) as(user string) client {
	c.user = user
	return c
}

func (c client) authorize(header http.Header) {
	header.Set("Authorization", "Bearer "+c.token)
	if c.user != "" {
		header.Set("X-Docket-User", c.user)
	}
}

// refusal is Docket's error, whose message can be shown to the user.
type refusal struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
}

func (r *refusal) Error() string { return r.Message }

func (c client) call(ctx context.Context, method, path string, in, out any) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	var body bytes.Buffer
	if in != nil {
		if err := json.NewEncoder(&body).Encode(in); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.url.JoinPath(path).String(), &body)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	c.authorize(request.Header)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		refused := &refusal{response.StatusCode, response.Status}
		_ = json.NewDecoder(response.Body).Decode(refused) // the status will do
		return refused
	}
	if out == nil {
		return nil
	}
	return json.NewDecoder(response.Body).Decode(out)
}

// connect makes the host's token, registers the hooks and fills the directory.
// A real host does the first two once, and keeps the token and the secret.
func (h *host) connect(ctx context.Context, adminToken string) error {
	admin := client{url: h.docket.url, token: adminToken}
	var made struct{ Token string }
	scopes := []string{"directory", "requests", "impersonate"}
	if err := admin.call(ctx, http.MethodPost, "/api/tokens", object{"name": "repository", "scopes": scopes}, &made); err != nil {
		return fmt.Errorf("making a token with DOCKET_ADMIN_TOKEN: %w", err)
	}
	h.docket.token = made.Token

	var list struct{ Links struct{ Self string } }
	if err := h.docket.call(ctx, http.MethodGet, "/api/request-types", nil, &list); err != nil {
		return err
	}
	if !strings.HasPrefix(list.Links.Self, h.origin+"/api/") {
		return errors.New("links would lead past the proxy: start Docket with DOCKET_PUBLIC_URL=" + h.origin)
	}

	h.hookSecret = "whsec_" + base64.StdEncoding.EncodeToString([]byte(rand.Text()))
	hooks := object{"check": h.origin + "/hooks/check", "effect": h.origin + "/hooks/effect", "secret": h.hookSecret}
	if err := admin.call(ctx, http.MethodPut, "/api/request-types/community-submission/hooks", hooks, nil); err != nil {
		return fmt.Errorf("registering the hooks: %w", err)
	}
	return h.syncAll(ctx)
}
