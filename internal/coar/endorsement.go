package coar

import (
	"context"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// EndorsementView is a review, an endorsement or another result.
type EndorsementView struct {
	ID   string `json:"id"`
	Type string `json:"type"`
	URL  string `json:"url"`
	// Content is plain text that the service sent with the result. A Note has that, and no URL.
	Content string    `json:"content,omitempty"`
	Actor   ActorName `json:"actor"`
	// Record is the version that it is about.
	Record  string    `json:"record"`
	Created time.Time `json:"created"`
}

func endorsementView(e *models.Endorsement) EndorsementView {
	return EndorsementView{e.ID, e.Kind, e.URL, e.Content, ActorName{ID: e.ActorID, Name: e.ActorName}, e.RecordID, e.CreatedAt}
}

// ActorCount is how much one service has said.
type ActorCount struct {
	Actor        ActorName `json:"actor"`
	Endorsements int       `json:"endorsements"`
	Reviews      int       `json:"reviews"`
	// Others counts relationships and other results.
	Others int `json:"others"`
}

// Search selects endorsements. A record stands for all its versions. Without a
// type, reviews and endorsements are found.
type Search struct{ Record, Actor, Type string }

// Endorsements lists what a caller may read, newest first, with counts per actor over all pages.
func (s *Service) Endorsements(ctx context.Context, who auth.Caller, search Search, page models.Page) (views models.List[EndorsementView], counts []ActorCount, err error) {
	q, err := s.queryFor(ctx, who, search)
	if err != nil {
		return views, nil, err
	}
	list, err := s.Store.Endorsements(ctx, q, page)
	if err != nil {
		return views, nil, err
	}
	rows, err := s.Store.CountEndorsements(ctx, q)
	counts = []ActorCount{}
	for i, row := range rows {
		if i == 0 || rows[i-1].ActorID != row.ActorID {
			counts = append(counts, ActorCount{Actor: ActorName{ID: row.ActorID, Name: row.ActorName}})
		}
		switch count := &counts[len(counts)-1]; row.Kind {
		case string(activity.Endorsement):
			count.Endorsements += row.Count
		case string(activity.Review):
			count.Reviews += row.Count
		default:
			count.Others += row.Count
		}
	}
	return models.Map(list, endorsementView), counts, err
}

func (s *Service) queryFor(ctx context.Context, who auth.Caller, search Search) (q models.EndorsementQuery, err error) {
	q = models.EndorsementQuery{ActorID: search.Actor, Kinds: []string{search.Type}}
	if search.Type == "" {
		q.Kinds = []string{string(activity.Endorsement), string(activity.Review)}
	} else if !activity.Kind(search.Type).IsAnnouncement() {
		return q, fault.InvalidField("type", "Expected endorsement, review, relationship or result.")
	}
	var asked record
	switch {
	case search.Record != "":
		asked, err = s.loadRecord(ctx, search.Record)
		q.RecordIDs = asked.versions
	case !who.IsSystem():
		q.RecordIDs, err = s.Store.EndorsedRecords(ctx, q)
	}
	if err != nil || who.IsSystem() {
		return q, err
	}
	if q.RecordIDs, err = s.readable(ctx, who, q.RecordIDs); err == nil && search.Record != "" && !slices.Contains(q.RecordIDs, asked.ID) {
		err = fault.Forbidden("Permission denied: the record is restricted.")
	}
	return q, err
}

// readable returns those of some records that a caller may see.
func (s *Service) readable(ctx context.Context, caller auth.Caller, recordIDs []string) ([]string, error) {
	refs := make([]notify.Ref, len(recordIDs))
	for i, id := range recordIDs {
		refs[i] = notify.NewRef(notify.KindRecord, id)
	}
	who, err := s.Requests.Identify(ctx, caller)
	if err != nil {
		return nil, err
	}
	v, err := s.Requests.ViewerOf(ctx, who, nil, refs...)
	if err != nil {
		return nil, err
	}
	records, err := s.Directory.Expand(ctx, refs...)
	ids := []string{}
	for ref, body := range records {
		if !directory.IsGhost(body) && v.Sees(ref) {
			ids = append(ids, ref.ID)
		}
	}
	return ids, err
}

// ReadEvent is the [subscription.Reader] of a record's endorsement events.
func (s *Service) ReadEvent(ctx context.Context, user notify.Ref, recordID, document string) (string, error) {
	ids, err := s.readable(ctx, auth.User(user.ID), []string{recordID})
	if len(ids) == 0 && user != notify.System {
		return "", err
	}
	return document, err
}

// publish names the parent too, since a host shows an endorsement on every version.
func (s *Service) publish(ctx context.Context, change string, e *models.Endorsement) error {
	body, err := s.Directory.Get(ctx, notify.NewRef(notify.KindRecord, e.RecordID))
	if err != nil && !fault.IsNotFound(err) {
		return err
	}
	return s.Subscriptions.Publish(ctx, subscription.Event{
		Type: subscription.FamilyEndorsement + "." + change, ResourceID: e.RecordID,
		Fields: notify.Object{"endorsement": endorsementView(e), "record": notify.Object{"id": e.RecordID, "parent": directory.ParentOf(body)}},
	})
}
