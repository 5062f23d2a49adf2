package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/memory"
)

// Trial asks what a query gives on a document, on an event as it would be
// published, or on a stored bundle event. Without any, the newest is used.
type Trial struct {
	Query       string                       `json:"jmespath_query"`
	Attachments map[string]bundle.Attachment `json:"attachments,omitempty"`
	Document    json.RawMessage              `json:"document,omitempty"`
	Event       *bundle.Event                `json:"event,omitempty"`
	EventID     string                       `json:"event_id,omitempty"`
}

// Verdict is a trial's outcome.
type Verdict struct {
	Matches bool `json:"matches"`
	Result  any  `json:"result"`
	// Error is why the query could not be evaluated, which is no match.
	Error       string          `json:"error,omitempty"`
	Attachments json.RawMessage `json:"attachments,omitempty"`
	EventID     string          `json:"event_id,omitempty"`
}

// storedTrials lets one trial at a time hold a stored document above smallDocument
// bytes. A document in the call's body has its memory reserved with that body.
var storedTrials = memory.NewBudget(1, 1)

const smallDocument = 64 << 10

// DryRun evaluates a query, and sends nothing.
func (s *Service) DryRun(ctx context.Context, replica string, t Trial) (v Verdict, err error) {
	query, err := compileQuery(t.Query)
	if err != nil {
		return v, err
	}
	attachments, err := bundle.CompileAttachments(t.Attachments)
	if err != nil {
		return v, err
	}
	switch {
	case t.Event != nil:
		t.Event.Replica = cmp.Or(t.Event.Replica, replica)
		if err = t.Event.Validate(); err == nil {
			t.Document = t.Event.Document()
		}
	case t.Document == nil:
		var endTurn func()
		if endTurn, err = storedTrials.Reserve(ctx, "", 1); err != nil {
			return v, err
		}
		defer endTurn()
		if v.EventID, t.Document, err = s.storedDocument(ctx, replica, t.EventID); len(t.Document) <= smallDocument {
			endTurn()
		}
	}
	if err != nil {
		return v, err
	}
	document, err := filter.Parse(t.Document)
	if err != nil {
		return v, fault.InvalidField("document", "%v", err)
	}
	if v.Result, err = query.Search(document); err == nil {
		v.Matches, err = query.Matches(document)
	}
	if err != nil {
		v.Error = err.Error()
	}
	if size, limit := filter.PythonSize(v.Result), 1<<20+3*len(t.Document); size > limit {
		v.Result = fmt.Sprintf("The result is not shown: it has %d bytes, and the limit for this document is %d.", size, limit)
	}
	v.Attachments, err = attachments.Resolve(document)
	return v, err
}

// storedDocument offers only bundle events, which every subscriber may read.
func (s *Service) storedDocument(ctx context.Context, replica, id string) (string, []byte, error) {
	candidates, err := s.Store.Notifications(ctx, []string{id})
	if id == "" {
		candidates, err = s.Store.RecentEvents(ctx, time.Unix(0, 0), 1000)
	}
	if err != nil {
		return "", nil, err
	}
	events, err := s.eventsOf(ctx, candidates)
	for _, event := range candidates {
		if events[event.ID].Replica == replica {
			documents, err := s.Store.Contexts(ctx, []string{event.ID})
			return event.ID, []byte(documents[event.ID]), err
		}
	}
	return "", nil, cmp.Or[error](err, fault.NotFound("There is no such bundle event in the replica %s. Give a document or an event.", replica))
}
