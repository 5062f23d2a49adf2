package request

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The weeks that figures cover.
const (
	DefaultWeeks = 12
	MaxWeeks     = 104
)

// Figures say how a community's queue stands, and how it has moved in the last weeks.
type Figures struct {
	// Community is its id.
	Community string `json:"community"`
	Open      int    `json:"open"`
	// Unanswered counts the open requests that have had no answer.
	Unanswered int `json:"unanswered"`
	// Oldest is null if nothing is open.
	Oldest      *Oldest `json:"oldest"`
	FirstAnswer Wait    `json:"first_answer"`
	Decision    Wait    `json:"decision"`
	Weeks       []Week  `json:"weeks"`
}

// Oldest is the open request that was submitted first.
type Oldest struct {
	ID        string    `json:"id"`
	Submitted time.Time `json:"submitted"`
}

// Wait is how long requests waited from their submission for something that happened in the weeks covered.
type Wait struct {
	Count int `json:"count"`
	// MedianSeconds is null if the count is 0.
	MedianSeconds *int64 `json:"median_seconds"`
}

// Week counts what happened in seven days from a Monday, in UTC.
type Week struct {
	Start     time.Time `json:"start"`
	Submitted int       `json:"submitted"`
	Accepted  int       `json:"accepted"`
	Declined  int       `json:"declined"`
	Cancelled int       `json:"cancelled"`
	Expired   int       `json:"expired"`
}

// Figures returns a community's figures for some weeks, this one included. They
// cover the types of request that the caller's role receives.
func (s *Service) Figures(ctx context.Context, who Identity, idOrSlug string, weeks int) (Figures, error) {
	community, err := s.curated(ctx, who, idOrSlug)
	if err != nil {
		return Figures{}, err
	}
	if weeks < 1 || weeks > MaxWeeks {
		return Figures{}, fault.InvalidField("weeks", "Expected a whole number from 1 to %d.", MaxWeeks)
	}
	const week = 7 * 24 * time.Hour
	// Go's zero time is a Monday.
	q := models.FiguresQuery{Community: community, Types: s.typesReceived(who, community), Since: s.Store.Now().Truncate(week).Add(-time.Duration(weeks-1) * week)}
	cohorts, err := s.Store.Cohorts(ctx, q)
	if err != nil {
		return Figures{}, err
	}
	f := Figures{Community: community.ID, Weeks: make([]Week, weeks)}
	for i := range f.Weeks {
		f.Weeks[i].Start = q.Since.Add(time.Duration(i) * week)
	}
	for _, cohort := range cohorts {
		f.add(cohort)
	}
	if id, submitted, err := s.Store.OldestOpen(ctx, q); err != nil {
		return Figures{}, err
	} else if id != "" {
		f.Oldest = &Oldest{id, submitted}
	}
	for wait, median := range map[*Wait]func(context.Context, models.FiguresQuery, int) (time.Duration, error){
		&f.FirstAnswer: s.Store.MedianToAnswer, &f.Decision: s.Store.MedianToDecision,
	} {
		if wait.Count > 0 {
			waited, err := median(ctx, q, wait.Count)
			if err != nil {
				return Figures{}, err
			}
			wait.MedianSeconds = new(int64(waited.Seconds()))
		}
	}
	return f, nil
}

// typesReceived returns the types that someone reads as a community's member, or nil for one who reads all.
func (s *Service) typesReceived(who Identity, community notify.Ref) []string {
	if who.IsSystem() || who.Has(auth.ScopeAdmin) {
		return nil
	}
	types := []string{}
	for _, t := range s.Types {
		if who.ActsFor(t, community) {
			types = append(types, t.ID)
		}
	}
	return types
}

func (f *Figures) add(c models.Cohort) {
	last := len(f.Weeks) - 1 // another process's clock may be ahead
	if c.SubmittedWeek >= 0 {
		f.Weeks[min(c.SubmittedWeek, last)].Submitted += c.N
	}
	f.FirstAnswer.Count += c.Answered
	closedIn := &f.Weeks[min(max(c.ClosedWeek, 0), last)]
	switch c.Outcome {
	case models.StatusAccepted:
		closedIn.Accepted, f.Decision.Count = closedIn.Accepted+c.N, f.Decision.Count+c.N
	case models.StatusDeclined:
		closedIn.Declined, f.Decision.Count = closedIn.Declined+c.N, f.Decision.Count+c.N
	case models.StatusCancelled:
		closedIn.Cancelled += c.N
	case models.StatusExpired:
		closedIn.Expired += c.N
	default:
		f.Open, f.Unanswered = f.Open+c.N, f.Unanswered+c.Unanswered
	}
}

// answers reports whether what the caller says in the open is an answer to the creator.
func (r seen) answers() bool { return (r.AsReceiver || r.AsReviewer) && !r.AsCreator }

// noteTimes keeps the figures up to date after a step, which may have been an answer. A decision always is one.
func (s *Service) noteTimes(ctx context.Context, r *models.Request, answered bool) error {
	if r.Receiver.Kind != notify.KindCommunity || r.Status == models.StatusCreated {
		return nil
	}
	now := s.Store.Now()
	times := models.RequestTimes{Submitted: now}
	if answered || r.Status == models.StatusAccepted || r.Status == models.StatusDeclined {
		times.Answered = now
	}
	if r.IsClosed() {
		times.Closed = now
	}
	return s.Store.NoteRequestTimes(ctx, r, times)
}

// Queue is a community whose requests someone may see.
type Queue struct {
	Community notify.Ref
	// Open counts what their role receives.
	Open int
}

// Queues returns the communities that someone curates, in one query.
func (s *Service) Queues(ctx context.Context, who Identity) (queues []Queue, err error) {
	held := slices.DeleteFunc(slices.Clone(who.Memberships), func(m models.Member) bool {
		return m.Owner.Kind != notify.KindCommunity || !slices.Contains(curators.Roles, m.Role)
	})
	tokens := make([]string, len(held))
	for i, m := range held {
		tokens[i] = prefixReceiver + needOf(m.Owner, m.Role)
	}
	open, err := s.Store.OpenTallies(ctx, tokens)
	most := map[notify.Ref]int{}
	for i, m := range held {
		most[m.Owner] = max(most[m.Owner], open[tokens[i]])
	}
	for community, n := range most {
		queues = append(queues, Queue{community, n})
	}
	slices.SortFunc(queues, func(a, b Queue) int { return strings.Compare(a.Community.ID, b.Community.ID) })
	return queues, err
}
