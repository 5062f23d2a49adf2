package store

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// shipped has each kind of thing that Temporal's visibility schema has.
const shipped = `
CREATE TABLE runs (
	id TEXT NOT NULL PRIMARY KEY, attributes TEXT, queue VARCHAR(255) NOT NULL DEFAULT 'none', started TIMESTAMP NOT NULL, size BIGINT NOT NULL,
	Keyword TEXT GENERATED ALWAYS AS (JSON_EXTRACT(attributes, "$.Keyword")),
	Words TEXT GENERATED ALWAYS AS (JSON_EXTRACT(attributes, "$.Words")) STORED);
CREATE INDEX by_keyword ON runs (Keyword);
CREATE VIRTUAL TABLE runs_fts USING fts5 (Words, content='runs');
CREATE TRIGGER runs_ai AFTER INSERT ON runs BEGIN INSERT INTO runs_fts (rowid, Words) VALUES (NEW.rowid, NEW.Words); END;
CREATE TABLE later (n INT);
`

const twoRuns = `
INSERT INTO runs (id, attributes, queue, started, size) VALUES
	('gone', '{}', 'q', '2030-01-01', 1), ('a', '{"Keyword": "open", "Words": "ice core"}', 'q', '2030-01-02', 2), ('b', '{"Keyword": "closed"}', 'q', '2030-01-03', 3);
DELETE FROM runs WHERE id = 'gone';`

type sqliteFile struct {
	t    *testing.T
	path string
}

func fileOf(t *testing.T, script, version string) sqliteFile {
	f := sqliteFile{t, filepath.Join(t.TempDir(), "temporal.db")}
	require.NoError(t, PrepareSQLite(t.Context(), f.path, SQLiteSchema{Files: schemaOf(script), Version: version}))
	return f
}

// run returns the text that a script's last statement selects.
func (f sqliteFile) run(script string) (result string) {
	f.t.Helper()
	db, err := sql.Open("sqlite", f.path+"?_pragma=busy_timeout(30000)")
	require.NoError(f.t, err)
	defer db.Close()
	require.NoError(f.t, db.QueryRow(script).Scan(&result))
	return result
}

func (f sqliteFile) schema() string {
	return f.run("SELECT group_concat(sql, ';' ORDER BY name) FROM sqlite_schema WHERE tbl_name <> 'notes'")
}

func (f sqliteFile) prepare(ctx context.Context, visibility bool) error {
	return PrepareSQLite(ctx, f.path, SQLiteSchema{Files: schemaOf(shipped), Version: "1.9", Visibility: visibility})
}

func TestEveryDifferenceOfSchemaIsMendedAndTheRowsStay(t *testing.T) {
	differences := [][2]string{
		{`"$.Keyword"`, `"$.Other"`},
		{`Words TEXT GENERATED ALWAYS AS (JSON_EXTRACT(attributes, "$.Words")) STORED`, `Words TEXT GENERATED ALWAYS AS (NULL)`},
		{"size BIGINT NOT NULL,", "size INT, obsolete TEXT, Derived INT GENERATED ALWAYS AS (size + 1) STORED,"},
		{"CREATE INDEX by_keyword ON runs (Keyword);", "CREATE UNIQUE INDEX by_size ON runs (size);"},
		{"content='runs'", "content='runs', tokenize='trigram'"},
		{"NEW.Words", "'wrong'"},
		{"CREATE TABLE later (n INT);", "CREATE VIRTUAL TABLE old_fts USING fts5 (id, content='runs'); CREATE VIEW v AS SELECT id FROM runs;"},
	}
	want, random := fileOf(t, shipped, "1.9").schema(), rand.New(rand.NewPCG(1, 2))
	for round := range 20 {
		script := shipped
		for i, d := range differences {
			if i == round || round >= len(differences) && random.IntN(2) == 0 {
				require.Contains(t, script, d[0])
				script = strings.Replace(script, d[0], d[1], 1)
			}
		}
		visibility, version := round%2 == 0, "1.9"
		if visibility {
			version = []string{"1.8", "1.9", "2.0"}[round%3]
		}
		f := fileOf(t, script, version)
		f.run(twoRuns + "CREATE TABLE notes (note TEXT); CREATE INDEX by_note ON notes (note); INSERT INTO notes VALUES ('mine'); SELECT 1")
		require.NoError(t, f.prepare(t.Context(), visibility), script)
		assert.Equal(t, want, f.schema(), script)
		assert.Equal(t, "a open q 2, b closed q 3", f.run("SELECT group_concat(concat_ws(' ', id, Keyword, queue, size), ', ' ORDER BY id) FROM runs"))
		assert.Equal(t, "a", f.run("SELECT id FROM runs WHERE rowid IN (SELECT rowid FROM runs_fts('ice'))"), script)
		assert.Equal(t, "mine", f.run("SELECT note FROM notes INDEXED BY by_note"))
		assert.Equal(t, "ok", f.run("PRAGMA integrity_check"))

		before, err := os.ReadFile(f.path)
		require.NoError(t, err)
		require.NoError(t, f.prepare(t.Context(), visibility))
		after, err := os.ReadFile(f.path)
		require.NoError(t, err)
		assert.Equal(t, before, after, "a file that is up to date is not written")
	}
}

