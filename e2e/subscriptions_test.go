package e2e

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const (
	subscriptions = "/v1/subscriptions?replica=aws"
	version       = "2027-01-02T030405.000000Z"
)

// subscriber is a subscription and the path at which it receives.
type subscriber struct {
	dockettest.API
	*dockettest.Receiver
	id string
}

// subscribe makes a subscription that ends with the test.
func subscribe(as dockettest.API, fields JSON) subscriber {
	s := subscriber{API: as, Receiver: dockettest.NewReceiver(as.T)}
	fields["callback_url"] = s.URL + "/"
	s.id = as.Expect(http.StatusCreated, http.MethodPut, subscriptions, fields).Text("uuid")
	as.T.Cleanup(func() { as.Do(http.MethodDelete, s.path(""), nil) })
	return s
}

func (s subscriber) path(suffix string) string {
	return "/v1/subscriptions/" + s.id + suffix + "?replica=aws"
}

// settled waits for a count of successes, and returns the bundles that have arrived.
func (s subscriber) settled(successful int) (uuids []string) {
	s.API.Await(s.path(""), is("stats.successful", successful))
	for _, call := range s.Calls("/") {
		uuids = append(uuids, call.Value().Text("match.bundle_uuid"))
	}
	slices.Sort(uuids)
	return slices.Compact(uuids)
}

func publish(api dockettest.API, typ, uuid string, files JSON) string {
	return api.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": typ, "replica": "aws", "uuid": uuid, "version": version, "files": files}).Text("id")
}

func signedForDSS(call dockettest.Call, keyID, secret string) bool {
	sum, mac := sha256.Sum256(call.Body), hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte("date: " + call.Header.Get("Date") + "\ndigest: SHA-256=" + base64.StdEncoding.EncodeToString(sum[:])))
	return call.Header.Get("Authorization") ==
		`Signature keyId="`+keyID+`",algorithm="hmac-sha256",headers="date digest",signature="`+base64.StdEncoding.EncodeToString(mac.Sum(nil))+`"`
}

func signedAsStandard(t *testing.T, call dockettest.Call, secret string) bool {
	verifier, err := standardwebhooks.NewWebhookRaw([]byte(secret))
	if strings.HasPrefix(secret, "whsec_") {
		verifier, err = standardwebhooks.NewWebhook(secret)
	}
	require.NoError(t, err)
	return verifier.Verify(call.Body, call.Header) == nil
}

func TestSubscriptions(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		bucket, queue := cloudtest.NewBucket(t, "bundles"), cloudtest.NewQueue(t)
		d := dockettest.Prepare(t, database, quickly, Env{"BUCKET_AWS": bucket.S3URL, "BUCKET_GCP": bucket.GCSURL, "SQS_URL": queue.URL, "OUTBOUND_ALLOW": "127.0.0.1"})
		d.Extra = cloudtest.Env()
		require.NoError(t, d.Start())
		d.Seed()
		run := scenarios(t, d)
		run("a DSS subscriber works unchanged", aDSSSubscriber)
		run("refusals are in DSS's format", dssRefusals)
		run("a query that fails touches no other", aFailingQuery)
		run("multipart, ping, rotation and edit", subscriberTools)
		run("pause, 410 and replay", pauseAndReplay)
		run("a dead or hanging endpoint does not cost the others", deadEndpoints)
		run("request events reach only those who may read them", requestEvents)
		run("storage events", func(t *testing.T, d *dockettest.Docket) { storageEvents(t, d, bucket, queue) })
	})
}

