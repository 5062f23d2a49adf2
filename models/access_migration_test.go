package models

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/notify"
)

// firstRows are as the first release stored them: a draft, a request without a receiver
// and one with, and inbox items about a comment that stands and one that was deleted.
var firstRows = []string{
	`INSERT INTO requests (id, type, status, title, description, payload, creator, receiver, topic, reviewers, locked, effect,
		unique_key, guest_token, invited, last_reply_id, search, revision, last_activity_at, created_at, updated_at)
	SELECT column1, 'record-deletion', column2, '', '', '', 'user:1', column3, 'record:r', '[]', FALSE, '', '', '', '', '', '', 1, CURRENT_TIMESTAMP, CURRENT_TIMESTAMP, CURRENT_TIMESTAMP
	FROM (VALUES ('draft', 'created', ''), ('unaddressed', 'submitted', ''), ('addressed', 'submitted', 'user:2')) v`,
	`INSERT INTO grants SELECT 'admin', number, type, status, receiver, 'record', last_activity_at FROM requests`,
	`INSERT INTO request_events (id, request_id, parent_id, type, payload, creator, revision, created_at, updated_at)
	SELECT column1, 'addressed', '', column2, '{}', 'user:1', 1, CURRENT_TIMESTAMP, CURRENT_TIMESTAMP FROM (VALUES ('stands', 'C'), ('deleted', 'L')) v`,
	`INSERT INTO notifications SELECT id, 'comment-request-event.create', 'notification', 'planned', '', '{}', '{}', '', request_id, '', id, '', created_at FROM request_events`,
	`INSERT INTO inbox_items SELECT id, 'user:2', id, type, request_id, '', '', '', NULL, created_at FROM notifications`,
}

func TestAnUpgradeGivesStaffTheirRequestsAndRetractsDeletedComments(t *testing.T) {
	for name, url := range map[string]func(testing.TB) string{"sqlite": func(testing.TB) string { return "" }, "postgres": pgtest.URL} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			s, err := Open(ctx, url(t), t.TempDir())
			require.NoError(t, err)
			defer s.Close()
			migrations, err := s.migrations()
			require.NoError(t, err)
			_, err = migrations.UpTo(ctx, 6)
			require.NoError(t, err)
			for _, statement := range firstRows {
				require.NoError(t, s.write(ctx).Exec(statement).Error)
			}
			_, err = s.Migrate(ctx)
			require.NoError(t, err)

			staff, page := RequestQuery{Counted: []string{TokenStaff}}, Page{1, 10}
			counts, err := s.CountRequests(ctx, staff)
			require.NoError(t, err)
			assert.Equal(t, []Count{{Type: "record-deletion", Status: StatusSubmitted, Labels: "[]", N: 1}}, counts)
			found, err := s.FindRequests(ctx, staff, []string{"record-deletion"}, []string{StatusCreated, StatusSubmitted}, SortNewest, page)
			require.NoError(t, err)
			require.Len(t, found, 1)
			assert.Equal(t, "unaddressed", found[0].ID)
			inbox, err := s.Inbox(ctx, notify.User("2"), false, page)
			require.NoError(t, err)
			assert.Equal(t, []string{"stands"}, Map(inbox, func(item *InboxItem) string { return item.ID }).Rows)
		})
	}
}
