package e2e

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/api"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

var parameter = regexp.MustCompile(`\{\w+\}|:\w+`)

func apiServer(t *testing.T) *api.Server {
	return api.New(apptest.New(t, storetest.SQLite(t), ""), nil)
}

func TestGuards(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database)
		d.Seed()
		run := scenarios(t, d)
		run("OpenAPI lists exactly the routes that are served", openAPIIsWhole)
		run("every route refuses no token and a wrong scope", scopes)
		run("every route refuses another user's things", othersThings)
		run("tokens end, and impersonation adds nothing", tokens)
		run("every route refuses a query string that cannot be decoded", undecodable)
		run("limits", limits)
		run("no input gives a 500", nonsense)
		assert.NotContains(t, d.Log(), "level=ERROR")
	})
}

func openAPIIsWhole(t *testing.T, d *dockettest.Docket) {
	document, err := openapi3.NewLoader().LoadFromData(d.Do(http.MethodGet, "/api/openapi.json", nil).Body)
	require.NoError(t, err)
	require.NoError(t, document.Validate(t.Context()))
	documented, served := []string{"GET /metrics"}, []string{}
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			documented = append(documented, method+" "+parameter.ReplaceAllString(path, "*"))
		}
	}
	for _, route := range apiServer(t).Echo.Routes() {
		served = append(served, route.Method+" "+parameter.ReplaceAllString(route.Path, "*"))
	}
	assert.ElementsMatch(t, served, documented)
}

func tokenWith(d *dockettest.Docket, fields JSON) dockettest.API {
	fields["name"] = "test"
	return d.Bearing(d.Post(http.StatusCreated, "/api/tokens", fields).Text("token"))
}

func scopes(t *testing.T, d *dockettest.Docket) {
	public := []string{"GET /healthz", "GET /readyz", "GET /api/openapi.json", "GET /v1/swagger.json", "OPTIONS /api/notify/inbox", "HEAD /api/notify/inbox"}
	for _, r := range apiServer(t).Routes() {
		path := parameter.ReplaceAllString(r.Path, "x") + "?replica=aws"
		if slices.Contains(public, r.Method+" "+r.Path) {
			continue
		}
		for _, nobody := range []dockettest.API{d.With("Authorization", ""), d.Bearing("dkt_guess")} {
			if r.Path == "/oauth/token" {
				nobody.With("Content-Type", "application/x-www-form-urlencoded").Expect(http.StatusUnauthorized, r.Method, path, "grant_type=client_credentials")
			} else {
				nobody.Expect(http.StatusUnauthorized, r.Method, path, JSON{})
			}
		}
		if slices.Contains(auth.Scopes, r.Scope) {
			others := slices.DeleteFunc(slices.Clone(auth.Scopes), func(s string) bool { return s == r.Scope || s == auth.ScopeAdmin })
			assert.Contains(t, []int{http.StatusUnauthorized, http.StatusForbidden}, tokenWith(d, JSON{"scopes": others}).Do(r.Method, path, JSON{}).Status, "%s %s", r.Method, r.Path)
		}
	}
}

func undecodable(t *testing.T, d *dockettest.Docket) {
	for _, r := range apiServer(t).Routes() {
		for _, query := range []string{"q=100%", "a=1&%zz=1", "status=open;type=x"} {
			response := d.Do(r.Method, parameter.ReplaceAllString(r.Path, "x")+"?"+query, JSON{})
			assert.Equal(t, http.StatusBadRequest, response.Status, "%s %s?%s", r.Method, r.Path, query)
			if r.Method != http.MethodHead {
				assert.Contains(t, string(response.Body), "cannot be decoded", "%s %s?%s", r.Method, r.Path, query)
			}
		}
	}
}

