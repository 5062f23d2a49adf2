package models

import (
	"context"
	"math"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// notYet is the time of what has not happened. It sorts last, so one range of an
// index holds all that is open or was closed lately.
const notYet = math.MaxInt64

const week = 7 * 24 * 60 * 60

// RequestTimes are the moments that a community's figures count. One that has not come is zero.
type RequestTimes struct{ Submitted, Answered, Closed time.Time }

func secondsOf(at time.Time) int64 {
	if at.IsZero() {
		return notYet
	}
	return at.Unix()
}

// outcome is "" until a request is closed.
func (r *Request) outcome() string {
	if r.IsClosed() {
		return r.Status
	}
	return ""
}

// NoteRequestTimes stores a request's times. Of each, the first that was noted stays.
func (s *Store) NoteRequestTimes(ctx context.Context, r *Request, times RequestTimes) error {
	return s.write(ctx).Exec(`
		INSERT INTO request_times AS t (number, receiver, type, outcome, submitted, answered, closed) VALUES (?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (number) DO UPDATE SET outcome = excluded.outcome, closed = excluded.closed,
			answered = CASE WHEN t.answered < excluded.answered THEN t.answered ELSE excluded.answered END
		WHERE excluded.closed < t.closed OR excluded.answered < t.answered`,
		r.Number, r.Receiver, r.Type, r.outcome(), secondsOf(times.Submitted), secondsOf(times.Answered), secondsOf(times.Closed)).Error
}

// FiguresQuery selects a community's requests of some types that are open, or were closed since a time.
type FiguresQuery struct {
	Community notify.Ref
	// Types is nil for all of them.
	Types []string
	Since time.Time
}

func (s *Store) timesOf(ctx context.Context, q FiguresQuery, closedSince int64) *gorm.DB {
	query := s.read(ctx).Table("request_times t").Where("t.receiver = ? AND t.closed >= ?", q.Community, closedSince)
	if q.Types != nil {
		return query.Where(s.in("t.type || ''", q.Types))
	}
	return query
}

// Cohort counts the requests that were submitted in one week and closed in one, with the same outcome.
type Cohort struct {
	// The weeks count from the query's start. Submitted is -1 for an earlier one, and Closed while they are open.
	SubmittedWeek, ClosedWeek int
	Outcome                   string
	N                         int
	// Answered counts those first answered since the query's start, and Unanswered those never answered.
	Answered, Unanswered int
}

// Cohorts counts what a query selects.
func (s *Store) Cohorts(ctx context.Context, q FiguresQuery) ([]Cohort, error) {
	since := q.Since.Unix()
	return scan[[]Cohort](s.timesOf(ctx, q, since).Select(`
		CASE WHEN submitted < ? THEN -1 ELSE (submitted - ?) / ? END AS submitted_week,
		CASE WHEN outcome = '' THEN -1 ELSE (closed - ?) / ? END AS closed_week, outcome, count(*) AS n,
		count(*) FILTER (WHERE answered >= ? AND answered < ?) AS answered, count(*) FILTER (WHERE answered = ?) AS unanswered`,
		since, since, week, since, week, since, notYet, notYet).Group("submitted_week, closed_week, outcome"))
}

// OldestOpen returns the id of the open request that was submitted first, and when. The id is "" if none is open.
func (s *Store) OldestOpen(ctx context.Context, q FiguresQuery) (string, time.Time, error) {
	first := s.timesOf(ctx, q, notYet).Select("number, submitted").Order("submitted, number + 0").Limit(1)
	oldest, err := scan[struct {
		ID        string
		Submitted int64
	}](s.read(ctx).Raw("SELECT r.id, t.submitted FROM (?) t JOIN requests r ON r.number = t.number", first))
	return oldest.ID, time.Unix(oldest.Submitted, 0).UTC(), err
}

// MedianToAnswer returns the median wait of the n requests that were first answered since the query's start.
func (s *Store) MedianToAnswer(ctx context.Context, q FiguresQuery, n int) (time.Duration, error) {
	return median(s.timesOf(ctx, q, q.Since.Unix()).Where("answered >= ? AND answered < ?", q.Since.Unix(), notYet), "answered - submitted", n)
}

// MedianToDecision returns the median wait of the n requests that were accepted or declined since the query's start.
func (s *Store) MedianToDecision(ctx context.Context, q FiguresQuery, n int) (time.Duration, error) {
	return median(s.timesOf(ctx, q, q.Since.Unix()).Where("outcome IN ?", []string{StatusAccepted, StatusDeclined}), "closed - submitted", n)
}

func median(rows *gorm.DB, seconds string, n int) (time.Duration, error) {
	middle, err := scan[[]int64](rows.Select(seconds + " AS waited").Order("waited").Offset((n - 1) / 2).Limit(2 - n%2))
	if len(middle) == 0 {
		return 0, err
	}
	return max(0, time.Duration((middle[0]+middle[len(middle)-1])/2)*time.Second), err
}

// TimesOfRequests returns the times of those among some requests that went to a community, by number.
func (s *Store) TimesOfRequests(ctx context.Context, numbers []int64) (map[int64]RequestTimes, error) {
	rows, err := scan[[]struct{ Number, Submitted, Answered, Closed int64 }](s.read(ctx).Table("request_times").Where("number IN ?", numbers))
	timeOf := func(seconds int64) time.Time {
		if seconds == notYet {
			return time.Time{}
		}
		return time.Unix(seconds, 0).UTC()
	}
	times := make(map[int64]RequestTimes, len(rows))
	for _, row := range rows {
		times[row.Number] = RequestTimes{timeOf(row.Submitted), timeOf(row.Answered), timeOf(row.Closed)}
	}
	return times, err
}