func aDSSSubscriber(t *testing.T, d *dockettest.Docket) {
	const query = "event_type==`TOMBSTONE` || contains(files.cell_suspension_json[].taxon, `9607`)"
	s := subscribe(d.As("1"), JSON{"jmespath_query": query, "hmac_secret_key": "ribosomes", "attachments": JSON{
		"taxa": JSON{"type": "jmespath", "expression": "files.cell_suspension_json[].taxon"},
		"bad":  JSON{"type": "jmespath", "expression": "abs(event_type)"},
	}})
	stored := s.Get(subscriptions).At("subscriptions.0")
	assert.Equal(t, "ada@example.org", stored.Text("owner"))
	assert.NotContains(t, stored.String(), "ribosomes")
	assert.Empty(t, s.Get("/v1/subscriptions?replica=gcp").List("subscriptions"))
	assert.Equal(t, "not_found", d.As("2").Expect(http.StatusNotFound, http.MethodGet, s.path(""), nil).Text("code"))

	s.Answer("/", http.StatusFound, "moved")
	publish(d.API, "CREATE", "human", JSON{"cell_suspension_0.json": JSON{"taxon": 9606}})
	d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "TOMBSTONE", "replica": "gcp", "uuid": "elsewhere", "version": version})
	publish(d.API, "CREATE", "bear", JSON{"cell_suspension_0.json": JSON{"taxon": 9606}, "cell_suspension_1.json": JSON{"taxon": 9607}})
	s.Receiver.Await("/", 1)
	s.Answer("/", http.StatusOK, "")
	assert.Equal(t, []string{"bear"}, s.settled(1))

	calls := s.Calls("/")
	payload := calls[0].Value()
	assert.Equal(t, calls[0].Body, calls[len(calls)-1].Body)
	assert.Equal(t, d.URL()+"/v1/bundles/bear?version="+version, payload.Text("bundle_url"))
	assert.Equal(t, []string{s.id, query, calls[0].Header.Get("Webhook-Id")}, []string{payload.Text("subscription_id"), payload.Text("jmespath_query"), payload.Text("transaction_id")})
	assert.Equal(t, "[9606,9607]", payload.At("attachments.taxa").String())
	assert.Equal(t, "bad", payload.Text("attachments._errors.0.name"))
	assert.True(t, signedForDSS(calls[0], "hca-dss:"+s.id, "ribosomes"))
	assert.True(t, signedAsStandard(t, calls[0], "ribosomes"))
	attempt := s.Get(s.path("/deliveries")).At("hits.hits.0.attempts.0")
	assert.Equal(t, []any{302.0, "moved"}, []any{attempt.At("code").Any, attempt.At("response").Any})

	d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "CREATE", "replica": "aws", "uuid": "bear", "version": "second"})
	assert.Len(t, d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "TOMBSTONE", "replica": "aws", "uuid": "bear"}).List("ids"), 2)
	s.settled(3)
	var tombstones []string
	for _, call := range s.Calls("/")[len(calls):] {
		tombstones = append(tombstones, call.Value().Text("event_type")+" "+call.Value().Text("match.bundle_version"))
	}
	assert.ElementsMatch(t, []string{"TOMBSTONE " + version, "TOMBSTONE second"}, tombstones)
	assert.Regexp(t, `^\d{4}-\d\d-\d\dT\d{6}\.\d{6}Z$`, s.Expect(http.StatusOK, http.MethodDelete, s.path(""), nil).Text("timeDeleted"))
}

func dssRefusals(t *testing.T, d *dockettest.Docket) {
	for _, c := range []struct {
		field      string
		value      any
		code, says string
	}{
		{"jmespath_query", "a || event_type=`DELETE`", "invalid_jmespath", "16"},
		{"jmespath_query", "shout(a)", "invalid_jmespath", "shout"},
		{"jmespath_query", "", "invalid_jmespath", "jmespath_query"},
		{"attachments", JSON{"_a": JSON{"type": "jmespath", "expression": "a"}}, "invalid_attachment_name", "_a"},
		{"attachments", JSON{"a": JSON{"type": "jmespath", "expression": "["}}, "invalid_attachment_expression", "attachments"},
		{"es_query", JSON{}, "illegal_arguments", "es_query"},
		{"method", "GET", "illegal_arguments", "POST or PUT"},
		{"hmac_key_id", "a,b", "illegal_arguments", "comma"},
		{"event_types", []string{"gossip"}, "illegal_arguments", "gossip"},
		{"event_types", []string{"request.accepted"}, "illegal_arguments", "request.accept,"},
		{"callback_url", "https://127.0.0.2/", "illegal_arguments", "DOCKET_OUTBOUND_ALLOW"},
	} {
		body := JSON{"callback_url": "http://127.0.0.1:1/"}
		body[c.field] = c.value
		refusal := d.Do(http.MethodPut, subscriptions, body)
		assert.Equal(t, "application/problem+json", refusal.Header.Get("Content-Type"))
		assert.Equal(t, []any{400, c.code}, []any{refusal.Status, refusal.Value().Text("code")}, c.field)
		assert.Contains(t, refusal.Value().Text("title"), c.says)
	}
	d.Expect(http.StatusBadRequest, http.MethodGet, "/v1/subscriptions", nil)
	assert.Equal(t, "Unauthorized", d.With("Authorization", "").Expect(http.StatusUnauthorized, http.MethodGet, subscriptions, nil).Text("code"))
}

