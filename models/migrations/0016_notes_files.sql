-- +goose Up
ALTER TABLE request_events ADD COLUMN internal BOOLEAN NOT NULL DEFAULT FALSE;

CREATE TABLE request_files (
  id         {{.Key}} PRIMARY KEY,
  request_id {{.Key}} NOT NULL,
  event_id   {{.Key}} NOT NULL,
  key        {{.Key}} NOT NULL,
  name       TEXT NOT NULL,
  size       BIGINT NOT NULL,
  media_type TEXT NOT NULL,
  checksum   TEXT NOT NULL,
  uploader   {{.Key}} NOT NULL,
  internal   BOOLEAN NOT NULL,
  content_id {{.Key}} NOT NULL,
  in_bucket  BOOLEAN NOT NULL,
  complete   BOOLEAN NOT NULL,
  expires_at {{.Time}},
  created_at {{.Time}} NOT NULL
);
CREATE UNIQUE INDEX request_files_key ON request_files (request_id, key);
CREATE INDEX request_files_uploader ON request_files (uploader);
CREATE INDEX request_files_expiry ON request_files (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE file_chunks (
  content_id {{.Key}} NOT NULL,
  place      INTEGER NOT NULL,
  data       {{if .Postgres}}BYTEA{{else}}BLOB{{end}} NOT NULL,
  PRIMARY KEY (content_id, place)
);

-- Content that has lost its file, and could not be deleted in the same transaction.
CREATE TABLE file_deletions (
  content_id {{.Key}} PRIMARY KEY,
  in_bucket  BOOLEAN NOT NULL,
  due_at     {{.Time}} NOT NULL
);
CREATE INDEX file_deletions_due ON file_deletions (due_at);
