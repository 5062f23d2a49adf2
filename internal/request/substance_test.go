package request_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

func TestADecisionOutlivesSortingButNoChangeOfSubstance(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		patch := func(name, body string) func(string) error {
			return func(id string) error { return w.patch(name, id, body) }
		}
		check := func(status string) func(string) error {
			return func(id string) error {
				_, err := w.ReportCheck(w.ctx, w.as("system"), request.Target{ID: id}, "files", request.CheckReport{Status: status})
				return err
			}
		}
		for name, c := range map[string]struct {
			meanwhile func(id string) error
			status    int
		}{
			"a label":        {patch("owner", `{"labels": ["urgent"]}`), 200},
			"an assignee":    {patch("owner", `{"assignees": [{"user": "owner"}]}`), 200},
			"a passed check": {check("success"), 200},
			"a failed check": {check("failure"), 412},
			"a title":        {patch("creator", `{"title": "Other"}`), 412},
			"a description":  {patch("creator", `{"description": "Other"}`), 412},
			"a deadline":     {patch("owner", `{"expires_at": "2031-01-01"}`), 412},
			"changes to make": {func(id string) error {
				_, err := w.Act(w.ctx, w.as("owner"), request.Target{ID: id}, "request-changes", new(request.TextComment("Not yet")))
				return err
			}, 412},
		} {
			id := w.create("creator", submission())
			shown := w.show("curator", id)
			require.NoError(t, c.meanwhile(id), name)
			_, err := w.Act(w.ctx, w.as("curator"), request.Target{ID: id, Revision: shown.RevisionID}, "accept", nil)
			assert.Equal(t, 412, statusOf(err), "If-Match stays strict after %s", name)
			results, err := w.ChangeAll(w.ctx, w.as("curator"), request.Bulk{
				IDs: []string{id}, Action: "accept", Shown: map[string]request.Target{id: {ID: id, Revision: shown.RevisionID, Substance: shown.Substance}},
			})
			require.NoError(t, err)
			assert.Equal(t, c.status, statusOf(results[0].Err), name)
		}
	})
}
