package models

import "context"

// Duty is a reason for workflows to be running.
type Duty struct {
	// kind is "" where the column holds whole workflow ids.
	kind                     Work
	table, column, condition string
}

// Duties lists every such reason.
var Duties = []Duty{
	{WorkRequest, "requests", "id", "status NOT IN ('accepted', 'declined', 'cancelled', 'expired') OR effect = 'pending'"},
	// This covers the transitions of requests too, whose workflows would only pass them on.
	{WorkNotification, "notifications", "id", "status = 'pending' AND source <> 'event'"},
	{WorkEvent, "notifications", "id", "status = 'pending' AND source = 'event'"},
	{"", "deliveries", "workflow_id", unfinished},
	{WorkEndpoint, "subscriptions", "id", "state = 'paused' OR state <> 'deleted' AND probe_at IS NOT NULL"},
	{WorkArrears, "(SELECT '" + All + "' AS ref FROM arrears LIMIT 1) owed", "ref", "1 = 1"},
	{WorkMessage, "coar_messages", "id", "status = 'received'"},
}

// Owed pages through the outbox rows that a duty calls for. Pass next as after to get the following page.
func (s *Store) Owed(ctx context.Context, d Duty, after string, limit int) (work []Outbox, next string, err error) {
	refs, err := scan[[]string](s.read(ctx).Raw(
		"SELECT DISTINCT "+d.column+" FROM "+d.table+" WHERE ("+d.condition+") AND "+d.column+" > ? ORDER BY 1 LIMIT ?", after, limit))
	for _, next = range refs {
		if d.kind == "" {
			work = append(work, WorkFor(next))
		} else {
			work = append(work, Outbox{Kind: d.kind, Ref: next})
		}
	}
	return work, next, err
}
