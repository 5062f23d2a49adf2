-- +goose Up
ALTER TABLE outbox ADD COLUMN detail TEXT NOT NULL DEFAULT '';

-- Reminders depend on the configuration, so they join due_at when a request is next changed, or read by its workflow.
ALTER TABLE requests ADD COLUMN due_at {{.Time}};
UPDATE requests SET due_at = expires_at WHERE expires_at IS NOT NULL AND status NOT IN ('created', 'accepted', 'declined', 'cancelled', 'expired');
UPDATE requests SET due_at = {{if .Postgres}}created_at + interval '6 hours'{{else}}datetime(created_at, '+6 hours') || '+00:00'{{end}}
WHERE status = 'created' AND creator LIKE 'email:%';
CREATE INDEX requests_due ON requests (due_at) WHERE due_at IS NOT NULL;

ALTER TABLE leases ADD COLUMN abandoned INTEGER NOT NULL DEFAULT 0;

CREATE INDEX notifications_waiting ON notifications (status, created_at) WHERE status <> 'planned';

ALTER TABLE deliveries ADD COLUMN cancelled BOOLEAN NOT NULL DEFAULT false;
UPDATE deliveries SET cancelled = true WHERE status = 'skipped' AND reason = 'operator: it was cancelled';
CREATE INDEX deliveries_due ON deliveries (next_attempt_at) WHERE next_attempt_at IS NOT NULL;

-- Earlier events get no row: Store.Events reads them where they are.
CREATE TABLE events (
  id          {{.Key}} PRIMARY KEY,
  replica     TEXT NOT NULL,
  subject     TEXT NOT NULL,
  version     TEXT NOT NULL,
  happened_at {{.Time}} NOT NULL,
  document    TEXT NOT NULL
);

CREATE TABLE shared_data (
  notification_id {{.Key}} NOT NULL,
  digest          {{.Key}} NOT NULL,
  data            TEXT NOT NULL,
  PRIMARY KEY (notification_id, digest)
);

CREATE TABLE destinations (
  id             {{.Key}} PRIMARY KEY,
  paused         BOOLEAN NOT NULL,
  closed         TEXT NOT NULL,
  reason         TEXT NOT NULL,
  failures       INTEGER NOT NULL,
  first_failures INTEGER NOT NULL,
  failing_since  {{.Time}},
  warned_at      {{.Time}},
  probe_at       {{.Time}},
  revision       BIGINT NOT NULL,
  updated_at     {{.Time}} NOT NULL
);
CREATE INDEX destinations_revision ON destinations (revision);
CREATE INDEX destinations_probe ON destinations (probe_at) WHERE probe_at IS NOT NULL;
INSERT INTO destinations
SELECT id, state = 'paused',
  CASE WHEN state = 'deleted' THEN 'skipped' WHEN state = 'disabled' AND reason = 'The endpoint answered 410 Gone.' THEN 'failed' ELSE '' END,
  CASE WHEN state = 'deleted' THEN 'subscription: it was deleted' WHEN state = 'disabled' AND reason = 'The endpoint answered 410 Gone.' THEN 'disabled: ' || reason ELSE '' END,
  failures, first_failures, failing_since, warned_at, probe_at, revision, updated_at
FROM subscriptions;

ALTER TABLE arrears RENAME TO replays;
ALTER TABLE replays ADD COLUMN deferred BOOLEAN NOT NULL DEFAULT false;
ALTER TABLE replays ADD COLUMN started BOOLEAN NOT NULL DEFAULT true;
ALTER TABLE replays ADD COLUMN created_at {{.Time}};
UPDATE replays SET created_at = until_at;