func aFailingQuery(t *testing.T, d *dockettest.Docket) {
	failing, healthy := subscribe(d.API, JSON{"jmespath_query": "abs(event_type)"}), subscribe(d.API, JSON{})
	id := publish(d.API, "DELETE", "a", nil)
	healthy.settled(1)
	assert.Equal(t, 1, d.Get(failing.path("")).Int("stats.filter_errors"))
	assert.Empty(t, failing.Calls("/"))

	const dryRun = "/v1/subscriptions/dry-run?replica=aws"
	recent := d.Post(http.StatusOK, dryRun, JSON{"jmespath_query": "bundle_info.uuid"})
	assert.Equal(t, []any{true, "a", id}, []any{recent.At("matches").Any, recent.At("result").Any, recent.Text("event_id")})
	assert.Equal(t, false, d.Post(http.StatusOK, dryRun, JSON{"jmespath_query": "n", "document": JSON{"n": 0}}).At("matches").Any)
	assert.Contains(t, d.Post(http.StatusOK, dryRun, JSON{"jmespath_query": "abs(event_type)", "event": JSON{"event_type": "DELETE", "uuid": 1, "version": 1}}).Text("error"), "abs")
}

func subscriberTools(t *testing.T, d *dockettest.Docket) {
	s := subscribe(d.As("1"), JSON{"method": "PUT", "encoding": "multipart/form-data", "form_fields": JSON{"lab": "ice"}, "hmac_secret_key": "old", "hmac_key_id": "k1"})
	assert.Equal(t, true, s.Post(http.StatusOK, s.path("/ping"), nil).At("ok").Any)
	ping := s.Calls("/")[0]
	_, params, err := mime.ParseMediaType(ping.Header.Get("Content-Type"))
	require.NoError(t, err)
	form, err := multipart.NewReader(bytes.NewReader(ping.Body), params["boundary"]).ReadForm(1 << 20)
	require.NoError(t, err)
	assert.Equal(t, []string{"PUT", "ice", "PING"}, []string{ping.Method, form.Value["lab"][0], dockettest.Parse([]byte(form.Value["payload"][0])).Text("event_type")})

	s.Expect(http.StatusOK, http.MethodPatch, s.path(""), JSON{"encoding": nil, "jmespath_query": "bundle_info.uuid == 'b'"})
	rotated := s.Post(http.StatusOK, s.path("/rotate-secret"), nil)
	until, err := time.Parse(time.RFC3339, rotated.Text("previous_secret_expires_at"))
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(24*time.Hour), until, time.Hour)
	publish(d.API, "CREATE", "a", nil)
	publish(d.API, "CREATE", "b", nil)
	assert.Equal(t, []string{"", "b"}, s.settled(1))
	call := s.Calls("/")[1]
	assert.True(t, signedAsStandard(t, call, "old") && signedAsStandard(t, call, rotated.Text("hmac_secret_key")) && signedForDSS(call, "k1", "old"))

	s.Expect(http.StatusOK, http.MethodPatch, s.path(""), JSON{"hmac_secret_key": "at once"})
	s.Post(http.StatusAccepted, s.path("/deliveries/"+call.Header.Get("Webhook-Id")+"/replay"), nil)
	again := s.Receiver.Await("/", 3)[2]
	assert.Equal(t, call.Body, again.Body)
	assert.True(t, signedForDSS(again, "k1", "at once") && !signedAsStandard(t, again, "old"))
}

