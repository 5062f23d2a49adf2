package e2e

import (
	"archive/zip"
	"database/sql"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// The first release's list of workflows, under the same version, as a server would have
// kept it that knew no search attributes, no full-text indexes and fewer columns.
const plainerVisibility = `
DROP TABLE executions_visibility_fts_text;
DROP TABLE executions_visibility_fts_keyword_list;
CREATE TABLE plainer AS SELECT namespace_id, run_id, start_time, execution_time, workflow_id, workflow_type_name, status, close_time,
	history_length, memo, encoding, task_queue, search_attributes, 'x' AS obsolete FROM executions_visibility;
DROP TABLE executions_visibility;
ALTER TABLE plainer RENAME TO executions_visibility;`

func TestAVisibilityFileOfAnotherSchemaKeepsListingItsWorkflows(t *testing.T) {
	t.Parallel()
	d := dockettest.Prepare(t, ageless)
	files, err := zip.OpenReader("testdata/first/sqlite.zip")
	require.NoError(t, err)
	defer files.Close()
	require.NoError(t, os.CopyFS(d.Env["DATA"], files))
	known, err := fs.ReadFile(files, "known.json")
	require.NoError(t, err)

	db, err := sql.Open("sqlite", filepath.Join(d.Env["DATA"], "temporal-visibility.db"))
	require.NoError(t, err)
	// The server's retention may remove a recorded run that is closed, so this one is known only to the list.
	_, err = db.Exec(plainerVisibility + `
		INSERT INTO executions_visibility SELECT namespace_id, '00000000-0000-4000-8000-000000000001', start_time, execution_time, 'request/closed',
			workflow_type_name, 2, start_time, 9, memo, encoding, task_queue, search_attributes, obsolete
		FROM executions_visibility WHERE workflow_type_name = 'Request' AND status = 1 LIMIT 1`)
	require.NoError(t, err)
	require.NoError(t, db.Close())

	require.NoError(t, d.Start())
	assert.Equal(t, 1, strings.Count(d.Log(), "had another schema"), "the main file is as it should be")
	temporal, stored := temporalOf(t, d), dockettest.Parse(known)
	listed := func(query string) map[string]any {
		runs := map[string]any{}
		for _, e := range executions(t, temporal, query) {
			runs[e.Execution.WorkflowId] = e.Execution.RunId
		}
		return runs
	}
	for id, run := range stored.At("runs").Any.(JSON) {
		assert.Contains(t, listed("RunId = '"+run.(string)+"'"), id)
	}
	assert.Contains(t, listed("ExecutionStatus = 'Completed' AND DocketStatus = 'submitted'"), "request/closed")
	open := "request/" + stored.Text("open")
	assert.Contains(t, listed("ExecutionStatus = 'Running' AND DocketType = 'community-submission' AND DocketRequest = '"+stored.Text("open")+"'"), open)
	assert.Contains(t, listed("BuildIds = 'unversioned'"), open, "this attribute is read from a full-text index")

	d.As("4").Post(http.StatusOK, action(stored.Text("open"), "accept"), nil)
	assert.Eventually(t, func() bool {
		return listed("ExecutionStatus = 'Completed' AND DocketStatus = 'accepted'")[open] != nil
	}, dockettest.Patience, 100*time.Millisecond)
}
