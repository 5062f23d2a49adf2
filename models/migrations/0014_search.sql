-- +goose Up
CREATE INDEX requests_created ON requests (created_at);

-- The requests that name ref, or all if it is '', are indexed anew from the number after_number.
CREATE TABLE reindexes (
  ref          {{.Key}} PRIMARY KEY,
  id           {{.Key}} NOT NULL,
  after_number BIGINT NOT NULL,
  updated_at   {{.Time}} NOT NULL
);
CREATE INDEX reindexes_updated ON reindexes (updated_at);

INSERT INTO reindexes SELECT '', '', 0, CURRENT_TIMESTAMP WHERE EXISTS (SELECT 1 FROM requests);
INSERT INTO outbox (kind, ref, revision, due_at, created_at) SELECT 'reindex', 'all', 0, updated_at, updated_at FROM reindexes;
