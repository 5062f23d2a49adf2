package inbox

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
	"github.com/docket-project/docket/notify/backendtest"
)

func TestConformance(t *testing.T) {
	backendtest.Run(t, func(t *testing.T) backendtest.Harness {
		store := storetest.SQLite(t)
		var down atomic.Bool
		backend := &Backend{batch.NewWriter(500, func(ctx context.Context, items []models.InboxItem) error {
			if down.Load() {
				return errors.New("the database is down")
			}
			return store.AddInboxItems(ctx, items)
		})}
		return backendtest.Harness{
			Backend: backend, HasIDs: true,
			Arrived: func() []backendtest.Arrival {
				items, err := store.Inbox(t.Context(), notify.User("1"), false, models.Page{Number: 1, Size: 500})
				require.NoError(t, err)
				return models.Map(items, func(i *models.InboxItem) backendtest.Arrival { return backendtest.Arrival{ID: i.ID, Text: i.Body} }).Rows
			},
			Outage: func() func() {
				down.Store(true)
				return func() { down.Store(false) }
			},
		}
	})
}
