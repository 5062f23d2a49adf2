package upkeep_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/idempotency"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/internal/upkeep"
	"github.com/docket-project/docket/models"
)

// start does what a process with some keys does first.
func (w *world) start(keys ...string) (*app.App, error) {
	a := apptest.New(w.t, w.Store, "", "--secret-key", strings.Join(keys, ","))
	return a, a.CheckKeys(w.t.Context())
}

func (w *world) refusal(keys ...string) error {
	_, err := w.start(keys...)
	return err
}

func subscribe(ctx context.Context, a *app.App) subscription.Address {
	in := subscription.New{Definition: subscription.Definition{CallbackURL: "http://127.0.0.1:1/hook"}, Secret: "signing secret"}
	return subscription.Address{Caller: auth.System, Replica: "aws", ID: must(a.Subscriptions.Create(ctx, auth.System, "aws", in)).UUID}
}

func TestGoingBackToAnOlderKeyIsRefusedWithTheRemedy(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		must(w.start(oldKey))
		both := must(w.start(newKey, oldKey))
		require.NoError(t, w.refusal(oldKey), "nothing needs the new key yet")

		at := subscribe(t.Context(), both) // by a process that is still running
		// The fingerprints are the first digits of sha256sum's answers.
		for _, want := range []string{"1 in the table subscriptions", at.ID, "fingerprints b7bca737.", "also run with fe06271a.", "--abandon-lost-keys"} {
			assert.ErrorContains(t, w.refusal(oldKey), want)
		}
		assert.NotContains(t, w.refusal(oldKey).Error(), oldKey)
		assert.NoError(t, w.refusal(oldKey, newKey))

		stranger := strings.Repeat("s", 32)
		assert.ErrorContains(t, w.refusal(stranger), "check value")
		assert.NotContains(t, must(w.Store.KeyRecords(t.Context())), secret.Hash(stranger)[:8], "a refused start records nothing")
	})
}

func TestEveryEncryptedTableIsCheckedAfterAnUpgrade(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx, sealed := t.Context(), must(secret.NewKeys(newKey)).Seal("a secret")
		for i := range 600 { // more than a page
			require.NoError(t, w.Store.AddReply(ctx, &models.Reply{ID: strconv.Itoa(i), Sealed: w.Keys.Seal("")}))
		}
		require.NoError(t, w.Store.AddReply(ctx, &models.Reply{ID: "last", Sealed: sealed}))
		require.NoError(t, w.Store.PutHook(ctx, "type", sealed))
		for _, want := range []string{`1 in the table hooks, such as ["type"]`, `1 in the table replies, such as ["last"]`, "from before Docket recorded"} {
			assert.ErrorContains(t, w.refusal(oldKey), want)
		}
	})
}

func TestAStartWithEveryKeyInUseReadsNoSecrets(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		now := time.Now()
		w.Store.Clock = func() time.Time { return now }
		must(w.start(oldKey, newKey))
		must(w.start(oldKey))
		now = now.Add(25 * time.Hour)
		must(w.start(oldKey))
		// Only a start that read this would mind it.
		require.NoError(t, w.Store.PutHook(t.Context(), "type", "unreadable"))
		assert.NoError(t, w.refusal(oldKey))
		must(w.start(oldKey, newKey))
		assert.Error(t, w.refusal(oldKey), "a key that came back is looked for again")
	})
}

func TestWhatALostKeyEncryptedFailsUntilItIsSetAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx, before, calls := t.Context(), must(w.start(oldKey)), 0
		repaired, deleted, kept := subscribe(ctx, before), subscribe(ctx, before), subscribe(ctx, before)
		hooks := hook.Hooks{Check: "http://127.0.0.1:1/check"}
		must(before.Hooks.Put(ctx, "quota-increase", hooks))
		once := func(a *app.App) error {
			_, err := a.Idempotency().Once(ctx, idempotency.Call{Key: "k"}, func(context.Context) (*idempotency.Reply, error) { calls++; return &idempotency.Reply{}, nil })
			return err
		}
		require.NoError(t, once(before))

		after, err := w.start(newKey)
		require.Error(t, err)
		var lost []string
		require.NoError(t, after.Upkeep.AbandonLostKeys(ctx, func(table, _ string) { lost = append(lost, table) }))
		assert.Equal(t, []string{"hooks", "subscriptions", "subscriptions", "subscriptions", "replies"}, lost)
		require.NoError(t, w.refusal(newKey))
		assert.Zero(t, must(after.Upkeep.RotateKey(ctx)))

		_, err = after.Hooks.HasCheck(ctx, "quota-increase")
		assert.ErrorIs(t, err, secret.ErrLost, "a lost check must not pass for no check")
		assert.NotEmpty(t, must(after.Hooks.Put(ctx, "quota-increase", hooks)).Secret)
		assert.Equal(t, []int{409, 1}, []int{fault.Status(once(after)), calls})
		must(after.Subscriptions.Edit(ctx, repaired, subscription.Patch{"hmac_secret_key": []byte(`"another secret"`)}))
		require.NoError(t, after.Subscriptions.Delete(ctx, deleted))
		assert.Len(t, must(after.Subscriptions.List(ctx, auth.System, "aws")), 2)

		assert.Equal(t, 2, must(must(w.start(newKey, oldKey)).Upkeep.RotateKey(ctx)), "the key turned up")
		assert.Contains(t, must(after.Keys.Open(must(w.Store.Subscription(ctx, kept.ID)).Sealed)), "signing secret")
	})
}

func BenchmarkCheckKeysWithAKeyMissing(b *testing.B) {
	s := &upkeep.Service{Store: storetest.SQLite(b), Keys: must(secret.NewKeys(oldKey))}
	require.NoError(b, s.Store.Tx(b.Context(), func(ctx context.Context) (err error) {
		for i := 0; i < 100_000 && err == nil; i++ {
			err = s.Store.AddReply(ctx, &models.Reply{ID: secret.Random(), Sealed: s.Keys.Seal(strings.Repeat("r", 200))})
		}
		return err
	}))
	for b.Loop() {
		require.NoError(b, s.CheckKeys(b.Context()))
	}
}
