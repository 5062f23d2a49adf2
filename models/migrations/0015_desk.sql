-- +goose Up
ALTER TABLE requests ADD COLUMN assignees TEXT NOT NULL DEFAULT '[]';
ALTER TABLE requests ADD COLUMN labels TEXT NOT NULL DEFAULT '[]';
ALTER TABLE requests ADD COLUMN changes_requested BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE requests ADD COLUMN checks TEXT NOT NULL DEFAULT '[]';
ALTER TABLE requests ADD COLUMN approvals TEXT NOT NULL DEFAULT '[]';
ALTER TABLE requests ADD COLUMN community_approvals INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD COLUMN content_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD COLUMN auto_accepting BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX requests_entrusted ON requests (receiver)
WHERE (assignees <> '[]' OR approvals <> '[]') AND status NOT IN ('accepted', 'declined', 'cancelled', 'expired');

ALTER TABLE grants ADD COLUMN assignees {{.Key}} NOT NULL DEFAULT '[]';
ALTER TABLE grants ADD COLUMN labels {{.Key}} NOT NULL DEFAULT '[]';
ALTER TABLE grants ADD COLUMN changes_requested BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX grants_assignees ON grants (token, assignees, number) WHERE assignees <> '[]';
CREATE INDEX grants_labels ON grants (token, labels, number) WHERE labels <> '[]';
CREATE INDEX grants_changes ON grants (token, number) WHERE changes_requested;

UPDATE requests SET changes_requested = TRUE WHERE type = 'submission-approval' AND status = 'changes_requested';
UPDATE grants SET changes_requested = TRUE WHERE number IN (SELECT number FROM requests WHERE changes_requested);

CREATE TABLE desk_tallies (
  token             {{.Key}} NOT NULL,
  type              {{.Key}} NOT NULL,
  status            {{.Key}} NOT NULL,
  topic_kind        {{.Key}} NOT NULL,
  n                 BIGINT NOT NULL,
  assignees         {{.Key}} NOT NULL DEFAULT '[]',
  labels            {{.Key}} NOT NULL DEFAULT '[]',
  changes_requested BOOLEAN NOT NULL DEFAULT FALSE,
  PRIMARY KEY (token, type, status, topic_kind, assignees, labels, changes_requested)
);
INSERT INTO desk_tallies (token, type, status, topic_kind, n, changes_requested)
SELECT token, type, status, topic_kind, n, type = 'submission-approval' AND status = 'changes_requested' FROM tallies;
DROP TABLE tallies;
ALTER TABLE desk_tallies RENAME TO tallies;

CREATE TABLE desks (
  community     {{.Key}} PRIMARY KEY,
  labels        TEXT NOT NULL,
  saved_replies TEXT NOT NULL,
  approvals     TEXT NOT NULL
);

CREATE TABLE followers (
  request_id {{.Key}} NOT NULL,
  follower   {{.Key}} NOT NULL,
  follows    BOOLEAN NOT NULL,
  PRIMARY KEY (request_id, follower)
);
CREATE INDEX followers_follower ON followers (follower);
