package importer_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type world struct {
	*directory.Service
	t *testing.T
}

// each runs a scenario on both databases, which hold some JSON Lines.
func each(t *testing.T, lines string, scenario func(t *testing.T, w world)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		w := world{&directory.Service{Store: store}, t}
		require.Empty(t, w.run(lines, importer.Options{}).Errors)
		scenario(t, w)
	})
}

func (w world) try(file string, o importer.Options) (importer.Report, error) {
	o.Memory = 8 << 20
	return importer.Import(w.t.Context(), w.Service, []byte(file), o)
}

// run imports a file, and checks that a dry run before it changes nothing and reports the same.
func (w world) run(file string, o importer.Options) importer.Report {
	w.t.Helper()
	before, dry := w.everything(), o
	dry.DryRun = true
	foreseen, err := w.try(file, dry)
	require.NoError(w.t, err, file)
	require.Equal(w.t, before, w.everything())
	report, err := w.try(file, o)
	require.NoError(w.t, err, file)
	foreseen.DryRun = false
	require.Equal(w.t, input.Encode(report), input.Encode(foreseen))
	return report
}

func (w world) everything() []models.Entity {
	all, err := w.Store.LockEntitiesAfter(w.t.Context(), notify.Ref{}, 10_000)
	require.NoError(w.t, err)
	return all
}

// at returns, as JSON, what an entity has at some paths.
func (w world) at(name string, paths ...string) string {
	ref, err := notify.ParseRef(name)
	require.NoError(w.t, err)
	body, err := w.Get(w.t.Context(), ref)
	if err != nil {
		return "missing"
	}
	var values []string
	for _, path := range paths {
		values = append(values, input.Encode(notify.Lookup(body, path)))
	}
	return strings.Join(values, " ")
}

// says checks that a report has exactly some errors and warnings. Each is given as its line and a part of its message.
func says(t *testing.T, report importer.Report, want ...string) {
	t.Helper()
	var got []string
	for _, e := range report.Errors {
		got = append(got, fmt.Sprintf("%s%d %s", e.Sheet, e.Line, e.Message))
	}
	for _, w := range report.Warnings {
		got = append(got, fmt.Sprintf("%s%d? %s", w.Sheet, w.Line, w.Message))
	}
	require.Len(t, got, len(want), strings.Join(got, "\n"))
	for i := range want {
		line, part, _ := strings.Cut(want[i], " ")
		assert.True(t, strings.HasPrefix(got[i], line+" ") && strings.Contains(got[i], part), "%q should say %q", got[i], want[i])
	}
}

// workbook makes an xlsx file. Its sheets are given as a name and then rows, which begin at B2.
func workbook(t testing.TB, finish func(*excelize.File) error, content ...any) string {
	book := excelize.NewFile()
	name, line := "", 0
	for _, item := range content {
		if row, isRow := item.([]any); isRow {
			line++
			require.NoError(t, book.SetSheetRow(name, fmt.Sprint("B", line), &row))
			continue
		}
		name, line = item.(string), 1
		_, err := book.NewSheet(name)
		require.NoError(t, err)
	}
	if finish != nil {
		require.NoError(t, finish(book))
	}
	saved, err := book.WriteToBuffer()
	require.NoError(t, err)
	return saved.String()
}
