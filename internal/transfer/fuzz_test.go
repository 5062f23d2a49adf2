package transfer

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
)

// A line is refused with a reason, or is a timeline of one level in which no reply to a note is public.
func FuzzReadRequest(f *testing.F) {
	f.Add(`{"id":"a","type":"t","status":"submitted","number":"1z","events":[{"id":"b","type":"C","payload":{"content":"<p>x","internal":true},` +
		`"children":[{"id":"c","type":"C","children":[{"type":"C"}]}]},{"id":"d","type":"C","parent_id":"c"}]}`)
	f.Add(`{"id":"a","type":"t","status":"created","events":[{"id":"b","type":"C","parent_id":"c"},{"id":"c","type":"L","parent_id":"b"}],"docket":{}}`)
	s := &Service{Requests: &request.Service{}}
	f.Fuzz(func(t *testing.T, text string) {
		a := s.readRequest(input.Line{Text: []byte(text)}, time.Now())
		if a.Refusal != nil {
			require.NotZero(t, fault.Status(a.Refusal), a.Refusal)
			return
		}
		internal := map[string]bool{}
		for _, e := range a.history.Events {
			if e.ParentID == "" {
				internal[e.ID] = e.Internal
			}
		}
		for _, e := range a.history.Events {
			toNote, toTop := internal[e.ParentID]
			require.True(t, e.ParentID == "" || toTop && (e.Internal || !toNote))
			require.False(t, e.Internal && e.ID == a.history.LastReplyID)
		}
	})
}
