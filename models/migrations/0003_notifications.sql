-- +goose Up
CREATE TABLE notifications (
  id          {{.Key}} PRIMARY KEY,
  type        {{.Key}} NOT NULL,
  source      {{.Key}} NOT NULL,
  status      {{.Key}} NOT NULL,
  reason      TEXT NOT NULL,
  context     TEXT NOT NULL,
  resolved    TEXT NOT NULL,
  actor       {{.Key}} NOT NULL,
  request_id  {{.Key}} NOT NULL,
  resource_id {{.Key}} NOT NULL,
  event_id    TEXT NOT NULL,
  workflow_id {{.Key}} NOT NULL,
  created_at  {{.Time}} NOT NULL
);
CREATE INDEX notifications_request ON notifications (request_id, id) WHERE request_id <> '';
CREATE INDEX notifications_resource ON notifications (resource_id);
CREATE INDEX notifications_created ON notifications (created_at);

CREATE TABLE deliveries (
  id              {{.Key}} PRIMARY KEY,
  notification_id {{.Key}} NOT NULL,
  backend         {{.Key}} NOT NULL,
  recipient       {{.Key}} NOT NULL,
  data            TEXT NOT NULL,
  status          {{.Key}} NOT NULL,
  reason          TEXT NOT NULL,
  attempts        INTEGER NOT NULL,
  workflow_id     {{.Key}} NOT NULL,
  digest_id       {{.Key}} NOT NULL,
  next_attempt_at {{.Time}},
  retry_until     {{.Time}},
  created_at      {{.Time}} NOT NULL,
  updated_at      {{.Time}} NOT NULL
);
CREATE INDEX deliveries_notification ON deliveries (notification_id);
CREATE INDEX deliveries_recipient ON deliveries (recipient, id);
CREATE INDEX deliveries_workflow ON deliveries (workflow_id, backend, id) WHERE status IN ('pending', 'retrying');
CREATE INDEX deliveries_trouble ON deliveries (status, id) WHERE status IN ('retrying', 'failed');
CREATE INDEX deliveries_digest ON deliveries (digest_id) WHERE digest_id <> '';

CREATE TABLE attempts (
  delivery_id {{.Key}} NOT NULL,
  number      INTEGER NOT NULL,
  outcome     TEXT NOT NULL,
  cause       TEXT NOT NULL,
  detail      TEXT NOT NULL,
  code        INTEGER NOT NULL,
  response    TEXT NOT NULL,
  millis      BIGINT NOT NULL,
  at          {{.Time}} NOT NULL,
  PRIMARY KEY (delivery_id, number)
);

CREATE TABLE preferences (
  owner      {{.Key}} PRIMARY KEY,
  body       TEXT NOT NULL,
  sealed     TEXT NOT NULL,
  updated_at {{.Time}} NOT NULL
);

CREATE TABLE inbox_items (
  id              {{.Key}} PRIMARY KEY,
  owner           {{.Key}} NOT NULL,
  notification_id {{.Key}} NOT NULL,
  type            TEXT NOT NULL,
  request_id      {{.Key}} NOT NULL,
  subject         TEXT NOT NULL,
  body            TEXT NOT NULL,
  url             TEXT NOT NULL,
  read_at         {{.Time}},
  created_at      {{.Time}} NOT NULL
);
CREATE INDEX inbox_items_owner ON inbox_items (owner, id);
