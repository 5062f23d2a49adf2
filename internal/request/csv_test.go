package request_test

import (
	"context"
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

// table returns a CSV's cells by column.
func (w *world) table(name string, search request.Search) map[string][]string {
	w.t.Helper()
	write, err := w.CSV(w.ctx, w.as(name), search, "")
	require.NoError(w.t, err)
	var out strings.Builder
	require.NoError(w.t, write(&out))
	text, marked := strings.CutPrefix(out.String(), "\ufeff")
	require.True(w.t, marked)
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(w.t, err)
	columns := map[string][]string{}
	for _, row := range rows[1:] {
		for i, cell := range row {
			columns[rows[0][i]] = append(columns[rows[0][i]], cell)
		}
	}
	return columns
}

func TestACSVHoldsEveryHitOnce(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		var urls []string
		who := w.as("creator")
		require.NoError(t, w.Store.Tx(w.ctx, func(ctx context.Context) error {
			for range 503 {
				r, err := w.Create(ctx, who, submission())
				if err != nil {
					return err
				}
				urls = append(urls, w.Links.Request(r.ID))
			}
			return nil
		}))
		w.now = w.now.Add(day)
		w.act("curator", "accept", urls[0][strings.LastIndex(urls[0], "/")+1:])
		queue := request.Search{Scope: request.OfCommunity, Of: "physics", Sort: "oldest"}
		all := w.table("curator", queue)
		assert.Equal(t, urls, all["url"])
		assert.Equal(t, []string{"2030-01-01T12:00:00Z", "2030-01-02T12:00:00Z", ""}, []string{all["submitted"][0], all["closed"][0], all["closed"][1]})

		slices.Reverse(urls)
		queue.Sort, queue.Q, queue.Statuses = "newestactivity", "dark", []string{"submitted"}
		assert.Equal(t, urls[:502], w.table("curator", queue)["url"])
	})
}

func TestACSVHidesWhatTheListHides(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(`{"kind":"record","id":"secret","metadata":{"title":"=Secret()"},"owners":["creator"],"access":{"record":"restricted"}}`)
		w.create("stranger", with(ask("user-access-request", "user:creator", "record:secret"), map[string]any{"permission": "view"}))
		assert.Equal(t, []string{"Restricted record"}, w.table("stranger", request.Search{})["title"])
		assert.Equal(t, []string{"'=Secret()"}, w.table("creator", request.Search{})["title"])
		assert.Empty(t, w.table("curator", request.Search{}))

		_, err := w.CSV(w.ctx, w.as("reader"), request.Search{Scope: request.OfCommunity, Of: "physics"}, "")
		refused(t, err, 403, "curators")
		_, err = w.CSV(w.ctx, w.as("creator"), request.Search{}, "pipe")
		refused(t, err, 400, "comma, semicolon")
	})
}
