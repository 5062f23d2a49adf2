package subscription

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

const (
	// arrearsPatience is how long arrears give way to a backlog of new events.
	arrearsPatience = 10 * time.Minute
	quiet           = 2 * time.Second
	arrearsPage     = 500
)

// StepArrears plans a page of the deliveries that parked endpoints and replays are owed.
func (s *Service) StepArrears(ctx context.Context) (p delivery.Progress, err error) {
	arrears, err := s.Store.MostUrgentArrears(ctx)
	if err != nil {
		if p.Done = fault.IsNotFound(err); p.Done {
			err = nil
		}
		return p, err
	}
	if now := s.Store.Now(); arrears.DueAt.After(now) {
		const busy = 10 * backlog
		if recent, err := s.Store.RecentEvents(ctx, now.Add(-quiet), busy); err != nil || len(recent) == busy {
			return delivery.Progress{At: now.Add(quiet), Status: "yielding"}, err
		}
	}
	all, err := s.current(ctx)
	if err != nil {
		return p, err
	}
	m := &matching{Service: s}
	for _, id := range arrears.Subscriptions {
		if all[id] != nil {
			m.among = append(m.among, all[id])
		}
	}
	events, err := s.Store.EventsIn(ctx, arrears, arrearsPage)
	if err != nil {
		return p, err
	}
	err = m.run(ctx, events, func(ctx context.Context, done []models.Notification) error {
		last := done[len(done)-1]
		arrears.FromAt, arrears.AfterID = last.CreatedAt, last.ID
		return s.Store.SaveArrears(ctx, arrears)
	})
	if err == nil && len(events) < arrearsPage {
		err = s.Store.DeleteArrears(ctx, arrears)
	}
	return p, err
}
