-- +goose Up
-- An earlier title may be a copy of its topic's, so it counts as one.
ALTER TABLE requests ADD COLUMN own_title BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE requests ADD COLUMN own_search TEXT NOT NULL DEFAULT '';
ALTER TABLE requests ADD COLUMN exempt BOOLEAN NOT NULL DEFAULT FALSE;

-- Staff read the requests that have no receiver.
INSERT INTO grants (token, number, type, status, receiver, topic_kind, last_activity_at)
SELECT 'receiver.staff', g.number, g.type, g.status, g.receiver, g.topic_kind, g.last_activity_at
FROM requests r JOIN grants g ON g.token = 'admin' AND g.number = r.number
WHERE r.receiver = '' AND r.status <> 'created';
INSERT INTO tallies (token, type, status, topic_kind, n)
SELECT token, type, status, topic_kind, count(*) FROM grants WHERE token = 'receiver.staff' GROUP BY token, type, status, topic_kind;

-- A deleted comment has turned into a log entry.
DELETE FROM inbox_items WHERE notification_id IN (
  SELECT n.id FROM notifications n JOIN request_events e ON e.id = n.event_id
  WHERE n.type LIKE 'comment-request-event.%' AND e.type = 'L');
