package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestAnAdministratorImportsSpreadsheets(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data := filepath.Join(dir, "data")
	d := dockettest.Prepare(t, Env{"DATA": data, "CONFIG": write(t, dir, "roles.yaml", "request_types:\n  subcommunity:\n    roles: [owner, steward]\n")})
	file := write(t, dir, "users.csv", "Our users\r\n\r\nID;E-Mail;Name\r\n007;zoe@example.org;Zo\xeb\r\n8;nobody;Bo\r\n")
	run := func(arguments ...string) string {
		out, err := d.Command(append([]string{"import", file}, arguments...)...).CombinedOutput()
		assert.Error(t, err)
		return string(out)
	}
	assert.Contains(t, run(), "--charset windows-1252")
	foreseen := run("--charset=cp1252", "--dry-run")
	assert.Regexp(t, `B +"E-Mail" +-> email +such as "zoe@example.org"`, foreseen)
	assert.Contains(t, foreseen, "users.csv:5: email:")
	_, err := os.Stat(data)
	require.ErrorIs(t, err, os.ErrNotExist)
	assert.Contains(t, run("--charset=cp1252"), "Imported: 1. Failed: 1.")

	require.NoError(t, d.Start())
	assert.Equal(t, "Zoë", d.Get("/api/entities/user/007").Text("profile.full_name"))
	book := excelize.NewFile()
	require.NoError(t, book.SetSheetRow("Sheet1", "A1", &[]any{"community", "user", "role"}))
	require.NoError(t, book.SetSheetRow("Sheet1", "A2", &[]any{"c", "007", "Stewards"}))
	saved, err := book.WriteToBuffer()
	require.NoError(t, err)
	d.Post(http.StatusBadRequest, "/api/entities?dry-run=true", saved.String())
	assert.Equal(t, "role", d.Post(http.StatusOK, "/api/entities?dry_run=true", saved.String()).Text("tables.0.columns.2.field"))
	assert.Equal(t, 1, d.Post(http.StatusOK, "/api/entities", saved.String()).Int("changes.new"))
	assert.Equal(t, "steward", d.Get("/api/entities/community/c").Text("members.0.role"))
}
