package request

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// MaxBulk is how many requests one bulk change may name.
const MaxBulk = 100

// Bulk is one change to many requests.
type Bulk struct {
	IDs []string
	// Claim comes first, then the assignees and labels, then the action with the comment.
	Claim     bool
	Assignees input.Optional[[]notify.Ref]
	// Labels replace a request's. AddLabels and RemoveLabels leave its others.
	Labels                  input.Optional[[]string]
	AddLabels, RemoveLabels []string
	Action                  string
	// Comment may be nil.
	Comment *Comment
	// Shown, by id, are the requests as the caller saw them. The action is refused for one that has changed since.
	Shown map[string]Target
	// Once, if set, is given each request's work, and may skip what an earlier call did.
	Once func(ctx context.Context, id string, work func(context.Context) error) error
}

// BulkResult is what became of one request. If Err is not nil, nothing of it changed.
type BulkResult struct {
	ID  string
	Err error
}

func (b Bulk) relabels() bool { return b.Labels.Set || len(b.AddLabels)+len(b.RemoveLabels) > 0 }

// ChangeAll makes a change to each request in a transaction of its own, so one refusal stops no other.
func (s *Service) ChangeAll(ctx context.Context, who Identity, b Bulk) ([]BulkResult, error) {
	switch {
	case len(b.IDs) == 0:
		return nil, fault.InvalidField("ids", "Name at least one request.")
	case len(b.IDs) > MaxBulk:
		return nil, fault.OverLimit("ids", "At most %d requests can be changed at once.", MaxBulk)
	case len(b.Labels.Value)+len(b.AddLabels)+len(b.RemoveLabels) > MaxCommunityLabels:
		return nil, fault.OverLimit("labels", "At most %d labels can be named.", MaxCommunityLabels)
	case !b.Claim && !b.Assignees.Set && !b.relabels() && b.Action == "" && b.Comment == nil:
		return nil, fault.Invalid("There is nothing to do. Give an action, assignees, labels or a comment.")
	}
	if b.Once == nil {
		b.Once = func(ctx context.Context, _ string, work func(context.Context) error) error {
			return s.Store.Tx(ctx, work)
		}
	}
	results, outcomes := make([]BulkResult, len(b.IDs)), map[string]error{}
	for i, given := range b.IDs {
		id := strings.ToLower(strings.TrimSpace(given))
		if _, repeated := outcomes[id]; !repeated {
			outcomes[id] = b.Once(ctx, id, func(ctx context.Context) error { return s.changeOne(ctx, who, Target{ID: id}, b) })
		}
		results[i] = BulkResult{given, outcomes[id]}
	}
	return results, nil
}

func (s *Service) changeOne(ctx context.Context, who Identity, target Target, b Bulk) (err error) {
	if b.Claim {
		_, err = s.Claim(ctx, who, target)
	}
	if err == nil && (b.Assignees.Set || b.relabels()) {
		_, err = s.change(ctx, who, target, func(ctx context.Context, request seen) error {
			return s.update(ctx, request, Patch{Assignees: b.Assignees, Labels: b.labelsFor(request.Request)})
		})
	}
	switch {
	case err != nil:
	case b.Action != "":
		_, err = s.Act(ctx, who, cmp.Or(b.Shown[target.ID], target), b.Action, b.Comment)
	case b.Comment != nil:
		_, err = s.AddComment(ctx, who, target.ID, "", *b.Comment)
	}
	return err
}

func (b Bulk) labelsFor(r *models.Request) input.Optional[[]string] {
	labels, removed := r.Labels, labelKeys(b.RemoveLabels)
	if b.Labels.Set {
		labels = b.Labels.Value
	}
	labels = slices.DeleteFunc(slices.Concat(labels, b.AddLabels), func(name string) bool { return slices.Contains(removed, labelKey(name)) })
	return input.Optional[[]string]{Set: b.relabels(), Value: labels}
}
