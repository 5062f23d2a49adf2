package request_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

func (w *world) remark(name, id, text string) string {
	w.t.Helper()
	event, err := w.AddComment(w.ctx, w.as(name), id, "", request.TextComment(text))
	require.NoError(w.t, err)
	return event.ID
}

func (w *world) figures(name string, weeks int) request.Figures {
	w.t.Helper()
	f, err := w.Figures(w.ctx, w.as(name), "phys", weeks)
	require.NoError(w.t, err)
	return f
}

func waitOf(count int, median time.Duration) request.Wait {
	return request.Wait{Count: count, MedianSeconds: new(int64(median.Seconds()))}
}

func TestOnlyTheOtherSideAnswers(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", draft(submission()))
		assert.Equal(t, request.Figures{Community: "physics", Weeks: []request.Week{{Start: time.Date(2029, 12, 31, 0, 0, 0, 0, time.UTC)}}}, w.figures("curator", 1))

		w.now = w.now.Add(day)
		submitted := w.now
		w.act("creator", "submit", id)
		w.now = w.now.Add(time.Hour)
		for _, name := range []string{"creator", "coauthor", "system"} {
			w.remark(name, id, "Anyone?")
		}
		w.aside("curator", id)
		f := w.figures("curator", 1)
		assert.Equal(t, []int{1, 1}, []int{f.Open, f.Unanswered})
		assert.Equal(t, &request.Oldest{ID: id, Submitted: submitted}, f.Oldest, "the wait begins at the submit")
		assert.Zero(t, f.FirstAnswer)

		for range 2 {
			w.now = w.now.Add(time.Hour)
			w.remark("curator", id, "Reading it")
		}
		w.now = submitted.Add(2 * day)
		w.act("curator", "accept", id)
		f = w.figures("curator", 1)
		assert.Equal(t, waitOf(1, 2*time.Hour), f.FirstAnswer)
		assert.Equal(t, waitOf(1, 2*day), f.Decision)
		assert.Nil(t, f.Oldest)

		withdrawn := w.create("creator", submission())
		w.act("creator", "cancel", withdrawn)
		w.remark("curator", withdrawn, "A pity")
		f = w.figures("curator", 1)
		assert.Equal(t, []int{1, 1, 2, 1}, []int{f.FirstAnswer.Count, f.Decision.Count, f.Weeks[0].Submitted, f.Weeks[0].Cancelled})
	})
}

func TestFiguresCoverWhatTheRoleReceives(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		joining := w.create("stranger", ask("community-membership-request", "community:physics", "community:physics"))
		w.now = w.now.Add(time.Hour)
		paper := w.create("creator", submission())
		for name, want := range map[string][]string{"curator": {paper}, "grouped": {paper}, "manager": {joining, paper}, "system": {joining, paper}} {
			f := w.figures(name, 2)
			assert.Equal(t, len(want), f.Open, name)
			assert.Equal(t, want[0], f.Oldest.ID, name)
			if queues, err := w.Queues(w.ctx, w.as(name)); assert.NoError(t, err) && name != "system" {
				assert.Equal(t, []request.Queue{{Community: ref("community:physics"), Open: len(want)}}, queues)
			}
		}
		for _, name := range []string{"creator", "reader", "clerk"} {
			_, err := w.Figures(w.ctx, w.as(name), "physics", 1)
			refused(t, err, 403, "curators")
		}
		_, err := w.Figures(w.ctx, w.as("owner"), "physics", 105)
		refused(t, err, 400, "1 to 104")
	})
}

func TestFiguresAgreeWithARandomHistory(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		type life struct {
			id, outcome                 string
			submitted, answered, closed time.Time
		}
		random, lives := rand.New(rand.NewPCG(18, 1)), []*life{}
		for range 120 {
			w.now = w.now.Add(time.Duration(1+random.IntN(20*3600)) * time.Second)
			open := slices.DeleteFunc(slices.Clone(lives), func(l *life) bool { return l.outcome != "" })
			if len(open) == 0 || random.IntN(5) < 2 {
				lives = append(lives, &life{id: w.create("creator", submission()), submitted: w.now})
				continue
			}
			l, step := open[random.IntN(len(open))], []string{"ask", "answer", "answer", "accept", "decline", "cancel"}[random.IntN(6)]
			by := map[bool]string{true: "creator", false: "curator"}[step == "ask" || step == "cancel"]
			if step == "ask" || step == "answer" {
				w.remark(by, l.id, step)
			} else {
				w.act(by, step, l.id)
				l.outcome, l.closed = step, w.now
			}
			if by == "curator" && l.answered.IsZero() {
				l.answered = w.now
			}
		}
		median := func(waits []time.Duration) request.Wait {
			slices.Sort(waits)
			return waitOf(len(waits), (waits[(len(waits)-1)/2]+waits[len(waits)/2])/2)
		}
		for _, weeks := range []int{2, 3, 4, 5, 12} {
			got := w.figures("owner", weeks)
			want := request.Figures{Community: "physics"}
			var answers, decisions []time.Duration
			for i := range weeks {
				week := request.Week{Start: got.Weeks[0].Start.AddDate(0, 0, 7*i)}
				count := func(at time.Time, applies bool) int {
					return map[bool]int{true: 1}[applies && !at.Before(week.Start) && at.Before(week.Start.AddDate(0, 0, 7))]
				}
				for _, l := range lives {
					week.Submitted += count(l.submitted, true)
					week.Accepted += count(l.closed, l.outcome == "accept")
					week.Declined += count(l.closed, l.outcome == "decline")
					week.Cancelled += count(l.closed, l.outcome == "cancel")
					if count(l.answered, true) > 0 {
						answers = append(answers, l.answered.Sub(l.submitted))
					}
					if count(l.closed, l.outcome != "cancel") > 0 {
						decisions = append(decisions, l.closed.Sub(l.submitted))
					}
				}
				want.Weeks = append(want.Weeks, week)
			}
			for _, l := range slices.Backward(lives) {
				if l.outcome == "" {
					want.Open, want.Oldest = want.Open+1, &request.Oldest{ID: l.id, Submitted: l.submitted}
					want.Unanswered += map[bool]int{true: 1}[l.answered.IsZero()]
				}
			}
			want.FirstAnswer, want.Decision = median(answers), median(decisions)
			assert.Equal(t, want, got, "%d weeks", weeks)
			assert.Equal(t, time.Monday, got.Weeks[0].Start.Weekday())
			assert.WithinRange(t, w.now, got.Weeks[weeks-1].Start, got.Weeks[weeks-1].Start.AddDate(0, 0, 7))
		}
	})
}
