-- +goose Up
-- Earlier notifications keep an empty salt, and with it the ids of their deliveries.
ALTER TABLE notifications ADD COLUMN salt TEXT NOT NULL DEFAULT '';

CREATE TABLE inbound_mails (
  id          {{.Key}} PRIMARY KEY,
  digest      {{.Key}} NOT NULL UNIQUE,
  status      {{.Key}} NOT NULL,
  cause       TEXT NOT NULL,
  reason      TEXT NOT NULL,
  sender      TEXT NOT NULL,
  subject     TEXT NOT NULL,
  body        TEXT NOT NULL,
  report      TEXT NOT NULL,
  person      {{.Key}} NOT NULL,
  delivery_id {{.Key}} NOT NULL,
  request_id  {{.Key}} NOT NULL,
  comment_id  TEXT NOT NULL,
  answers     BOOLEAN NOT NULL,
  told        BOOLEAN NOT NULL,
  created_at  {{.Time}} NOT NULL
);
CREATE INDEX inbound_mails_status ON inbound_mails (status, id);
CREATE INDEX inbound_mails_request ON inbound_mails (request_id, person);
CREATE INDEX inbound_mails_delivery ON inbound_mails (delivery_id);
CREATE INDEX inbound_mails_created ON inbound_mails (created_at);

CREATE TABLE suppressions (
  address     {{.Key}} PRIMARY KEY,
  reason      TEXT NOT NULL,
  person      {{.Key}} NOT NULL,
  delivery_id TEXT NOT NULL,
  created_at  {{.Time}} NOT NULL
);

CREATE TABLE mailboxes (
  id            {{.Key}} PRIMARY KEY,
  uid_validity  BIGINT NOT NULL,
  last_uid      BIGINT NOT NULL,
  problem       TEXT NOT NULL,
  failing_since {{.Time}},
  tried_at      {{.Time}} NOT NULL
);
