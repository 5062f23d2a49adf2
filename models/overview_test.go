package models_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestTrafficCountsAPeriodAndFindsTroubleInAFlood(t *testing.T) {
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		noon := time.Date(2027, 4, 3, 12, 0, 0, 0, time.UTC)
		var rows []models.Delivery
		for i, status := range []string{"failed", "sent", "sent", "sent", "sent", "retrying", "failed", "sent"} {
			n := &models.Notification{ID: strconv.Itoa(i), CreatedAt: noon.Add(time.Duration(i-1) * 10 * time.Minute)}
			d := store.NewDelivery(n, notify.User("1"), "email", "w")
			d.Status = status
			rows = append(rows, d)
		}
		require.NoError(t, store.AddDeliveries(t.Context(), rows))
		whole, err := store.TrafficBetween(t.Context(), noon, noon.Add(time.Hour), 100)
		require.NoError(t, err)
		assert.Equal(t, models.Traffic{Sent: 4, Retrying: 1, Failed: 1}, whole)
		part, err := store.TrafficBetween(t.Context(), noon, noon.Add(time.Hour), 3)
		require.NoError(t, err)
		assert.Equal(t, models.Traffic{Sent: 3, Retrying: 1, Failed: 1, Partial: true}, part)
	})
}
