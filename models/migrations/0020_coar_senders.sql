-- +goose Up
-- An actor that was stored earlier takes both kinds of request, and needs no DOI.
ALTER TABLE actors ADD COLUMN kinds TEXT NOT NULL DEFAULT '[]';
ALTER TABLE actors ADD COLUMN needs_doi BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE endorsements ADD COLUMN content TEXT NOT NULL DEFAULT '';
