-- +goose Up
CREATE TABLE facts (
  name  {{.Key}} PRIMARY KEY,
  value TEXT NOT NULL
);

CREATE TABLE tokens (
  id         {{.Key}} PRIMARY KEY,
  name       TEXT NOT NULL,
  hash       {{.Key}} NOT NULL UNIQUE,
  scopes     TEXT NOT NULL,
  subject    {{.Key}} NOT NULL,
  expires_at {{.Time}},
  revoked_at {{.Time}},
  created_at {{.Time}} NOT NULL
);
CREATE INDEX tokens_subject ON tokens (subject);

CREATE TABLE replies (
  id          {{.Key}} PRIMARY KEY,
  fingerprint TEXT NOT NULL,
  status      INTEGER NOT NULL,
  sealed      TEXT NOT NULL,
  created_at  {{.Time}} NOT NULL
);
CREATE INDEX replies_created ON replies (created_at);

CREATE TABLE entities (
  ref        {{.Key}} PRIMARY KEY,
  body       TEXT NOT NULL,
  updated_at {{.Time}} NOT NULL
);

CREATE TABLE members (
  owner  {{.Key}} NOT NULL,
  member {{.Key}} NOT NULL,
  role   {{.Key}} NOT NULL,
  PRIMARY KEY (owner, member, role)
);
CREATE INDEX members_member ON members (member);

CREATE TABLE aliases (
  name {{.Key}} NOT NULL,
  ref  {{.Key}} NOT NULL,
  PRIMARY KEY (name, ref)
);
CREATE INDEX aliases_ref ON aliases (ref);

CREATE TABLE outbox (
  id         {{.Serial}},
  kind       {{.Key}} NOT NULL,
  ref        {{.Key}} NOT NULL,
  revision   INTEGER NOT NULL,
  due_at     {{.Time}} NOT NULL,
  created_at {{.Time}} NOT NULL
);
CREATE INDEX outbox_due ON outbox (kind, due_at);

-- A lease only matters while its holder runs, so it need not survive a crash.
CREATE {{if .Postgres}}UNLOGGED{{end}} TABLE leases (
  name       {{.Key}} PRIMARY KEY,
  holder     TEXT NOT NULL,
  expires_at {{.Time}} NOT NULL
);
