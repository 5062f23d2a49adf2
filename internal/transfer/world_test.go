package transfer_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/api"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/transfer"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type object = notify.Object

var today = time.Date(2026, 5, 4, 12, 0, 0, 0, time.UTC)

// people has the owner 1 of two records, the curators 2 and 3, and the stranger 4.
const people = `{"kind":"user","id":1,"username":"ines","email":"ines@example.org","profile":{"full_name":"Ines Aalto"}}
{"kind":"user","id":2,"username":"omar","email":"omar@example.org","profile":{"full_name":"Omar Reyes"}}
{"kind":"user","id":3,"username":"mei","email":"mei@example.org","profile":{"full_name":"Mei Novak"}}
{"kind":"user","id":4,"username":"tom","email":"tom@example.org","profile":{"full_name":"Tom Berg"}}
{"kind":"community","id":"c","slug":"oceans","metadata":{"title":"Oceans"},"members":[{"user":"2","role":"owner"},{"user":"3","role":"curator"}]}
{"kind":"record","id":"r1","metadata":{"title":"Tide gauges"},"owners":["1"]}
{"kind":"record","id":"r2","metadata":{"title":"Kelp survey"},"owners":["1"],"access":{"record":"restricted"}}
`

// world is Docket's services and API, on a clock that stands still until it is moved.
type world struct {
	*apptest.World
	server  http.Handler
	token   string
	elapsed *atomic.Int64
	// told is what the last import said of single lines.
	told     []string
	statuses map[string]string
}

var flags = []string{"--rate-limit=0", "--staff-group=staff"}

func worldOf(base *apptest.World) *world {
	w := &world{World: base, elapsed: new(atomic.Int64)}
	w.Store.Clock = func() time.Time { return today.Add(time.Duration(w.elapsed.Load())) }
	token, err := w.Auth.CreateToken(w.T.Context(), auth.NewToken{Name: "host", Scopes: []string{auth.ScopeAdmin, auth.ScopeImpersonate}})
	require.NoError(w.T, err)
	w.server, w.token = api.New(w.App, func(context.Context) error { return nil }).Echo, token.Token
	return w
}

// each runs a scenario on both databases, which hold some lines.
func each(t *testing.T, lines string, scenario func(t *testing.T, w *world)) {
	t.Parallel()
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		w := worldOf(base)
		w.load(lines)
		scenario(t, w)
	}, flags...)
}

// call is made by a user, by the host for "", or by nobody for "-".
func (w *world) call(user, method, path string, body any) (int, []byte) {
	data, raw := body.([]byte)
	if !raw && body != nil {
		data = []byte(input.Encode(body))
	}
	r, answer := httptest.NewRequestWithContext(w.T.Context(), method, "/api"+path, bytes.NewReader(data)), httptest.NewRecorder()
	r.Header.Set("Content-Type", map[bool]string{true: "application/octet-stream", false: "application/json"}[raw])
	if user != "-" {
		r.Header.Set("Authorization", "Bearer "+w.token)
	}
	if user != "-" && user != "" {
		r.Header.Set("X-Docket-User", user)
	}
	w.server.ServeHTTP(answer, r)
	require.Less(w.T, answer.Code, 500, "%s %s: %s", method, path, answer.Body)
	return answer.Code, answer.Body.Bytes()
}

func (w *world) must(user, method, path string, body any) dockettest.Value {
	w.T.Helper()
	status, answer := w.call(user, method, path, body)
	require.Less(w.T, status, 300, "%s %s: %s", method, path, answer)
	return dockettest.Parse(answer)
}

func (w *world) get(user, path string) dockettest.Value {
	w.T.Helper()
	return w.must(user, http.MethodGet, path, nil)
}

func (w *world) options(o importer.Options) importer.Options {
	w.told, o.Transfer = nil, &transfer.Service{Requests: w.Requests, Statuses: w.statuses}
	o.Tell = func(about directory.LineError) {
		w.told = append(w.told, fmt.Sprintf("%d %s", about.Line, about.Message))
	}
	return o
}

