package request

import (
	"cmp"
	"encoding/json"
	"html"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// Spell adds to an answer of the API what InvenioRDM's UI cannot work out: the
// role in question, as a description; and, if it is expanded, the default of each term.
func (s *Service) Spell(view *View) {
	t := s.Types[view.Type]
	if t == nil {
		return
	}
	view.Description = cmp.Or(view.Description, t.roleSentence(string(view.Payload)))
	if view.Expanded == nil || len(t.ReceiverSets) == 0 {
		return
	}
	if payload, _ := input.Object(string(view.Payload)); payload != nil {
		for key := range t.ReceiverSets {
			if value := t.term(payload, key); value != nil {
				payload[key] = value
			}
		}
		view.Payload = json.RawMessage(input.Encode(payload))
	}
}

// roleSentence says which role an accept gives, or is "" if it gives none.
func (t *Type) roleSentence(payload string) string {
	role := roleOf(&models.Request{Payload: payload})
	if t.Joins == "" || !directory.RoleName.MatchString(role) { // the UI's page does not escape it
		return ""
	}
	return "Accepting gives the role " + Label(role) + "."
}

// invenioEvents are the log entries for which InvenioRDM's UI has words of its own.
var invenioEvents = []string{
	models.StatusAccepted, models.StatusDeclined, models.StatusCancelled, models.StatusExpired, "locked", "unlocked", Tombstone.Event,
}

var eventWords = map[string]string{
	EventEdited:            "edited this request",
	models.StatusSubmitted: "submitted this request", "resubmit": "resubmitted this request", Approve: "approved this request",
	"request-changes": "asked for changes", "changes_requested": "asked for changes", "invitation_redeemed": "took up the invitation",
}

// Spell has any other log entry say what happened, as HTML: InvenioRDM's UI shows it as it would a comment.
func (e *EventView) Spell() {
	p := &e.Payload
	if e.Type != models.EventLog || slices.Contains(invenioEvents, p.Event) {
		return
	}
	p.Format = "html"
	p.Content = cmp.Or(p.Content, eventWords[p.Event], "recorded: "+html.EscapeString(strings.ToLower(Label(p.Event))))
	if e.Expanded != nil && len(p.Assignees) > 0 && (len(p.Assignees) > 1 || p.Assignees[0] != e.CreatedBy) {
		var names []string
		for _, assignee := range e.Expanded.Assignees {
			names = append(names, directory.NameOf(assignee))
		}
		p.Content += ": " + html.EscapeString(strings.Join(names, ", "))
	}
}
