package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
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
		v.EventID, t.Document, err = s.storedDocument(ctx, replica, t.EventID)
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
	v.Attachments, err = attachments.Resolve(document)
	return v, err
}

// storedDocument offers only bundle events, which every subscriber may read.
func (s *Service) storedDocument(ctx context.Context, replica, id string) (string, []byte, error) {
	candidates, err := s.Store.Notifications(ctx, []string{id})
	if id == "" {
		candidates, err = s.Store.RecentEvents(ctx, time.Unix(0, 0), 1000)
	}
	for _, event := range candidates {
		var about summary
		if event.Source == models.WorkEvent && input.JSON([]byte(event.Resolved), &about) == nil && about.Replica == replica {
			documents, err := s.Store.Contexts(ctx, []string{event.ID})
			return event.ID, []byte(documents[event.ID]), err
		}
	}
	return "", nil, cmp.Or[error](err, fault.NotFound("There is no such bundle event in the replica %s. Give a document or an event.", replica))
}
