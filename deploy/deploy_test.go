// Package deploy_test checks the files that deploy Docket, without a container engine.
package deploy_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestDistRefusesAnUnknownPlatformBeforeItCompiles(t *testing.T) {
	dist := exec.Command("./dist.sh")
	dist.Env = append(os.Environ(), "PLATFORMS=linux/amd64 linux-arm64", "DIST="+t.TempDir())
	out, err := dist.CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(out), "no platform linux-arm64")
}
