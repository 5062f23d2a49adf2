-- +goose Up
CREATE TABLE subscriptions (
  id             {{.Key}} PRIMARY KEY,
  owner          {{.Key}} NOT NULL,
  replica        {{.Key}} NOT NULL,
  state          {{.Key}} NOT NULL,
  reason         TEXT NOT NULL,
  definition     TEXT NOT NULL,
  names_others   BOOLEAN NOT NULL,
  sealed         TEXT NOT NULL,
  failures       INTEGER NOT NULL,
  first_failures INTEGER NOT NULL,
  failing_since  {{.Time}},
  warned_at      {{.Time}},
  probe_at       {{.Time}},
  filter_errors  BIGINT NOT NULL,
  filter_error   TEXT NOT NULL,
  revision       BIGINT NOT NULL,
  created_at     {{.Time}} NOT NULL,
  updated_at     {{.Time}} NOT NULL
);
CREATE INDEX subscriptions_owner ON subscriptions (owner, replica);
CREATE INDEX subscriptions_others ON subscriptions (id) WHERE names_others;
CREATE INDEX subscriptions_revision ON subscriptions (revision);

CREATE TABLE arrears (
  id            {{.Serial}},
  subscriptions TEXT NOT NULL,
  from_at       {{.Time}} NOT NULL,
  after_id      {{.Key}} NOT NULL,
  until_at      {{.Time}} NOT NULL,
  due_at        {{.Time}} NOT NULL
);
