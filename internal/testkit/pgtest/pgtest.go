// Package pgtest gives tests and tools empty databases on a real Postgres server.
package pgtest

import (
	"fmt"
	"os"
	"strconv"
	"sync"
	"testing"
)

// urlVariable names a server to use in place of a private one. Its role needs CREATEDB.
const urlVariable = "DOCKET_TEST_DATABASE_URL"

// shared is the private server of this test process, started on first use.
var shared struct {
	once   sync.Once
	server *Server
	err    error
}

// Available reports whether URL has a server to use.
func Available() bool {
	return os.Getenv(urlVariable) != "" || binaries() != ""
}

// URL returns the URL of a fresh, empty database. The database, and those that
// the embedded Temporal creates beside it, are dropped when the test ends.
// Without a server the test is skipped, or fails when CI=true.
func URL(t testing.TB) string {
	t.Helper()
	if size, _ := strconv.Atoi(os.Getenv(bouncerVariable)); size > 0 {
		return Bouncer{Size: size, OthersMode: "session"}.Through(t, DirectURL(t))
	}
	return DirectURL(t)
}

// DirectURL is [URL] for a test that must have no pooler in between, or brings its own.
func DirectURL(t testing.TB) string {
	t.Helper()
	if !Available() {
		if os.Getenv("CI") == "true" {
			t.Fatalf("%v, or set %s", errNotInstalled, urlVariable)
		}
		t.Skipf("%v, or set %s", errNotInstalled, urlVariable)
	}
	admin, err := adminURL()
	if err != nil {
		t.Fatal(err)
	}
	name, url, err := createDatabase(admin)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := dropDatabases(admin, name); err != nil {
			t.Error(err)
		}
	})
	return url
}

// Main runs the tests, then stops the shared server and removes its folder.
// Call it from TestMain, which then returns and exits with the tests' status.
func Main(m *testing.M) {
	m.Run()
	if shared.server != nil {
		shared.server.Stop()
	}
}

func adminURL() (string, error) {
	if url := os.Getenv(urlVariable); url != "" {
		return url, nil
	}
	shared.once.Do(func() { shared.server, shared.err = Start(Options{}) })
	if shared.err != nil {
		return "", fmt.Errorf("start a private Postgres: %w", shared.err)
	}
	return shared.server.adminURL(), nil
}
