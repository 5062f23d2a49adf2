package coar_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

func TestAMessageThatCannotBeProcessedDoesNotHoldUpItsSendersNext(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		id, inReplyTo := w.ask()
		broken := true
		w.Requests.OnChange = append(w.Requests.OnChange, func(context.Context, request.Change) error {
			if broken {
				return errors.New("a bug")
			}
			return nil
		})
		first := w.receive(w.a, "1", `"type": "Reject", "object": {"id": "urn:x:offer"}, `+inReplyTo)
		next := w.process(w.receive(w.a, "2", endorsement(`{"id": "https://r.example.org/other"}`)))

		assert.Equal(t, models.MessageProcessed, next.Status)
		assert.Equal(t, "Docket could not process it: a bug", w.process(first).Reason)
		assert.Equal(t, models.StatusSubmitted, w.status(id))

		broken = false
		require.NoError(t, w.COAR.Rerun(t.Context(), first))
		assert.Equal(t, models.MessageProcessed, w.process(first).Status)
		assert.Equal(t, models.StatusDeclined, w.status(id))
	})
}
