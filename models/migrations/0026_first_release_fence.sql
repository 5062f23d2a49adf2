-- +goose Up
-- A process of the first release may still be running after this migration. It must do no harm.

-- It would show internal notes to everyone, so the name that it reads by leaves them out.
ALTER TABLE request_events RENAME TO timeline_events;
CREATE VIEW request_events AS
SELECT seq, id, request_id, parent_id, type, payload, creator, revision, created_at, updated_at
FROM timeline_events WHERE NOT internal;

{{if .Postgres}}
-- It would lose events, repeat sends and change rows by halves, so those writes are refused.
-- It takes this code for an unavailable database: its API answers 503, and its worker tries again.
CREATE FUNCTION refuse_first_release() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION 'the database has been upgraded; replace this process with the new version of Docket' USING ERRCODE = '57P03';
END $$;

-- Docket's connections turn enable_seqscan off, and later versions also set docket.generation.
-- Other clients do neither, and are left alone.
{{$fence := "FOR EACH STATEMENT WHEN (coalesce(current_setting('docket.generation', true), '') = '' AND current_setting('enable_seqscan') = 'off') EXECUTE FUNCTION refuse_first_release()"}}
CREATE TRIGGER fence BEFORE UPDATE ON notifications {{$fence}};
CREATE TRIGGER fence BEFORE INSERT ON leases {{$fence}};
CREATE TRIGGER fence BEFORE INSERT OR UPDATE OR DELETE ON requests {{$fence}};
CREATE TRIGGER fence BEFORE INSERT OR UPDATE OR DELETE ON subscriptions {{$fence}};
CREATE TRIGGER fence BEFORE DELETE ON entities {{$fence}};
{{end}}
