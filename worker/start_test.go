package worker

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

func TestRowsAreGroupedByTheirWorkflow(t *testing.T) {
	notification := func(id string) *models.Notification { return &models.Notification{ID: id, Type: "t"} }
	for name, c := range map[string]struct {
		rows []models.Outbox
		want [][]string
	}{
		"notifications share one, unless they are large or repairs": {
			[]models.Outbox{notification("a").Work(), notification("b").WorkAlone(), models.WorkFor("notification/c+9"), notification("d").Work()},
			[][]string{{"a", "d"}, {"b"}, {"c+9"}},
		},
		"events always do": {
			[]models.Outbox{{Kind: models.WorkEvent, Ref: "a"}, {Kind: models.WorkEvent, Ref: "b"}}, [][]string{{"a", "b"}},
		},
		"requests never do": {
			[]models.Outbox{models.WorkFor("request/a"), models.WorkFor("request/b"), models.WorkFor("request/a")}, [][]string{{"a", "a"}, {"b"}},
		},
	} {
		var got [][]string
		for _, group := range (&lane{Kind: workflows.Kind{Work: c.rows[0].Kind}}).group(c.rows) {
			var refs []string
			for _, row := range group {
				refs = append(refs, row.Ref)
			}
			got = append(got, refs)
		}
		assert.Equal(t, c.want, got, name)
	}
}

func TestARequestsStepsKeepTheOrderOfTheirCommits(t *testing.T) {
	rows := []models.Outbox{{ID: 3, Ref: "a"}, {ID: 1, Ref: "a"}, {ID: 2, Ref: "a"}}
	group := (&lane{Kind: workflows.Kind{Work: models.WorkRequest}}).group(rows)[0]
	assert.Equal(t, []int64{1, 2, 3}, []int64{group[0].ID, group[1].ID, group[2].ID})
}
