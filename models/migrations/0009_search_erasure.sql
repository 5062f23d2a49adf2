-- +goose Up
{{if not .Postgres}}
-- By default FTS5 only marks a word as deleted. This removes it, and then those marked so far.
INSERT INTO request_search (request_search, rank) VALUES ('secure-delete', 1);
INSERT INTO request_search (request_search) VALUES ('optimize');
{{end}}
