-- +goose Up
-- A link that lets its holder in, for one recipient of a notification.
CREATE TABLE private_links (
  notification_id {{.Key}} PRIMARY KEY,
  recipient       {{.Key}} NOT NULL,
  sealed          TEXT NOT NULL
);
CREATE INDEX private_links_recipient ON private_links (recipient);
