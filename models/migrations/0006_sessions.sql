-- +goose Up
CREATE TABLE sessions (
  id         {{.Key}} PRIMARY KEY,
  kind       {{.Key}} NOT NULL,
  subject    {{.Key}} NOT NULL,
  token_id   {{.Key}} NOT NULL,
  proof      TEXT NOT NULL,
  expires_at {{.Time}} NOT NULL
);
CREATE INDEX sessions_subject ON sessions (subject);
CREATE INDEX sessions_expiry ON sessions (expires_at);