// othersThings has Sam, a stranger, try each route with the real ids of what is Ada's or Cleo's.
func othersThings(t *testing.T, d *dockettest.Docket) {
	request, s := d.Submit(JSON{"title": "Confidential"}), subscribe(d.As("1"), JSON{})
	publish(d.API, "DELETE", "a", nil)
	s.settled(1)
	d.Put("/api/entities/record/hidden", JSON{"owners": []int{1}, "access": JSON{"record": "restricted"}})
	ids := []struct{ pattern, id string }{
		{"/requests/{id}", request}, {"/communities/{id}", "c"}, {"/records/{id}/e", "hidden"}, {"/records/{id}", "r"}, {"{uuid}", s.id}, {"{name}", "accept"},
		{"{comment}", d.As("1").Post(http.StatusCreated, "/api/requests/"+request+"/comments", comment("Confidential")).Text("id")},
		{"/deliveries/{id}", s.Calls("/")[0].Header.Get("Webhook-Id")},
		{"/notifications/{id}", notification(d, "request="+request).Text("id")},
		{"/user/inbox/{id}", d.As("2").Get("/api/user/inbox").Text("hits.hits.0.id")},
		{"/entities/{kind}", "user"}, {"{type}", "record-claim"}, {"{id}", "1"},
	}
	for _, r := range apiServer(t).Routes() {
		path := r.Path
		for _, known := range ids {
			path = strings.Replace(path, known.pattern, parameter.ReplaceAllLiteralString(known.pattern, known.id), 1)
		}
		body := JSON{}
		if strings.Contains(path, "/comments") {
			body = comment("Mine now")
		} else if strings.HasSuffix(r.Path, "{uuid}/replay") {
			body = JSON{"since": "2020-01-01"}
		}
		response := d.As("6").Do(r.Method, path+"?replica=aws", body)
		for _, private := range []string{"Confidential", "ada@example.org", s.URL} {
			assert.NotContains(t, string(response.Body), private, "%s %s", r.Method, r.Path)
		}
		// A record's view lists what the caller may read, which here is nothing.
		if path != r.Path && r.Path != "/api/records/{id}/requests" {
			assert.Contains(t, []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound}, response.Status, "%s %s: %s", r.Method, r.Path, response.Body)
		}
	}
	assert.Equal(t, 1, d.Get("/api/requests/"+request).Int("revision_id"))
	assert.Equal(t, "active", s.Get(s.path("")).Text("status"))
}

func tokens(t *testing.T, d *dockettest.Docket) {
	made := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "ui", "scopes": []string{"requests"}, "user": 1})
	ada := d.Bearing(made.Text("token"))
	ada.Get("/api/user/requests")
	ada.As("2").Expect(http.StatusForbidden, http.MethodGet, "/api/user/requests", nil)
	assert.NotContains(t, d.Get("/api/tokens").String(), made.Text("token"))
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/tokens/"+made.Text("id"), nil)
	ada.Expect(http.StatusUnauthorized, http.MethodGet, "/api/user/requests", nil)

	brief := tokenWith(d, JSON{"scopes": []string{"requests"}, "expires_at": time.Now().Add(2 * time.Second)})
	assert.Eventually(t, func() bool {
		response, _ := brief.Client.Do(http.MethodGet, "/api/requests", nil)
		return response.Status == http.StatusUnauthorized
	}, dockettest.Patience, 100*time.Millisecond)

	lost := d.With("X-Docket-User", "-")
	lost.Client.Header.Set("X-Docket-User", "")
	lost.Expect(http.StatusBadRequest, http.MethodGet, "/api/requests", nil)
}