func pauseAndReplay(t *testing.T, d *dockettest.Docket) {
	since, s := time.Now(), subscribe(d.As("1"), JSON{})
	s.Post(http.StatusOK, s.path("/pause"), nil)
	publish(d.API, "CREATE", "held", nil)
	assert.Contains(t, d.Await("/api/deliveries?subscription="+s.id, is("hits.total", 1)).Text("hits.hits.0.reason"), "paused")
	assert.Empty(t, s.Calls("/"))
	s.Post(http.StatusOK, s.path("/resume"), nil)
	s.settled(1)

	s.Handle("/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	publish(d.API, "CREATE", "later", nil)
	next, err := time.Parse(time.RFC3339, d.Await("/api/deliveries?status=retrying&subscription="+s.id, is("hits.total", 1)).Text("hits.hits.0.next_attempt_at"))
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(time.Hour), next, 5*time.Minute)

	s.Answer("/", http.StatusGone, "")
	publish(d.API, "CREATE", "refused", nil)
	d.Mail("ada@example.org", "subscription.disabled", s.id)
	d.Await("/api/notifications/"+publish(d.API, "CREATE", "missed", nil), is("status", "planned"))
	s.Post(http.StatusConflict, s.path("/replay"), JSON{"since": since})

	s.Answer("/", http.StatusOK, "")
	s.Post(http.StatusOK, s.path("/resume"), nil)
	assert.Equal(t, 1, s.Post(http.StatusAccepted, s.path("/replay"), JSON{"since": since}).Int("retried"))
	assert.Equal(t, []string{"held", "later", "missed", "refused"}, s.settled(3))
	assert.Len(t, s.Calls("/"), 5, "only the refused one comes twice")
}

func deadEndpoints(t *testing.T, d *dockettest.Docket) {
	const n = 400
	dead, hanging, healthy := subscribe(d.As("1"), JSON{}), subscribe(d.As("2"), JSON{}), subscribe(d.As("3"), JSON{})
	dead.Answer("/", http.StatusBadGateway, "")
	release := make(chan struct{})
	hanging.Handle("/", func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-release:
		case <-r.Context().Done():
		}
	})
	flood := func(from int) {
		var publishers sync.WaitGroup
		for i := range 20 {
			publishers.Go(func() {
				for j := range n / 40 {
					_, _ = d.Client.Do(http.MethodPost, "/api/events/bundles", JSON{"event_type": "DELETE", "replica": "aws", "uuid": fmt.Sprint(from, "-", i, "-", j), "version": 1})
				}
			})
		}
		publishers.Wait()
	}
	flood(0)
	d.Await(dead.path(""), is("status", "parked"))
	flood(1)
	assert.Len(t, healthy.settled(n), n)
	assert.Len(t, healthy.Calls("/"), n)
	d.Mail("ada@example.org", "subscription.failing", dead.id)
	assert.Less(t, len(dead.Calls("/")), n/2, "most wait behind the probes")
	assert.Less(t, len(hanging.Calls("/")), n/10, "few are under way at once")

	close(release)
	dead.Answer("/", http.StatusOK, "")
	assert.Len(t, dead.settled(n), n)
	assert.Len(t, hanging.settled(n), n)
	assert.Equal(t, "active", d.Get(dead.path("")).Text("status"))
}

func requestEvents(t *testing.T, d *dockettest.Docket) {
	curator := subscribe(d.As("4"), JSON{"event_types": []string{"request.*"}})
	creator := subscribe(d.As("1"), JSON{"event_types": []string{"request.accept"}, "jmespath_query": "request.type == 'community-submission'"})
	stranger, bundles := subscribe(d.As("6"), JSON{"event_types": []string{"request.*"}}), subscribe(d.API, JSON{})
	limited := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "pipeline", "scopes": []string{"subscriptions"}}).Text("token")
	d.Bearing(limited).Expect(http.StatusForbidden, http.MethodPut, subscriptions, JSON{"callback_url": "http://127.0.0.1:1/", "event_types": []string{"request.*"}})

	made := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "indexer", "scopes": []string{"subscriptions", "requests"}})
	revoked := subscribe(d.Bearing(made.Text("token")), JSON{"event_types": []string{"request.*"}})

	d.Submit(JSON{"submit": false})
	id := d.Submit()
	revoked.settled(1)
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/tokens/"+made.Text("id"), nil)
	d.As("2").Post(http.StatusOK, action(id, "accept"), nil)
	curator.settled(2)
	assert.Equal(t, 1, d.Get(revoked.path("/deliveries")).Int("hits.total"))
	d.Expect(http.StatusOK, http.MethodDelete, revoked.path(""), nil)
	payload := creator.Receiver.Await("/", 1)[0].Value()
	assert.Equal(t, []string{"request.accept", id, "accepted", "2"}, []string{payload.Text("event_type"), payload.Text("request.id"), payload.Text("request.status"), payload.Text("actor.user")})
	for _, s := range []subscriber{stranger, bundles} {
		assert.Zero(t, d.Get(s.path("/deliveries")).Int("hits.total"))
	}
}

