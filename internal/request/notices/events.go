package notices

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Subscribe publishes each action on a request to subscribers who may read it.
func (s Source) Subscribe(subscriptions *subscription.Service) {
	for _, t := range s.Requests.Types {
		for action := range t.Actions {
			if action != request.Delete {
				subscriptions.EventTypes = append(subscriptions.EventTypes, subscription.FamilyRequest+"."+action)
			}
		}
	}
	for _, action := range slices.Concat(request.CommentSteps, request.PublishedSteps) {
		subscriptions.EventTypes = append(subscriptions.EventTypes, subscription.FamilyRequest+"."+action)
	}
	s.Requests.OnComment = func(ctx context.Context, c request.Change, e *models.RequestEvent) error {
		if c.Request.Status == models.StatusCreated {
			return nil
		}
		return subscriptions.Publish(ctx, subscription.Event{
			Type: subscription.FamilyRequest + "." + c.Action, ResourceID: c.Request.ID,
			Fields: notify.Object{
				"request": s.Requests.PlainView(c.Request), "action": c.Action, "actor": c.Actor,
				"request_event": commentInEvent{e.ID, e.ParentID, e.Internal, append([]models.FileRef{}, e.Payload.Files...)},
			},
		})
	}
	subscriptions.EventTypes = slices.Compact(slices.Sorted(slices.Values(subscriptions.EventTypes)))
	subscriptions.Readers[subscription.FamilyRequest] = s.read
	s.Requests.OnChange = append(s.Requests.OnChange, func(ctx context.Context, c request.Change) error {
		if !c.Request.IsOpen() && !c.Request.IsClosed() {
			return nil // a draft is its creator's alone
		}
		return subscriptions.Publish(ctx, subscription.Event{
			Type: subscription.FamilyRequest + "." + c.Action, ResourceID: c.Request.ID,
			Fields: notify.Object{"request": s.Requests.PlainView(c.Request), "action": c.Action, "actor": c.Actor},
		})
	})
}

// commentInEvent is what subscribers learn of a comment. It has no text, so that none outlives the comment.
type commentInEvent struct {
	ID       string           `json:"id"`
	ParentID string           `json:"parent_id,omitempty"`
	Internal bool             `json:"internal"`
	Files    []models.FileRef `json:"files"`
}

// read is the [subscription.Reader] of request events.
func (s Source) read(ctx context.Context, user notify.Ref, id, document string) (string, error) {
	who, err := s.Requests.Identify(ctx, auth.User(user.ID))
	if err != nil {
		return "", err
	}
	r, err := s.Requests.Get(ctx, who, id)
	if fault.Status(err) != 0 {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if !s.Requests.MayReadNotes(who, r) {
		var event struct {
			Comment commentInEvent `json:"request_event"`
		}
		if err := json.Unmarshal([]byte(document), &event); err != nil || event.Comment.Internal {
			return "", err
		}
	}
	v, err := s.Requests.ViewerOf(ctx, who, r)
	if err != nil {
		return "", err
	}
	if v.Sees(r.Topic) && r.Creator.Kind != notify.KindEmail && r.Receiver.Kind != notify.KindEmail && r.Invited == "" {
		return document, nil
	}
	event, err := input.Object(document)
	if err != nil {
		return "", err
	}
	if kept, is := event["request"].(notify.Object); is {
		event["request"] = v.Document(kept)
	}
	if actor, is := notify.RefOf(event["actor"]); is {
		event["actor"] = v.Ref(actor)
	}
	return input.Encode(event), nil
}