func TestOnlyTheVisibilityFileMayLoseOrGainValues(t *testing.T) {
	for script, reason := range map[string]string{
		"CREATE TABLE runs (id TEXT, started TIMESTAMP, size INT, dropped TEXT); INSERT INTO runs VALUES ('a', '1970-01-01 00:00:00+00:00', 0, 'x');": "column dropped would be lost",
		"CREATE TABLE runs (id TEXT, queue TEXT); INSERT INTO runs VALUES ('a', NULL);":                                                               "runs.started",
	} {
		f := fileOf(t, script, "1.9")
		before := f.schema()
		err := f.prepare(t.Context(), false)
		require.ErrorContains(t, err, reason)
		require.ErrorContains(t, err, "move the temporal*.db* files")
		assert.Equal(t, before, f.schema())

		require.NoError(t, f.prepare(t.Context(), true))
		assert.Equal(t, "a none 1970-01-01 00:00:00+00:00 0", f.run("SELECT concat_ws(' ', id, queue, started, size) FROM runs"))
	}
}

func TestAMainFileIsUpgradedThoughItHasPartOfTheChangeAndALaterOneIsLeftAlone(t *testing.T) {
	const change = "ALTER TABLE t ADD early INT; ALTER TABLE t ADD late INT DEFAULT 7;"
	f := fileOf(t, create+"ALTER TABLE t ADD early INT;", "1.9")
	require.NoError(t, PrepareSQLite(t.Context(), f.path, SQLiteSchema{Files: schemaOf(create, change), Version: "1.10"}))
	require.NoError(t, PrepareSQLite(t.Context(), f.path, SQLiteSchema{Files: schemaOf(create), Version: "1.9"}))
	assert.Equal(t, "1 7 1.10", f.run("SELECT concat_ws(' ', n, late, version) FROM t, docket_schema"))
}

func TestAnInterruptedRebuildLeavesTheOldSchemaOrTheNew(t *testing.T) {
	f := fileOf(t, strings.Replace(shipped, `"$.Words"`, `"$.Other"`, 1), "1.9")
	f.run(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
		INSERT INTO runs (id, attributes, started, size) SELECT i, '{"Words": "ice"}', '2030-01-01', i FROM n; SELECT 1`)
	whole := []string{f.schema(), fileOf(t, shipped, "1.9").schema()}
	for patience, done := time.Millisecond, false; !done; patience *= 2 {
		require.Less(t, patience, time.Minute)
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		done = f.prepare(ctx, true) == nil
		cancel()
		require.Contains(t, whole, f.schema())
		require.Equal(t, "5000", f.run("SELECT count(*) FROM runs"))
	}
	assert.Equal(t, "5000", f.run("SELECT count(*) FROM runs_fts('ice')"))
}
