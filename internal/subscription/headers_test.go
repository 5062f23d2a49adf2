package subscription_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const hidden = "sesame/0pen+up"

func (w world) patch(at subscription.Address, fields string) (subscription.View, error) {
	var patch subscription.Patch
	require.NoError(w.T, json.Unmarshal([]byte(fields), &patch))
	return w.Subscriptions.Edit(w.T.Context(), at, patch)
}

func (w world) mustPatch(at subscription.Address, fields string) subscription.View {
	w.T.Helper()
	v, err := w.patch(at, fields)
	require.NoError(w.T, err)
	return v
}

// pinged returns the header of a ping that arrives at a path.
func (w world) pinged(at subscription.Address, path string) http.Header {
	w.T.Helper()
	ping, err := w.Subscriptions.Ping(w.T.Context(), at)
	require.NoError(w.T, err)
	require.True(w.T, ping.OK, ping.Detail)
	calls := w.Calls(path)
	return calls[len(calls)-1].Header
}

func TestHeadersAreSentAndKeptNowhereInTheClear(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		elsewhere := dockettest.NewReceiver(t)
		w.Handle("/", func(out http.ResponseWriter, r *http.Request) {
			out.Header().Set("Location", elsewhere.URL+"/")
			out.WriteHeader(http.StatusTemporaryRedirect)
			token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
			_, _ = fmt.Fprintf(out, "unknown token %s, %s.%470s", token, strings.ReplaceAll(token, "/", `\/`), token)
		})
		made, err := w.Subscriptions.Create(t.Context(), auth.User("1"), "aws", subscription.New{
			Definition: subscription.Definition{CallbackURL: w.URL + "/"}, Headers: subscription.Headers{" authorization": "Bearer " + hidden + " ", "User-Agent": "Pipeline/2"},
		})
		require.NoError(t, err)
		require.Equal(t, []string{"Authorization", "User-Agent"}, made.HeaderNames)
		at := subscription.Address{Caller: auth.User("1"), Replica: "aws", ID: made.UUID}
		apptest.Deliver(t, w.App, w.publish(1)...)
		ping, err := w.Subscriptions.Ping(t.Context(), at)
		require.NoError(t, err)

		require.Len(t, w.Calls("/"), 2)
		for _, call := range w.Calls("/") {
			require.Equal(t, []string{"Bearer " + hidden, "Pipeline/2"}, append(call.Header["Authorization"], call.Header["User-Agent"]...))
		}
		require.Empty(t, elsewhere.Calls("/"))
		require.Regexp(t, `^unknown token\*\*\*,\*\*\*\\\*\*\*\. +\*\*\*$`, ping.Response)
		kept := input.Encode(made) + fmt.Sprint(w.Query("SELECT * FROM subscriptions"), w.Query("SELECT * FROM attempts"), w.Query("SELECT * FROM deliveries"), w.Query("SELECT * FROM destinations"))
		require.Contains(t, kept, "unknown token")
		require.NotContains(t, kept, "sesame")

		_, err = w.Subscriptions.Rotate(t.Context(), at, subscription.Rotation{})
		require.ErrorContains(t, err, "holds the signature")
	})
}

func TestBadHeadersAreRefusedWithoutTheirValues(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at, many := w.subscribe("/", ""), subscription.Headers{}
		for i := range 21 {
			many[fmt.Sprint("X-", i)] = hidden
		}
		causes := map[string]string{
			`{"X-A": "sesame\r\nX-B: 1"}`: "line break", `{"X-A": "sesame\n"}`: "line break", `{"X-A": "sesame\u200b"}`: "invisible", `{"X-A": "sésame"}`: "ASCII",
			`{"X-A: sesame": "1"}`: "no space or colon", `{"": "sesame"}`: "A name", `{"X-A": " "}`: "needs a value", `{"X-A": null}`: "needs a value",
			`{"X-A": "sesame", "x-a": "sesame"}`: "twice", `{"authorization": "sesame"}`: "holds the signature", `["X-A: sesame"]`: "headers", `{"X-A": 1}`: "headers",
			input.Encode(many): "limit is 20", `{"X-A": "` + strings.Repeat("sesame", 1400) + `"}`: "limit is 8192",
		}
		for _, name := range strings.Fields("Host content-length Content-Type CONNECTION Transfer-Encoding TE Upgrade Proxy-Authorization Date Digest webhook-signature Webhook-Id") {
			causes[`{"`+name+`": "sesame"}`] = "cannot be set"
		}
		for headers, cause := range causes {
			_, err := w.patch(at, `{"headers": `+headers+`}`)
			require.ErrorContains(t, err, cause, headers)
			require.Contains(t, []int{400, 422}, fault.Status(err))
			require.NotContains(t, err.Error(), "sesame")
		}
	})
}

