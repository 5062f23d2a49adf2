-- +goose Up
CREATE TABLE storage_changes (
  id          {{.Key}} PRIMARY KEY,
  digest      {{.Key}} NOT NULL UNIQUE,
  bundle      {{.Key}} NOT NULL,
  replica     TEXT NOT NULL,
  bucket      TEXT NOT NULL,
  object_key  TEXT NOT NULL,
  removed     BOOLEAN NOT NULL,
  happened_at {{.Time}} NOT NULL,
  status      {{.Key}} NOT NULL,
  reason      TEXT NOT NULL,
  event_ids   TEXT NOT NULL,
  attempts    INTEGER NOT NULL,
  started_at  {{.Time}} NOT NULL,
  due_at      {{.Time}} NOT NULL,
  created_at  {{.Time}} NOT NULL
);
CREATE INDEX storage_changes_bundle ON storage_changes (bundle, status, happened_at, id);
CREATE INDEX storage_changes_status ON storage_changes (status, id);
CREATE INDEX storage_changes_started ON storage_changes (started_at);
