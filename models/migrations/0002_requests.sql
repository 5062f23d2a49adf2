-- +goose Up
CREATE TABLE requests (
  number           {{.Serial}},
  id               {{.Key}} NOT NULL UNIQUE,
  type             {{.Key}} NOT NULL,
  status           {{.Key}} NOT NULL,
  title            TEXT NOT NULL,
  description      TEXT NOT NULL,
  payload          TEXT NOT NULL,
  creator          {{.Key}} NOT NULL,
  receiver         {{.Key}} NOT NULL,
  topic            {{.Key}} NOT NULL,
  reviewers        TEXT NOT NULL,
  locked           BOOLEAN NOT NULL,
  effect           TEXT NOT NULL,
  unique_key       {{.Key}} NOT NULL,
  guest_token      {{.Key}} NOT NULL,
  invited          TEXT NOT NULL,
  last_reply_id    {{.Key}} NOT NULL,
  search           TEXT NOT NULL,
  revision         INTEGER NOT NULL,
  expires_at       {{.Time}},
  reminded_at      {{.Time}},
  last_activity_at {{.Time}} NOT NULL,
  created_at       {{.Time}} NOT NULL,
  updated_at       {{.Time}} NOT NULL
);
CREATE INDEX requests_creator ON requests (creator);
CREATE INDEX requests_receiver ON requests (receiver);
CREATE INDEX requests_topic ON requests (topic);
CREATE UNIQUE INDEX requests_unique ON requests (unique_key) WHERE unique_key <> '';
CREATE INDEX requests_guest ON requests (guest_token) WHERE guest_token <> '';

{{if .Postgres}}
CREATE INDEX requests_search ON requests USING gin (to_tsvector('simple', search));
{{else}}
CREATE VIRTUAL TABLE request_search USING fts5 (search, content = 'requests', content_rowid = 'number');
-- +goose StatementBegin
CREATE TRIGGER request_search_insert AFTER INSERT ON requests BEGIN
  INSERT INTO request_search (rowid, search) VALUES (new.number, new.search);
END;
CREATE TRIGGER request_search_delete AFTER DELETE ON requests BEGIN
  INSERT INTO request_search (request_search, rowid, search) VALUES ('delete', old.number, old.search);
END;
CREATE TRIGGER request_search_update AFTER UPDATE OF search ON requests WHEN old.search <> new.search BEGIN
  INSERT INTO request_search (request_search, rowid, search) VALUES ('delete', old.number, old.search);
  INSERT INTO request_search (rowid, search) VALUES (new.number, new.search);
END;
-- +goose StatementEnd
{{end}}

-- A grant repeats what the views filter and sort by, so a page needs no join.
CREATE TABLE grants (
  token            {{.Key}} NOT NULL,
  number           BIGINT NOT NULL,
  type             {{.Key}} NOT NULL,
  status           {{.Key}} NOT NULL,
  receiver         {{.Key}} NOT NULL,
  topic_kind       {{.Key}} NOT NULL,
  last_activity_at {{.Time}} NOT NULL,
  PRIMARY KEY (token, number)
);
CREATE INDEX grants_number ON grants (number);
CREATE INDEX grants_status ON grants (token, status, number);
CREATE INDEX grants_activity ON grants (token, last_activity_at, number);

CREATE TABLE tallies (
  token      {{.Key}} NOT NULL,
  type       {{.Key}} NOT NULL,
  status     {{.Key}} NOT NULL,
  topic_kind {{.Key}} NOT NULL,
  n          BIGINT NOT NULL,
  PRIMARY KEY (token, type, status, topic_kind)
);

CREATE TABLE request_events (
  seq        {{.Serial}},
  id         {{.Key}} NOT NULL UNIQUE,
  request_id {{.Key}} NOT NULL,
  parent_id  {{.Key}} NOT NULL,
  type       TEXT NOT NULL,
  payload    TEXT NOT NULL,
  creator    {{.Key}} NOT NULL,
  revision   INTEGER NOT NULL,
  created_at {{.Time}} NOT NULL,
  updated_at {{.Time}} NOT NULL
);
CREATE INDEX request_events_thread ON request_events (request_id, parent_id, seq);
CREATE INDEX request_events_creator ON request_events (creator);

CREATE TABLE hooks (
  type       {{.Key}} PRIMARY KEY,
  sealed     TEXT NOT NULL,
  updated_at {{.Time}} NOT NULL
);
