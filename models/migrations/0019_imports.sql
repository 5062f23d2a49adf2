-- +goose Up
-- What an import last brought of each request. A row outlives its request, so that a deleted draft stays deleted.
CREATE TABLE imports (
  request_id     {{.Key}} PRIMARY KEY,
  digest         TEXT NOT NULL,
  source_updated {{.Time}} NOT NULL,
  revision       INTEGER NOT NULL,
  read_mark      TEXT NOT NULL,
  erased         BOOLEAN NOT NULL
);

-- The ids of erased users, whom an import of requests does not bring back.
CREATE TABLE erased_users (
  ref {{.Key}} PRIMARY KEY
);
