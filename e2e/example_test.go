package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestAProgramOutsideTheModuleAddsABackend(t *testing.T) {
	t.Parallel()
	d, dir := dockettest.Prepare(t), t.TempDir()
	engine := &dockettest.Process{Binary: d.Binary, Args: []string{"engine"}, Env: dockettest.Defaults(t.TempDir())}
	require.NoError(t, engine.Start())
	t.Cleanup(engine.Kill)

	d.Binary, d.Extra = filepath.Join(dir, "example"), []string{"JOURNAL=" + filepath.Join(dir, "journal")}
	build := exec.Command("go", "build", "-o", d.Binary, ".")
	build.Dir = filepath.Join(dockettest.Root(), "examples", "backend")
	out, err := build.CombinedOutput()
	require.NoError(t, err, "%s", out)
	d.Env["TEMPORAL_ADDRESS"] = engine.Env["TEMPORAL_LISTEN"]
	require.NoError(t, d.Start())

	d.Seed()
	d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": "r", "receiver": 2, "permission": "view"}})
	assert.Equal(t, fate{"2": "sent"}, fates(notification(d, ""), "journal"))
	journal, err := os.ReadFile(filepath.Join(dir, "journal"))
	require.NoError(t, err)
	assert.Contains(t, dockettest.Parse(journal).Text("subject"), "Glaciers")
}
