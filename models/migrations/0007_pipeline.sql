-- +goose Up
ALTER TABLE outbox ADD COLUMN detail TEXT NOT NULL DEFAULT '';

-- Reminders depend on the configuration, so they join due_at at a request's next change.
ALTER TABLE requests ADD COLUMN due_at {{.Time}};
UPDATE requests SET due_at = expires_at WHERE expires_at IS NOT NULL AND status NOT IN ('created', 'accepted', 'declined', 'cancelled', 'expired');
UPDATE requests SET due_at = created_at WHERE status = 'created' AND creator LIKE 'email:%';
CREATE INDEX requests_due ON requests (due_at) WHERE due_at IS NOT NULL;
