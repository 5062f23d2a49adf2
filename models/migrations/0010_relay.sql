-- +goose Up
-- Earlier attempts keep neither: what they were sent to is not known.
ALTER TABLE attempts ADD COLUMN address TEXT NOT NULL DEFAULT '';
ALTER TABLE attempts ADD COLUMN subject TEXT NOT NULL DEFAULT '';

ALTER TABLE deliveries ADD COLUMN destination TEXT NOT NULL DEFAULT '';
ALTER TABLE deliveries ADD COLUMN place INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN throttles INTEGER NOT NULL DEFAULT 0;
CREATE INDEX deliveries_relay ON deliveries (place, id) WHERE workflow_id = 'endpoint/email' AND status IN ('pending', 'retrying');

ALTER TABLE destinations ADD COLUMN denied BOOLEAN NOT NULL DEFAULT false;
ALTER TABLE destinations ADD COLUMN spacing BIGINT NOT NULL DEFAULT 0;
ALTER TABLE destinations ADD COLUMN calls INTEGER NOT NULL DEFAULT 0;
ALTER TABLE destinations ADD COLUMN throttled_at {{.Time}};
ALTER TABLE destinations ADD COLUMN throttled_since {{.Time}};
ALTER TABLE destinations ADD COLUMN next_call_at {{.Time}};
