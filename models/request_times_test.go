package models

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/notify"
)

var databaseURLs = map[string]func(testing.TB) string{"sqlite": func(testing.TB) string { return "" }, "postgres": pgtest.URL}

// firstRelease returns a store with the first release's schema.
func firstRelease(t testing.TB, url string) *Store {
	s, err := Open(t.Context(), url, t.TempDir())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	migrations, err := s.migrations()
	require.NoError(t, err)
	_, err = migrations.UpTo(t.Context(), 6)
	require.NoError(t, err)
	return s
}

func TestAnUpgradeReadsRequestsTimesFromTheirTimelines(t *testing.T) {
	hour := func(n int) time.Time { return time.Date(2030, 1, 1, n, 0, 0, 0, time.UTC) }
	for name, url := range databaseURLs {
		t.Run(name, func(t *testing.T) {
			ctx, s := t.Context(), firstRelease(t, url(t))
			exec := func(statement string, args ...any) { require.NoError(t, s.write(ctx).Exec(statement, args...).Error) }
			exec(`INSERT INTO members (owner, member, role) VALUES ('record:r', 'user:co', 'owner')`)
			for i, status := range []string{StatusCreated, StatusSubmitted, StatusAccepted, StatusDeclined, StatusCancelled} {
				exec(`INSERT INTO requests VALUES (?, ?, 'community-submission', ?, '', '', '', 'user:1', 'community:c', 'record:r', '[]', FALSE, '', '', '', '', '', '', 1, NULL, NULL, ?, ?, ?)`,
					i+1, status, status, hour(9), hour(0).Add(time.Millisecond), hour(9))
			}
			for i, e := range []struct {
				request, typ, payload, by string
				hour                      int
			}{
				{StatusSubmitted, "C", "{}", "user:1", 1}, {StatusSubmitted, "C", "{}", "user:co", 1}, {StatusSubmitted, "C", "{}", "user:system", 1},
				{StatusAccepted, "C", "{}", "user:2", 2}, {StatusAccepted, "L", `{"event":"accepted"}`, "user:2", 3},
				{StatusDeclined, "L", `{"event":"declined"}`, "user:2", 4}, {StatusDeclined, "C", "{}", "user:2", 5},
				{StatusCancelled, "L", `{"event":"cancelled","content":"Gone"}`, "user:1", 6}, {StatusCancelled, "C", "{}", "user:2", 7},
			} {
				exec(`INSERT INTO request_events VALUES (?, ?, ?, '', ?, ?, ?, 1, ?, ?)`, i+1, fmt.Sprint(i), e.request, e.typ, e.payload, e.by, hour(e.hour), hour(e.hour))
			}
			_, err := s.Migrate(ctx)
			require.NoError(t, err)
			times, err := s.TimesOfRequests(ctx, []int64{1, 2, 3, 4, 5})
			require.NoError(t, err)
			assert.Equal(t, map[int64]RequestTimes{
				2: {Submitted: hour(0)}, 3: {hour(0), hour(2), hour(3)}, 4: {hour(0), hour(4), hour(4)}, 5: {Submitted: hour(0), Closed: hour(6)},
			}, times)
		})
	}
}

// BenchmarkFigures runs the queries of one community's figures. All of its 100,000 requests fall within them, and a tenth are open.
func BenchmarkFigures(b *testing.B) {
	for name, url := range databaseURLs {
		b.Run(name, func(b *testing.B) {
			ctx, s := b.Context(), firstRelease(b, url(b))
			_, err := s.Migrate(ctx)
			require.NoError(b, err)
			require.NoError(b, s.write(ctx).Exec(`
				WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
				INSERT INTO request_times SELECT i, 'community:c', 'community-submission', CASE WHEN i % 10 = 0 THEN '' ELSE 'accepted' END,
					i * 60, i * 60 + i * 7919 % 86400, CASE WHEN i % 10 = 0 THEN 9223372036854775807 ELSE i * 60 + 86400 + i * 4441 % 600000 END FROM n`).Error)
			q := FiguresQuery{notify.NewRef(notify.KindCommunity, "c"), []string{"community-submission", "community-inclusion"}, time.Unix(0, 0)}
			for b.Loop() {
				_, err := s.Cohorts(ctx, q)
				require.NoError(b, err)
				_, _, err = s.OldestOpen(ctx, q)
				require.NoError(b, err)
				_, err = s.MedianToAnswer(ctx, q, 100_000)
				require.NoError(b, err)
				_, err = s.MedianToDecision(ctx, q, 90_000)
				require.NoError(b, err)
			}
		})
	}
}
