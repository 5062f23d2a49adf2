// Package e2e tests the built binary as its users reach it.
package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

type (
	JSON  = dockettest.JSON
	Env   = dockettest.Env
	Value = dockettest.Value
)

var is = dockettest.Is

func TestMain(m *testing.M) { pgtest.Main(m) }

// quickly retries within seconds.
var quickly = Env{"RETRY_FIRST": "1s", "RETRY_EVERY": "1s"}

// scenarios runs subtests one after another against one Docket, each with its own T.
func scenarios(t *testing.T, d *dockettest.Docket) func(name string, scenario func(t *testing.T, d *dockettest.Docket)) {
	return func(name string, scenario func(*testing.T, *dockettest.Docket)) {
		t.Run(name, func(t *testing.T) { scenario(t, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}) })
	}
}

// write saves a file for the test, and returns its path.
func write(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// notification waits until the newest notification that a query selects has no
// pending delivery, apart from those that wait for a digest, and returns it explained.
func notification(d *dockettest.Docket, query string) Value {
	d.T.Helper()
	id := d.Await("/api/notifications?"+query, is("hits.hits.0.status", "planned")).Text("hits.hits.0.id")
	return d.Await("/api/notifications/"+id+"?size=500", func(v Value) bool {
		return !slices.ContainsFunc(v.List("deliveries.hits.hits"), func(hit Value) bool {
			return hit.Text("status") == "pending" && !strings.HasPrefix(hit.Text("reason"), "digest")
		})
	})
}

// fates says what became of each recipient by one backend: a status, and the filter that skipped them.
func fates(explained Value, backend string) map[string]string {
	found := map[string]string{}
	for _, hit := range explained.List("deliveries.hits.hits") {
		for _, id := range hit.At("recipient").Any.(JSON) {
			if why, _, _ := strings.Cut(hit.Text("reason"), ":"); hit.Text("backend") == backend {
				found[id.(string)] = strings.TrimSpace(hit.Text("status") + " " + why)
			}
		}
	}
	return found
}

type fate = map[string]string

func action(id, name string) string { return "/api/requests/" + id + "/actions/" + name }

func comment(html string) JSON { return JSON{"payload": JSON{"content": html, "format": "html"}} }

// tokenIn returns the token in a mail's link with a query parameter.
func tokenIn(t *testing.T, text, link string) string {
	match := regexp.MustCompile(regexp.QuoteMeta(link) + `([\w-]+)`).FindStringSubmatch(text)
	require.NotNil(t, match, "no %s in %s", link, text)
	return match[1]
}
