package request

import (
	"context"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// IsMessage reports whether an event is the comment that a request's message became.
func (e EventView) IsMessage() bool {
	return e.Type == models.EventComment && len(e.Payload.Fields) > 0
}

// postMessage begins the conversation with the message in a request's payload,
// unless the submit's own comment says the same. It tells nobody, since the
// notification of the submit quotes the message.
func (s *Service) postMessage(ctx context.Context, request seen, comment string) error {
	r, t := request.Request, request.typ
	if t.FirstComment == "" {
		return nil
	}
	payload, _ := input.Object(r.Payload) // it was checked when it was stored
	text := notify.Text(payload, t.FirstComment)
	content := richtext.FromText(text)
	if t.Joins != "" && richtext.IsHTML(text) { // InvenioRDM's form for members has an HTML editor
		content = text
	}
	if content = richtext.Clean(content); richtext.IsEmpty(content) || comment == content || comment == richtext.Clean(text) {
		return nil
	}
	author := request.who.Ref
	if r.Creator.Kind == notify.KindUser || r.Creator.Kind == notify.KindEmail {
		author = r.Creator
	}
	event := s.newEvent(r, author, models.EventComment, models.EventPayload{Content: content, Format: "html", Fields: []string{"payload." + t.FirstComment}})
	r.LastReplyID = event.ID
	return s.Store.SaveRequestEvent(ctx, event)
}
