package request_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// copies stores a request so many times more.
func (w *world) copies(id string, n int) {
	r := w.stored(id)
	require.NoError(w.t, w.Store.Tx(w.ctx, func(ctx context.Context) (err error) {
		for i := 0; i < n && err == nil; i++ {
			r.Number, r.ID = 0, models.NewID()
			err = w.Store.SaveRequest(ctx, r, w.Types.Of(r).Grants(r))
		}
		return err
	}))
}

func (w *world) total(q string) int {
	found, _ := w.find("curator", request.Search{Q: q, Page: models.Page{Number: 1, Size: 1}})
	return found.Total
}

func (w *world) finishReindex() {
	for done := false; !done; {
		var err error
		if done, err = w.StepReindex(w.ctx); !assert.NoError(w.t, err) {
			return
		}
	}
}

func (w *world) rename(name string) {
	w.put(fmt.Sprintf(`{"kind":"user","id":"creator","profile":{"full_name":%q}}`, name))
}

func (w *world) reindexes() []models.Reindex {
	jobs, err := w.Store.Reindexes(w.ctx, 10)
	require.NoError(w.t, err)
	return jobs
}

func TestALargeRenameIsIndexedInTheBackground(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		w.copies(id, 249)
		before := w.stored(id)
		w.rename("Okafor")
		assert.Equal(t, []int{0, 250}, []int{w.total("okafor"), w.total("dark")})
		var overdue []models.Outbox
		for _, need := range models.Needs {
			work, _, err := w.Store.NeededWork(w.ctx, need, models.Scope{OverdueAt: w.now.Add(day)}, "", 10)
			require.NoError(t, err)
			overdue = append(overdue, work...)
		}
		assert.Contains(t, overdue, models.Outbox{Kind: models.WorkReindex, Ref: models.All}, "the watchdog knows of it")

		// A worker that is still busy with the earlier name cannot end the later one's work.
		earlier := w.reindexes()[0]
		w.rename("Varga")
		require.NoError(t, w.Store.AdvanceReindex(w.ctx, earlier, 200))
		require.NoError(t, w.Store.FinishReindex(w.ctx, earlier))
		var workers sync.WaitGroup
		for range 3 {
			workers.Go(w.finishReindex)
		}
		workers.Wait()
		assert.Equal(t, []int{0, 250}, []int{w.total("okafor"), w.total("varga")})
		after := w.stored(id)
		before.Search = after.Search
		assert.Equal(t, before, after, "nothing else changes")

		w.put(`{"kind":"user","id":"creator","email":"new@example.org","profile":{"full_name":"Varga"}}`)
		assert.Empty(t, w.reindexes(), "the name is the same")

		w.rename("Lindqvist")
		require.NoError(t, w.Store.AdvanceReindex(w.ctx, w.reindexes()[0], 100))
		w.finishReindex()
		assert.Equal(t, 150, w.total("lindqvist"), "it goes on where a worker stopped")
	})
}

func TestLongTextsFitTheIndex(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		var long strings.Builder
		for i := 0; long.Len() < request.MaxComment-20; i++ {
			fmt.Fprintf(&long, "ä'%d-氷 ", i)
		}
		w.rename("Okafor " + long.String() + " Varga")
		in := submission()
		in.Description = "Moss " + long.String()
		id := w.create("creator", in)
		assert.Less(t, len(w.stored(id).Search), 150_000)
		assert.Equal(t, []int{1, 0}, []int{w.total("okafor moss"), w.total("varga")})
	})
}

func TestADeletedUsersNameLeavesTheIndexAtOnce(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.rename("Okafor")
		id := w.create("creator", submission())
		w.act("owner", "accept", id)
		w.copies(id, 149)
		w.rename("Varga")
		require.Equal(t, 150, w.total("okafor"))
		require.NoError(t, w.Directory.Delete(w.ctx, ref("user:creator")))
		assert.Zero(t, w.total("okafor OR varga"))
		w.finishReindex()
		assert.Zero(t, w.total("okafor OR varga"))
	})
}

func TestAnEarlierVersionsWordsAreFoundAndGuardedUntilTheyAreMadeAnew(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(hushed)
		r := w.stored(w.titled("A Łódź Parkinson's การปลูกข้าว", "creator", submission()))
		hidden := w.stored(w.create("reader", valid("record-claim", "", "record:x")))
		require.NoError(t, w.Store.SetSearchWords(w.ctx, r.Number, "a łodz parkinson s การปลกขาว dark matter physics"))
		require.NoError(t, w.Store.SetSearchWords(w.ctx, hidden.Number, "zebra genome"))
		for _, after := range []string{"", "A"} {
			w.finds("curator", map[string]string{"Łódź": "A", "title:parkinson's": "A", "การปลูกข้าว": "A", "#1": "A", "lodz": after, "paper": after})
			w.finds("reader", map[string]string{"zebra": "", "title:zebra": "", "-zebra": "Restricted"})
			w.finds("clerk", map[string]string{"zebra": "Zebra"})
			require.NoError(t, w.IndexRenamed(w.ctx, r.Topic, hidden.Topic))
		}
	})
}
