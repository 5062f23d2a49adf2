-- +goose Up
CREATE INDEX attempts_address ON attempts (address) WHERE address <> '';

-- Set only when a user's address changes, so sending does not write to its index.
ALTER TABLE deliveries ADD COLUMN former_address TEXT NOT NULL DEFAULT '';
CREATE INDEX deliveries_former_address ON deliveries (former_address) WHERE former_address <> '';
