package app

import (
	"time"

	"github.com/docket-project/docket/internal/idempotency"
	"github.com/docket-project/docket/internal/monitor"
)

// Monitor returns the service for probes and the operator's overview. It keeps no state of its own.
func (a *App) Monitor() *monitor.Service { return &monitor.Service{Store: a.Store} }

// Idempotency returns the service for calls with an Idempotency-Key. It keeps no state of its own.
func (a *App) Idempotency() *idempotency.Service {
	return &idempotency.Service{Store: a.Store, Keys: a.Keys}
}

// Now returns the time by the clock that the services use.
func (a *App) Now() time.Time { return a.Store.Now() }
