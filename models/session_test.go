package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestAnExpiredSessionIsUnreadableAndGoesAtTheNextSignIn(t *testing.T) {
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		add := func(id string, term time.Duration) {
			require.NoError(t, store.AddSession(t.Context(), &models.Session{ID: id, Kind: models.SessionBrowser, Subject: notify.User("1"), ExpiresAt: store.Now().Add(term)}))
		}
		add("old", -time.Second)
		_, err := store.Session(t.Context(), "old")
		assert.True(t, fault.IsNotFound(err))
		add("new", time.Hour)
		for id, want := range map[string]bool{"old": false, "new": true} {
			there, err := store.DeleteSession(t.Context(), id)
			require.NoError(t, err)
			assert.Equal(t, want, there, id)
		}
	})
}