func (w *world) importFile(lines string, o importer.Options) (importer.Report, error) {
	file, err := importer.Open(w.T.Context(), strings.NewReader(lines), "")
	require.NoError(w.T, err)
	return file.Import(w.T.Context(), w.Directory, w.options(o))
}

// try imports lines, and checks that a dry run before it changes nothing and counts the same.
func (w *world) try(lines string, o importer.Options) importer.Report {
	w.T.Helper()
	before, dry := w.export(), o
	dry.DryRun = true
	foreseen, err := w.importFile(lines, dry)
	require.NoError(w.T, err)
	require.Equal(w.T, before, w.export())
	report, err := w.importFile(lines, o)
	require.NoError(w.T, err)
	require.Equal(w.T, report.Failed, foreseen.Failed)
	if report.Requests != nil {
		foreseen.Requests.Files = report.Requests.Files // it cannot know that a file's comment will have been deleted
	}
	require.Equal(w.T, report.Requests, foreseen.Requests)
	return report
}

// load imports lines that are all good.
func (w *world) load(lines ...string) importer.Report {
	w.T.Helper()
	report := w.try(strings.Join(lines, "\n"), importer.Options{})
	require.Zero(w.T, report.Failed, w.told)
	return report
}

func (w *world) export() string {
	var out strings.Builder
	_, err := (&transfer.Service{Requests: w.Requests}).Export(w.T.Context(), &out, func(problem string) { w.T.Error(problem) })
	require.NoError(w.T, err)
	return out.String()
}

func warnings(report importer.Report) string { return input.Encode(report.Warnings) }

func id(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

func at(n int) string { return "/requests/" + id(n) }

// line is the open submission n as InvenioRDM shows it, with some fields replaced.
func line(n int, fields object, events ...object) string {
	whole := object{
		"kind": "request", "id": id(n), "number": fmt.Sprint(n), "type": "community-submission", "title": "Tide gauges", "status": "submitted",
		"created_by": object{"user": "1"}, "receiver": object{"community": "c"}, "topic": object{"record": "r1"}, "is_open": true, "is_closed": false,
		"created": "2025-02-03T10:00:00.123456+00:00", "updated": "2025-02-03T10:05:00+00:00", "revision_id": 3, "expires_at": nil,
		"links": object{"actions": object{}}, "files": object{"enabled": true}, "events": events,
	}
	for key, value := range fields {
		whole[key] = value
	}
	return input.Encode(whole)
}

// comment is written n minutes after the requests.
func comment(n int, user, content string, replies ...object) object {
	made := time.Date(2025, 2, 3, 11, 0, 0, 0, time.UTC).Add(time.Duration(n) * time.Minute).Format("2006-01-02 15:04:05.000000")
	return object{
		"id": id(1000 + n), "type": "C", "payload": object{"content": content, "format": "html"}, "created_by": object{"user": user},
		"created": made, "updated": made, "revision_id": 1, "children": replies, "children_count": len(replies),
	}
}

func with(event object, path string, value any) object {
	notify.Set(event, path, value)
	return event
}

func logged(n int, user, event string) object {
	return with(with(comment(n, user, ""), "type", "L"), "payload", object{"event": event})
}

func (w *world) timeline(user string, n int) (said []string) {
	w.T.Helper()
	for _, hit := range w.get(user, at(n)+"/timeline").List("hits.hits") {
		if event := hit.At("payload.event"); event.Any != nil {
			said = append(said, hit.Text("payload.event"))
		} else {
			said = append(said, hit.Text("payload.content"))
		}
	}
	return said
}

// assertQuiet checks that nothing but requests' workflows has been asked for.
func (w *world) assertQuiet() {
	w.T.Helper()
	require.Empty(w.T, w.Query("SELECT type FROM notifications"))
	require.Empty(w.T, w.Query("SELECT kind FROM outbox WHERE kind NOT IN ('request', 'reindex')"))
}
