-- +goose Up
CREATE TABLE actors (
  id          {{.Key}} PRIMARY KEY,
  name        TEXT NOT NULL,
  description TEXT NOT NULL,
  uris        TEXT NOT NULL,
  inbox_url   TEXT NOT NULL,
  allow_from  TEXT NOT NULL,
  members     TEXT NOT NULL,
  communities TEXT NOT NULL,
  records     TEXT NOT NULL,
  secret_hash TEXT NOT NULL,
  sealed      TEXT NOT NULL,
  created_at  {{.Time}} NOT NULL
);

CREATE TABLE coar_messages (
  id           {{.Key}} PRIMARY KEY,
  actor_id     {{.Key}} NOT NULL,
  activity_id  TEXT NOT NULL,
  activity_key {{.Key}} NOT NULL,
  digest       TEXT NOT NULL,
  kind         {{.Key}} NOT NULL,
  body         TEXT NOT NULL,
  status       {{.Key}} NOT NULL,
  reason       TEXT NOT NULL,
  record_id    {{.Key}} NOT NULL,
  request_id   {{.Key}} NOT NULL,
  flagged      BOOLEAN NOT NULL,
  created_at   {{.Time}} NOT NULL,
  processed_at {{.Time}},
  UNIQUE (actor_id, activity_key)
);
CREATE INDEX coar_messages_status ON coar_messages (status, actor_id, id);
CREATE INDEX coar_messages_request ON coar_messages (request_id);

CREATE TABLE coar_offers (
  request_id   {{.Key}} PRIMARY KEY,
  activity_id  {{.Key}} NOT NULL UNIQUE,
  actor_id     {{.Key}} NOT NULL,
  record_id    {{.Key}} NOT NULL,
  user_id      {{.Key}} NOT NULL,
  kind         {{.Key}} NOT NULL,
  body         TEXT NOT NULL,
  rejection_id TEXT NOT NULL,
  successor_id {{.Key}} NOT NULL,
  created_at   {{.Time}} NOT NULL
);
CREATE INDEX coar_offers_record ON coar_offers (record_id, actor_id);
CREATE INDEX coar_offers_user ON coar_offers (user_id);

CREATE TABLE endorsements (
  id         {{.Key}} PRIMARY KEY,
  result_key {{.Key}} NOT NULL UNIQUE,
  record_id  {{.Key}} NOT NULL,
  actor_id   {{.Key}} NOT NULL,
  actor_name TEXT NOT NULL,
  kind       {{.Key}} NOT NULL,
  url        TEXT NOT NULL,
  message_id {{.Key}} NOT NULL,
  created_at {{.Time}} NOT NULL
);
CREATE INDEX endorsements_record ON endorsements (record_id);
CREATE INDEX endorsements_actor ON endorsements (actor_id);
