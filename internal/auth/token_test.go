package auth_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func service(t *testing.T, store *models.Store) *auth.Service {
	t.Helper()
	s := &auth.Service{Store: store, Directory: &directory.Service{Store: store}}
	report, err := s.Directory.Import(t.Context(), `{"kind":"user","id":1,"email":"ada@example.org"}
		{"kind":"user","id":9007199254740992,"email":"shared@example.org"}
		{"kind":"user","id":9007199254740993,"email":"shared@example.org"}`, nil)
	require.NoError(t, err)
	require.Equal(t, 3, report.Imported)
	return s
}

func refused(t *testing.T, err error, status int, saying string) {
	t.Helper()
	require.ErrorContains(t, err, saying)
	assert.Equal(t, status, fault.Status(err))
}

func TestATokenWorksUntilItExpiresOrIsRevoked(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		s, ctx, now := service(t, store), t.Context(), time.Now()
		store.Clock = func() time.Time { return now }
		host, err := s.CreateToken(ctx, auth.NewToken{Name: "host", Scopes: []string{"directory"}})
		require.NoError(t, err)
		user, err := s.CreateToken(ctx, auth.NewToken{Name: "ada", Scopes: []string{"requests"}, User: "1", ExpiresAt: input.Time{Time: now.Add(time.Hour)}})
		require.NoError(t, err)

		caller, err := s.Authenticate(ctx, host.Token)
		require.NoError(t, err)
		assert.True(t, caller.IsSystem())
		assert.True(t, caller.Has("directory"))
		assert.False(t, caller.Has("requests"))
		caller, err = s.Authenticate(ctx, user.Token)
		require.NoError(t, err)
		assert.Equal(t, notify.User("1"), caller.Ref)

		stored, err := store.Tokens(ctx, models.Page{Number: 1, Size: 10})
		require.NoError(t, err)
		assert.Equal(t, 2, stored.Total)
		assert.NotContains(t, input.Encode(stored), host.Token)

		now = now.Add(time.Hour)
		require.NoError(t, s.RevokeToken(ctx, host.ID))
		refused(t, s.RevokeToken(ctx, "none"), 404, "no token")
		for bearer, why := range map[string]string{host.Token: "revoked", user.Token: "expired", "": "not known", "a.b.c": "not known"} {
			_, err = s.Authenticate(ctx, bearer)
			refused(t, err, 401, why)
		}
	})
}

func TestABadTokenRequestIsRefusedByField(t *testing.T) {
	t.Parallel()
	s, some := service(t, storetest.SQLite(t)), []string{"requests"}
	for saying, in := range map[string]auth.NewToken{
		"name:":                 {Name: " ", Scopes: some},
		"scopes: Name at least": {Name: "a"},
		`scopes: "root"`:        {Name: "a", Scopes: []string{"root"}},
		"scopes: An actor's":    {Name: "a", Scopes: some, Actor: "x"},
		"not both":              {Name: "a", Scopes: some, Actor: "x", User: "1"},
		"user: Leave the user":  {Name: "a", Scopes: some, User: "system"},
		"expires_at: It must":   {Name: "a", Scopes: some, ExpiresAt: input.Time{Time: time.Unix(1, 0)}},
	} {
		_, err := s.CreateToken(t.Context(), in)
		refused(t, err, 400, saying)
	}
}

func TestProcessesThatStartAtOnceMakeOneAdminToken(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		s, shown := service(t, store), make([]string, 4)
		var all sync.WaitGroup
		for i := range shown {
			all.Go(func() {
				var err error
				shown[i], err = s.FirstAdminToken(t.Context())
				assert.NoError(t, err)
			})
		}
		all.Wait()
		s.AdminToken = "configured"
		for _, bearer := range []string{strings.Join(shown, ""), "configured"} {
			caller, err := s.Authenticate(t.Context(), bearer)
			require.NoError(t, err)
			assert.Equal(t, auth.Scopes, caller.Scopes)
		}
	})
}

func TestImpersonationGivesAUsersRightsAndNoMore(t *testing.T) {
	t.Parallel()
	s := service(t, storetest.SQLite(t))
	caller, err := s.Impersonate(t.Context(), auth.System, "1")
	require.NoError(t, err)
	assert.Equal(t, notify.User("1"), caller.Ref)
	assert.Equal(t, []string{"requests", "subscriptions"}, caller.Scopes)
	_, err = s.Impersonate(t.Context(), caller, "1")
	refused(t, err, 403, "scope impersonate")
	for _, id := range []string{"2", "system"} {
		_, err = s.Impersonate(t.Context(), auth.System, id)
		refused(t, err, 403, "not in the directory")
	}
}
