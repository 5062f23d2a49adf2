package models

import (
	"context"
	"time"
)

// LapseLeases ends every term, as if the holders had died.
func (s *Store) LapseLeases(ctx context.Context) error {
	return s.write(ctx).Exec("UPDATE leases SET expires_at = ?", utc(time.Now().Add(-time.Second))).Error
}
