-- +goose Up
-- How far each user has read each request's conversation.
CREATE TABLE read_marks (
  request_id {{.Key}} NOT NULL,
  reader     {{.Key}} NOT NULL,
  seq        BIGINT NOT NULL,
  read_at    {{.Time}} NOT NULL,
  PRIMARY KEY (request_id, reader)
);
CREATE INDEX read_marks_age ON read_marks (read_at);
CREATE INDEX inbox_items_unread ON inbox_items (owner, request_id) WHERE read_at IS NULL;

-- When each request to a community was submitted, first answered and closed, in Unix seconds.
CREATE TABLE request_times (
  number    BIGINT PRIMARY KEY,
  receiver  {{.Key}} NOT NULL,
  type      {{.Key}} NOT NULL,
  outcome   {{.Key}} NOT NULL,
  submitted BIGINT NOT NULL,
  answered  BIGINT NOT NULL,
  closed    BIGINT NOT NULL
);

-- Earlier versions did not note when a draft was submitted, so its creation stands in.
-- The number 9223372036854775807 means "not yet".
{{$from := "unixepoch("}}{{$to := ")"}}
{{if .Postgres}}{{$from = "CAST(floor(extract(epoch FROM "}}{{$to = ")) AS BIGINT)"}}{{end}}
INSERT INTO request_times (number, receiver, type, outcome, submitted, answered, closed)
SELECT number, receiver, type, outcome, submitted,
  coalesce(commented, CASE WHEN outcome IN ('accepted', 'declined') THEN closed END, 9223372036854775807), closed
FROM (
  SELECT c.*, (
    SELECT {{$from}}min(e.created_at){{$to}} FROM request_events e
    WHERE e.request_id = c.id AND e.type = 'C' AND e.creator <> c.creator AND e.creator <> 'user:system'
      AND NOT EXISTS (SELECT 1 FROM members m WHERE m.owner = c.topic AND m.owner <> c.receiver AND m.member = e.creator)
      AND {{$from}}e.created_at{{$to}} <= c.closed
  ) AS commented
  FROM (
    SELECT r.number, r.id, r.receiver, r.type, r.creator, r.topic, {{$from}}r.created_at{{$to}} AS submitted,
      CASE WHEN r.status IN ('accepted', 'declined', 'cancelled', 'expired') THEN r.status ELSE '' END AS outcome,
      CASE WHEN r.status IN ('accepted', 'declined', 'cancelled', 'expired') THEN {{$from}}coalesce((
        SELECT min(e.created_at) FROM request_events e
        WHERE e.request_id = r.id AND e.parent_id = '' AND e.type = 'L' AND e.payload LIKE '{"event":"' || r.status || '"%'
      ), r.updated_at){{$to}} ELSE 9223372036854775807 END AS closed
    FROM requests r WHERE r.receiver LIKE 'community:%' AND r.status <> 'created'
    {{if .Postgres}}OFFSET 0{{else}}LIMIT -1 OFFSET 0{{end}}
  ) c
) known;
CREATE INDEX request_times_community ON request_times (receiver, closed, type, outcome, submitted, answered);
