package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// hookCall is what this host reads of a hook's body.
type hookCall struct {
	Action  string
	Request struct {
		Topic    struct{ Record string }
		Receiver struct{ Community string }
	}
}

// hook answers only calls that Docket has signed.
func (h *host) hook(handle func(context.Context, hookCall) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, unread := io.ReadAll(http.MaxBytesReader(w, r.Body, 4<<20))
		verifier, err := standardwebhooks.NewWebhook(h.hookSecret)
		var call hookCall
		if unread != nil || err != nil || verifier.Verify(body, r.Header) != nil || json.Unmarshal(body, &call) != nil {
			http.Error(w, "This is not a call that Docket signed.", http.StatusUnauthorized)
		} else if err := handle(r.Context(), call); err != nil {
			fail(w, err)
		}
	}
}

// check knows what Docket cannot. It changes nothing, since the accept may still fail.
func (h *host) check(_ context.Context, call hookCall) error {
	if r, _ := h.record(call.Request.Topic.Record); r.Licence == "" {
		return &refusal{http.StatusUnprocessableEntity, "This record needs a licence before it can be published."}
	}
	return nil
}

// effect publishes an accepted record. Docket repeats a call until it succeeds, so doing it twice changes nothing.
func (h *host) effect(ctx context.Context, call hookCall) error {
	if call.Action != "accept" {
		return nil
	}
	h.mu.Lock()
	r, found := h.records[call.Request.Topic.Record]
	if community := call.Request.Receiver.Community; found && !slices.Contains(r.Communities, community) {
		r.State, r.Communities = "published", append(slices.Clip(r.Communities), community)
		h.records[r.ID] = r
	}
	h.mu.Unlock()
	if !found {
		return &refusal{http.StatusGone, "The record is gone."}
	}
	return h.syncRecord(ctx, r)
}
