package request

import (
	"context"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// KeepTitleOf notes a record's or community's title in the requests about it,
// before it is deleted, so that their messages can still say which one it was.
func (s *Service) KeepTitleOf(ctx context.Context, topic notify.Ref) error {
	if topic.Kind != notify.KindRecord && topic.Kind != notify.KindCommunity {
		return nil
	}
	entities, err := s.Directory.Expand(ctx, topic)
	if err != nil {
		return err
	}
	title := []rune(directory.NameOf(entities[topic]))
	return s.Store.SetDeletedTopic(ctx, topic, string(title[:min(len(title), MaxTitle)]))
}

// withFormerTitle gives the stand-in for a deleted topic the title that it had.
// [Viewer.Entity] takes it away again from those who may not see it.
func withFormerTitle(r *models.Request, topic notify.Object) notify.Object {
	if r.DeletedTopic == "" || !directory.IsGhost(topic) {
		return topic
	}
	named := directory.Ghost(r.Topic)
	notify.Set(named, "metadata.title", r.DeletedTopic)
	return directory.Label(r.Topic, named)
}