func limits(t *testing.T, d *dockettest.Docket) {
	request, receiver := d.Submit(), dockettest.NewReceiver(t)
	padded := func(prefix, suffix string) func(int) any {
		return func(n int) any { return prefix + strings.Repeat("x", n-len(prefix)-len(suffix)) + suffix }
	}
	for _, c := range []struct {
		name, method, path string
		limit              int
		body               func(n int) any
		status             int
		says               string
	}{
		{"body", http.MethodPut, "/api/entities/record/big", 1 << 20, padded(`{"pad":"`, `"}`), 413, "1 MiB"},
		{"bundle event", http.MethodPost, "/api/events/bundles", 16 << 20, padded(`{"event_type":"CREATE","replica":"gcp","uuid":"u","version":"1","files":{"a.json":"`, `"}}`), 413, "16 MiB"},
		{"import", http.MethodPost, "/api/entities", 16 << 20, func(n int) any { return `{"kind":"user","id":"z"}` + strings.Repeat(" ", n-24) }, 413, "16 MiB"},
		{"depth", http.MethodPut, "/api/entities/record/deep", 100, func(n int) any { return strings.Repeat(`{"a":`, n) + "1" + strings.Repeat("}", n) }, 422, "100"},
		{"title", http.MethodPut, "/api/requests/" + request, 1000, func(n int) any { return JSON{"title": strings.Repeat("é", n)} }, 422, "1000"},
		{"comment", http.MethodPost, "/api/requests/" + request + "/comments", 100_000, func(n int) any { return comment(strings.Repeat("é", n)) }, 422, "100000"},
		{"JMESPath", http.MethodPut, subscriptions, 8 << 10, func(n int) any { return JSON{"callback_url": receiver.URL, "jmespath_query": strings.Repeat("a", n)} }, 422, "8192"},
	} {
		assert.Less(t, d.Do(c.method, c.path, c.body(c.limit)).Status, 300, c.name)
		for _, n := range []int{c.limit + 1, 4 * c.limit} {
			// Expect lets the server refuse before the body is sent.
			assert.Contains(t, d.With("Expect", "100-continue").Expect(c.status, c.method, c.path, c.body(n)).String(), c.says, c.name)
		}
	}
	d.Get("/api/requests?size=500")
	for _, size := range []string{"501", "1000000000", "99999999999999999999"} {
		assert.Contains(t, d.Expect(http.StatusUnprocessableEntity, http.MethodGet, "/api/requests?size="+size, nil).Text("message"), "500")
	}
	for range 100 {
		d.As("5").Expect(http.StatusCreated, http.MethodPut, subscriptions, JSON{"callback_url": receiver.URL})
	}
	assert.Equal(t, "not_acceptable", d.As("5").Expect(http.StatusNotAcceptable, http.MethodPut, subscriptions, JSON{"callback_url": receiver.URL}).Text("code"))
	d.As("5").Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=gcp", JSON{"callback_url": receiver.URL})
}

// nonsense gives each documented field of each route values of every wrong kind.
func nonsense(t *testing.T, d *dockettest.Docket) {
	document, err := openapi3.NewLoader().LoadFromData(d.Do(http.MethodGet, "/api/openapi.json", nil).Body)
	require.NoError(t, err)
	long := "" // too long for an index, also when compressed
	for i := range 70 {
		long += fmt.Sprintf("%x", sha256.Sum256([]byte{byte(i)}))
	}
	values := []string{`null`, `true`, `-1e999`, `""`, `"\ud800'%"`, `"` + long + `"`, `[null]`, `{"user":{}}`, `{"user":"` + long + `"}`, `{"a":null}`}
	request, s := d.Submit(JSON{"submit": false}), subscribe(d.API, JSON{"paused": true})
	for _, r := range apiServer(t).Routes() {
		operation := document.Paths.Value(r.Path).GetOperation(r.Method)
		check := func(path string, body any) {
			for _, caller := range []dockettest.API{d.API, d.As("1")} {
				response := caller.Do(r.Method, path, body)
				assert.Less(t, response.Status, 500, "%s %.80s with %.80s: %s", r.Method, path, body, response.Body)
			}
		}
		for _, odd := range []string{"%00", "%ff", "%27%25", long} {
			check(parameter.ReplaceAllString(r.Path, odd)+"?replica=aws&"+strings.Join(append(slices.Clone(r.Query), ""), "="+odd+"&"), nil)
		}
		if operation.RequestBody == nil {
			continue
		}
		path := parameter.ReplaceAllString(strings.NewReplacer("/requests/{id}", "/requests/"+request, "{uuid}", s.id, "{kind}", "record", "{type}", "record-claim").Replace(r.Path), "c") + "?replica=aws"
		for _, value := range append(values, "{", "\xff") {
			check(path, value)
			for _, content := range operation.RequestBody.Value.Content {
				for field := range content.Schema.Value.Properties {
					check(path, fmt.Sprintf(`{%s%q: %s}`, plausible[r.Path], field, value))
				}
			}
		}
	}
}

// plausible holds what some routes need before they look at anything else. A repeated key replaces it.
var plausible = map[string]string{
	"/api/requests":          `"type":"record-claim","created_by":{"user":1},"topic":{"record":"r"},`,
	"/api/tokens":            `"name":"n","scopes":["requests"],`,
	"/api/notifications":     `"type":"repository-release.success",`,
	"/api/submission-events": `"eventType":"submitted","performedBy":1,"submission":{"id":"s","submitter":2},`,
	"/api/events/bundles":    `"event_type":"TOMBSTONE","replica":"gcp","uuid":"u",`,
	"/api/notify/actors":     `"name":"n","actor_ids":["https://reviews.example.org"],`,
}
