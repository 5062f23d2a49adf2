package pages

import (
	"net/http"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestTheDemoRefusesARealInstallation(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Prepare(t, database)
		require.NoError(t, d.Command("migrate").Run())
		require.NoError(t, d.Command("token", "create").Run())
		d.Args = []string{"up", "--demo"}
		assert.ErrorContains(t, d.Start(), "holds a real installation")
		assert.NoFileExists(t, filepath.Join(d.Env["DATA"], "demo.token"))
	})
}

func TestNothingButTheDemoOpensItsData(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Prepare(t, database)
		d.Args = []string{"up", "--demo"}
		require.NoError(t, d.Start())
		visitor := stranger(t, d)
		visitor.get("/sign-in")
		require.Equal(t, "/", visitor.post("/sign-in/demo", "user", "1").path)
		require.NoError(t, d.Stop())

		d.Args = []string{"up"}
		assert.ErrorContains(t, d.Start(), "holds the demo")
		refusal, err := d.Command("token", "create").CombinedOutput()
		assert.Error(t, err)
		assert.Contains(t, string(refusal), "holds the demo")

		d.Args = []string{"up", "--demo"}
		require.NoError(t, d.Start())
		assert.Equal(t, "/", visitor.get("/").path)
		deletion := d.As("1").Post(http.StatusCreated, "/api/requests", JSON{"type": "record-deletion", "topic": JSON{"record": "rainfall"}, "payload": JSON{"reason": "A duplicate"}, "submit": true})
		d.As("3").Post(http.StatusOK, "/api/requests/"+deletion.Text("id")+"/actions/accept", nil)
	})
}
