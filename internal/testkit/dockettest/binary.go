package dockettest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

// Root returns the checkout's folder.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "docket")); err == nil {
			break
		}
	}
	return dir
}

// Binary returns the program that TEST_DOCKET_BINARY names. Without that, it
// brings bin/docket up to date, which costs nothing if it already is.
var Binary = sync.OnceValues(func() (string, error) {
	if given := os.Getenv("TEST_DOCKET_BINARY"); given != "" {
		return filepath.Abs(given)
	}
	binary := filepath.Join(Root(), "bin", "docket")
	build := exec.Command("go", "build", "-o", binary, "./cmd/docket")
	build.Dir, build.Env = Root(), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building docket: %w\n%s", err, strings.TrimSpace(string(out)))
	}
	return binary, nil
})
