package outbound_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

func TestNoClientCallsInsideATransaction(t *testing.T) {
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	defer server.Close()
	store := storetest.SQLite(t)
	guarded := apptest.New(t, store, "").Outbound
	bucket, err := storage.Open(t.Context(), "gs://bundles?endpoint="+server.URL)
	require.NoError(t, err)
	defer bucket.Close()

	request := outbound.Request{URL: server.URL}
	for name, call := range map[string]func(context.Context) error{
		"guarded":  func(ctx context.Context) error { _, err := guarded.Do(ctx, request); return err },
		"delivery": func(ctx context.Context) error { _, err := guarded.Deliver(ctx, request); return err },
		"trusted":  func(ctx context.Context) error { _, err := outbound.Trusted().Do(ctx, request); return err },
		"OIDC": func(ctx context.Context) error {
			_, err := (&auth.OIDC{Issuer: server.URL}).Caller(ctx, "a.b.c")
			return err
		},
		"bucket": func(ctx context.Context) error {
			_, err := storage.Interpret(ctx, bucket, storage.Change{Replica: "gcp", Key: "bundles/a.1"}, nil)
			return err
		},
	} {
		calls.Store(0)
		assert.ErrorContains(t, store.Tx(t.Context(), call), "inside a database transaction", name)
		assert.Zero(t, calls.Load(), name)
		_ = call(t.Context()) // the server's empty answer does not suit every client
		assert.NotZero(t, calls.Load(), name)
	}
}
