package request_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

func (w *world) setDesk(name, body string) (models.Desk, error) {
	w.t.Helper()
	var patch request.DeskPatch
	require.NoError(w.t, input.JSON([]byte(body), &patch))
	return w.SetDesk(w.ctx, w.as(name), "phys", patch)
}

func (w *world) tryDesk(name, body string) error {
	_, err := w.setDesk(name, body)
	return err
}

func TestALabelIsOneLabelHoweverItIsTyped(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		require.NoError(t, w.tryDesk("curator", `{"labels":[{"name":"Needs licence","color":"F80"}]}`))
		id, other := w.create("creator", submission()), w.create("creator", submission())
		require.NoError(t, w.patch("curator", id, `{"labels":[" needs\u00a0 LICENCE\u200b","u\u0308ber","Über","Größe","GRÖSSE","<b>50%_</b>"]}`))
		require.NoError(t, w.patch("owner", other, `{"labels":["ÜBER"]}`))
		view := w.show("creator", id)
		assert.Equal(t, []string{"<b>50%_</b>", "Größe", "Needs licence", "über"}, view.Labels)
		assert.Equal(t, models.Label{Name: "Needs licence", Color: "#ff8800"}, view.Expanded.Labels[2])
		assert.Equal(t, "set the labels: &lt;b&gt;50%_&lt;/b&gt;, Größe, Needs licence, über", w.timeline(id)[0].Payload.Content)
		desk, err := w.Desk(w.ctx, w.as("grouped"), "physics")
		require.NoError(t, err)
		assert.Len(t, desk.Labels, 4, "new labels join the list")

		for label, want := range map[string][]string{"NEEDS LICENCE": {id}, "Über": {other, id}, "50%": nil, "needs": nil} {
			found, ids := w.find("manager", request.Search{Labels: []string{label}})
			assert.Equal(t, want, ids, label)
			assert.Equal(t, request.Bucket{Key: "über", DocCount: 2, Label: "über", IsSelected: label == "Über"}, found.Aggregations.Label.Buckets[0])
		}
		found, _ := w.find("stranger", request.Search{})
		assert.Empty(t, found.Aggregations.Label.Buckets)
	})
}

func TestLabelsAreTheReceiversAndBounded(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		require.NoError(t, w.patch("owner", id, `{"reviewers":[{"user":"reviewer"}]}`))
		for _, name := range strings.Fields("creator coauthor reviewer reader") {
			refused(t, w.patch(name, id, `{"labels":["ready"]}`), 403, "Permission denied")
			refused(t, w.tryDesk(name, `{"labels":[]}`), 403, "Permission denied")
		}
		many := func(n int, stem string) (labels []string) {
			for i := range n {
				labels = append(labels, fmt.Sprint(stem, i))
			}
			return labels
		}
		for status, bad := range map[int][][]string{
			400: {{""}, {"\u200b"}, {"a\u0007b"}, {"a\u202eb"}},
			422: {many(21, "l"), {strings.Repeat("x", 51)}, many(10, strings.Repeat("語", 48))},
		} {
			for _, labels := range bad {
				refused(t, w.patch("curator", id, `{"labels":`+input.Encode(labels)+`}`), status, "labels")
			}
		}
		refused(t, w.tryDesk("curator", `{"labels":[{"name":"a"},{"name":"A"}]}`), 400, "twice")
		refused(t, w.tryDesk("curator", `{"labels":[{"name":"a","color":"red;x"}]}`), 400, "labels.0.color")
		refused(t, w.tryDesk("curator", `{"saved_replies":[{"title":"a","content":" "}]}`), 400, "saved_replies.0.content")
		desk, err := w.Desk(w.ctx, w.as("owner"), "physics")
		require.NoError(t, err)
		assert.Empty(t, desk.Labels, "a refusal leaves nothing")
	})
}

func TestBulkChangesEachRequestWhollyOrNotAtAll(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		plain, taken, closed := w.create("creator", submission()), w.create("creator", submission()), w.create("creator", submission())
		foreign := w.create("coauthor", ask("community-submission", "community:biology", "record:paper"))
		require.NoError(t, w.patch("owner", plain, `{"labels":["old","kept"]}`))
		require.NoError(t, w.tryClaim("owner", taken))
		w.act("owner", "decline", closed)
		statuses := func(b request.Bulk) (statuses []int) {
			results, err := w.ChangeAll(w.ctx, w.as("curator"), b)
			require.NoError(t, err)
			for i, result := range results {
				require.Equal(t, b.IDs[i], result.ID)
				statuses = append(statuses, statusOf(result.Err))
			}
			return statuses
		}
		assert.Equal(t, []int{400}, statuses(request.Bulk{IDs: []string{plain}, Claim: true, AddLabels: []string{"x"}, Action: "request-changes"}))
		assert.Empty(t, w.assignees(plain))
		assert.Equal(t, []int{409, 403, 404, 200, 403, 200}, statuses(request.Bulk{
			IDs: []string{taken, closed, "nothing", plain, foreign, plain}, Claim: true, AddLabels: []string{"new"}, RemoveLabels: []string{"OLD"},
			Action: "accept", Comment: new(request.TextComment("Welcome")),
		}))
		assert.Equal(t, []string{"kept", "new"}, w.stored(plain).Labels)
		assert.Equal(t, "accepted curator", w.stored(plain).Status+" "+w.assignees(plain))
		assert.Empty(t, w.stored(taken).Labels)

		_, err := w.ChangeAll(w.ctx, w.as("curator"), request.Bulk{IDs: make([]string, 101), Action: "accept"})
		refused(t, err, 422, "At most 100")
		_, err = w.ChangeAll(w.ctx, w.as("curator"), request.Bulk{IDs: []string{taken}})
		refused(t, err, 400, "nothing to do")
	})
}
