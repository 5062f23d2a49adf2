package notices

import (
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// subject is what one notification is about.
type subject struct {
	n         *notify.Notification
	requestID string
	// eventID is the comment that it is news of, and remarkID the one that came with its action.
	eventID, remarkID string
	// noteIDs are the internal notes in its context, under any key.
	noteIDs []string
	// fileNames are those of its comment's files.
	fileNames []any
	// mentioned are the entities in its context, and restricted those that say they are.
	mentioned, restricted []notify.Ref

	recipients []notify.Ref
	named      map[notify.Ref]naming
	variants   map[variantKey]*notify.Notification
}

func subjectOf(n *notify.Notification) *subject {
	idAt := func(kind string) string {
		if entity, _ := n.Context[kind].(notify.Object); entity["entity_kind"] == kind {
			return notify.Text(entity, "id")
		}
		return ""
	}
	about := &subject{
		n: n, requestID: idAt(notify.KindRequest), eventID: idAt(notify.KindRequestEvent),
		remarkID: notify.Text(n.Context, request.CommentIDKey), variants: map[variantKey]*notify.Notification{},
	}
	mapEntities(n.Context, func(ref notify.Ref, entity notify.Object) notify.Object {
		if about.mentioned = append(about.mentioned, ref); !isPerson(ref) && directory.Restricted(entity) {
			about.restricted = append(about.restricted, ref)
		}
		if ref.Kind == notify.KindRequestEvent && notify.Lookup(entity, "payload.internal") == true {
			about.noteIDs = append(about.noteIDs, ref.ID)
		}
		return entity
	})
	about.mentioned = slices.DeleteFunc(distinct(about.mentioned), isPartOfRequest)
	return about
}

func isPerson(ref notify.Ref) bool {
	return ref.Kind == notify.KindUser || ref.Kind == notify.KindEmail
}

func isPartOfRequest(ref notify.Ref) bool {
	return ref.Kind == notify.KindRequest || ref.Kind == notify.KindRequestEvent
}

// mapEntities returns a copy of decoded JSON in which change has replaced each
// expanded entity, outermost first. A request's payload is its creator's text, and stays.
func mapEntities(value any, change func(notify.Ref, notify.Object) notify.Object) any {
	switch value := value.(type) {
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = mapEntities(item, change)
		}
		return items
	case notify.Object:
		ref := notify.Ref{Kind: notify.Text(value, "entity_kind"), ID: notify.Text(value, "id")}
		if ref.Kind != "" && ref.ID != "" {
			value = change(ref, value)
		}
		fields := make(notify.Object, len(value))
		for key, field := range value {
			if fields[key] = field; key != "payload" || !isPartOfRequest(ref) {
				fields[key] = mapEntities(field, change)
			}
		}
		return fields
	}
	return value
}

// sight is what one recipient sees of a notification.
type sight struct {
	request.Viewer
	aboutRequest bool
	// vouched says that the sender chose this person for this news, as when a record is shared with them.
	vouched bool
}

func (s sight) hides(ref notify.Ref) bool {
	switch {
	case ref.Kind == notify.KindEmail && !s.aboutRequest: // the address is the sender's own word
		return false
	case s.vouched && !isPerson(ref):
		return false
	}
	return s.Hides(ref)
}

// variantKey is equal for recipients who get the same message.
type variantKey struct{ hidden, url string }

// variant returns the notification as a recipient sees it, with its comments as they read now.
func (about *subject) variant(s sight, comments map[string]*models.RequestEvent, url string, private bool) *notify.Notification {
	hidden := make([]byte, len(about.mentioned))
	for i, ref := range about.mentioned {
		if s.hides(ref) {
			hidden[i] = 1
		}
	}
	key := variantKey{string(hidden), url}
	if known := about.variants[key]; known != nil {
		return known
	}
	n := *about.n
	n.Context, _ = mapEntities(n.Context, func(ref notify.Ref, entity notify.Object) notify.Object {
		switch {
		case ref.Kind == notify.KindRequest:
			return directory.Label(ref, s.Document(entity))
		case ref.Kind == notify.KindRequestEvent && comments[ref.ID] != nil:
			payload, _ := entity["payload"].(notify.Object)
			entity = maps.Clone(entity)
			entity["payload"] = maps.Clone(payload)
			if payload != nil {
				notify.Set(entity, "payload.content", s.Content(comments[ref.ID]))
			}
		case !isPartOfRequest(ref) && s.hides(ref):
			return s.Entity(ref, entity)
		}
		return entity
	}).(notify.Object)
	if remark := about.remark(comments); remark != nil {
		n.Context[request.CommentKey] = s.Content(remark)
	} else if about.remarkID != "" && s.aboutRequest {
		delete(n.Context, request.CommentKey)
	}
	if about.fileNames != nil {
		n.Context[filesKey] = about.fileNames
	}
	if n.Actor.Kind == notify.KindEmail && s.hides(n.Actor) {
		n.Actor = s.Ref(n.Actor)
	}
	about.variants[key] = withLink(n, url, private)
	return about.variants[key]
}