func TestHeadersOutlastEditsButGoToNoOtherHost(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/", "")
		admin := subscription.Address{Caller: auth.System, Replica: "aws", ID: at.ID}
		w.mustPatch(at, `{"headers": {"X-Key": "`+hidden+`"}}`)
		w.mustPatch(admin, `{"paused": false}`)
		w.mustPatch(at, `{"hmac_secret_key": "another", "callback_url": "`+w.URL+`/moved"}`)
		rotated, err := w.Subscriptions.Rotate(t.Context(), at, subscription.Rotation{})
		require.NoError(t, err)
		require.Equal(t, []string{"X-Key"}, rotated.HeaderNames)
		header := w.pinged(at, "/moved")
		require.Equal(t, hidden, header.Get("X-Key"))
		require.Contains(t, header.Get("Authorization"), "Signature ")

		otherHost := strings.Replace(w.URL, "127.0.0.1", "127.0.0.2", 1) // never called
		for _, move := range []struct {
			by subscription.Address
			to string
		}{{at, otherHost + "/moved"}, {admin, otherHost + "/moved"}, {admin, w.URL + "/theirs"}} {
			_, err := w.patch(move.by, `{"callback_url": "`+move.to+`"}`)
			require.ErrorContains(t, err, "Send them again")
		}
		require.Equal(t, []string{"X-Other"}, w.mustPatch(admin, `{"callback_url": "`+w.URL+`/theirs", "headers": {"X-Other": "1"}}`).HeaderNames)
		require.Empty(t, w.pinged(at, "/theirs").Get("X-Key"))
		require.Empty(t, w.mustPatch(at, `{"headers": null}`).HeaderNames)
		require.Empty(t, w.pinged(at, "/theirs").Get("X-Other"))
	})
}

func TestHeadersFollowTheEncryptionKey(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/", "")
		w.mustPatch(at, `{"headers": {"X-Key": "`+hidden+`"}}`)
		withKeys := func(keys ...string) world {
			other := *w.World
			for i, key := range keys {
				keys[i] = strings.Repeat(key, 32)
			}
			other.App = apptest.New(t, w.Store, "", "--secret-key", strings.Join(keys, ","))
			return world{&other, w.Receiver}
		}
		_, err := withKeys("n", "o").Upkeep.RotateKey(t.Context())
		require.NoError(t, err)
		require.Equal(t, hidden, withKeys("n").pinged(at, "/").Get("X-Key"))

		lost := withKeys("x")
		require.Equal(t, []string{"X-Key"}, lost.mustPatch(at, `{"method": "PUT"}`).HeaderNames)
		for _, half := range []string{`{"hmac_secret_key": "new"}`, `{"headers": {"X-Key": "new"}}`} {
			_, err = lost.patch(at, half)
			require.ErrorContains(t, err, "together")
		}
		_, err = lost.Subscriptions.Rotate(t.Context(), at, subscription.Rotation{})
		require.ErrorContains(t, err, "together")
		require.Equal(t, hidden, withKeys("n").pinged(at, "/").Get("X-Key"), "the key has turned up")
		lost.mustPatch(at, `{"hmac_secret_key": "new", "headers": {"X-Key": "new"}}`)
		require.Equal(t, "new", lost.pinged(at, "/").Get("X-Key"))
	})
}
