package request

import (
	"cmp"
	"context"
	"html"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/models"
)

// EventEdited is the log entry of a change to a submitted request's fields.
const EventEdited = "edited"

const fieldTitle = "title"

type fieldEdit struct{ name, label, from, to string }

// logEdit says in the timeline what an update changed, so that whoever decides
// can tell. A draft needs no log: nobody else has seen it.
func (s *Service) logEdit(ctx context.Context, request seen, before *models.Request) error {
	entry := models.EventPayload{Event: EventEdited, Format: "html", Revision: request.Revision + 1}
	for _, field := range append([]fieldEdit{
		{fieldTitle, "Title", before.Title, request.Title},
		{"description", "Description", before.Description, request.Description},
		{"expires_at", "Deadline", deadlineText(before.ExpiresAt), deadlineText(request.ExpiresAt)},
	}, request.typ.termEdits(before.Payload, request.Payload)...) {
		// A stranger's guess at a hidden title is logged even if it is right, or the log would confirm it.
		if field.from != field.to || field.name == fieldTitle && before.OwnTitle != request.OwnTitle {
			entry.Fields = append(entry.Fields, field.name)
			entry.Content += "<p>" + html.EscapeString(field.label) + ": <del>" + quoted(field.from) + "</del> → <ins>" + quoted(field.to) + "</ins></p>"
		}
	}
	if entry.Fields == nil || !request.IsOpen() {
		return nil
	}
	_, err := s.log(ctx, request.Request, request.who.Ref, models.EventLog, entry)
	return err
}

func deadlineText(at *time.Time) string {
	if at == nil {
		return ""
	}
	return at.UTC().Format("2 Jan 2006, 15:04:05 UTC")
}

func quoted(text string) string {
	return strings.ReplaceAll(html.EscapeString(cmp.Or(text, "(none)")), "\n", "<br>")
}

// EditsSince returns the latest edits that came after a revision, oldest first.
func (s *Service) EditsSince(ctx context.Context, who Identity, target Target) (edits []EventView, err error) {
	const most = 50
	request, err := s.read(ctx, who, target.ID)
	if err != nil {
		return nil, err
	}
	events, err := s.Store.LatestLogEntries(ctx, target.ID, most)
	if err != nil {
		return nil, err
	}
	events = slices.DeleteFunc(events, func(e models.RequestEvent) bool {
		return e.Payload.Event != EventEdited || e.Payload.Revision <= target.Revision
	})
	v, entities, err := s.viewerOfEvents(ctx, request, events, true)
	for _, e := range slices.Backward(events) {
		edits = append(edits, s.eventView(v, &e, entities))
	}
	return edits, err
}
