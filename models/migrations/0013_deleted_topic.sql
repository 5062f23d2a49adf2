-- +goose Up
-- A topic that was deleted earlier stays without a name.
ALTER TABLE requests ADD COLUMN deleted_topic TEXT NOT NULL DEFAULT '';