func storageEvents(t *testing.T, d *dockettest.Docket, bucket *cloudtest.Bucket, queue *cloudtest.Queue) {
	const uuid, push = "0b5c2a4e-7d1f-4c3b-9a8e-6f2d1c0b9a87", "/api/events/storage"
	s := subscribe(d.API, JSON{"jmespath_query": "files.project_json[0].name == 'Ice' || event_type != 'CREATE'"})
	written := cloudtest.Change{Bucket: bucket.Name, Key: bucket.PutBundle(uuid, version, cloudtest.File{Name: "project_0.json", Content: `{"name": "Ice"}`})}

	bucket.Denied.Store(true)
	stored := d.Post(http.StatusAccepted, push, written.EventBridge())
	change := push + "/" + stored.Text("changes.0.id")
	waiting := d.Await(change, func(v dockettest.Value) bool { return v.Int("attempts") > 0 })
	assert.Equal(t, "pending", waiting.Text("status"))
	assert.Contains(t, waiting.Text("reason"), "AccessDenied")
	assert.Contains(t, string(d.Do(http.MethodGet, "/metrics", nil).Body), `docket_waiting{state="unread"} 1`)
	bucket.Denied.Store(false)
	assert.Equal(t, stored.Text("id"), d.Await(change, is("status", "published")).Text("events.0"))
	d.Get("/api/notifications/" + stored.Text("id"))
	queue.Send(written.S3())
	queue.WaitForLength(t, 0)
	anonymous := d.With("Authorization", "").With("Content-Type", "text/plain")
	id := anonymous.Post(http.StatusAccepted, push+"?token="+dockettest.AdminToken, cloudtest.SNS(written.S3())).Text("id")
	assert.Equal(t, stored.Text("id"), id)
	assert.Equal(t, id, d.Post(http.StatusAccepted, push, written.S3()).Text("id"))
	assert.Contains(t, anonymous.Do(http.MethodPost, push, written.S3()).Header.Get("WWW-Authenticate"), "Basic")
	assert.NotEqual(t, id, d.Post(http.StatusAccepted, push, written.PubSub()).Text("id"), "the other replica's")
	s.settled(1)
	d.Await(push+"?status=published&uuid="+uuid, is("hits.total", 2))

	written.Removed, written.Sequence = true, 1
	queue.Send(cloudtest.SNS(written.EventBridge())) // an old copy has expired
	expired := d.Await(push+"?status=skipped&uuid="+uuid, is("hits.total", 1)).At("hits.hits.0")
	assert.Contains(t, expired.Text("reason"), "still in the bucket")
	d.Post(http.StatusOK, push+"/"+expired.Text("id")+"/cancel", nil)
	bucket.Remove(written.Key)
	d.Post(http.StatusOK, push+"/"+expired.Text("id")+"/retry", nil)
	s.settled(2)
	assert.Zero(t, d.Post(http.StatusOK, push+"/retry", nil).Int("retried"))
	written.Bucket = "another"
	d.Post(http.StatusBadRequest, push, written.S3())
	calls := s.Calls("/")
	require.Len(t, calls, 2)
	assert.Equal(t, []string{"CREATE", "2027-01-02T030405.678000Z", "DELETE"},
		[]string{calls[0].Value().Text("event_type"), calls[0].Value().Text("event_timestamp"), calls[1].Value().Text("event_type")})
}
