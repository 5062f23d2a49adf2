package demo

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// unmarked is a database from before they had a purpose.
type unmarked struct {
	*app.App
	t *testing.T
}

func onUnmarked(t *testing.T, test func(t *testing.T, u unmarked)) {
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		test(t, unmarked{apptest.New(t, store, smtptest.New(t).URL()), t})
	})
}

func (u unmarked) token() string {
	return must(u.Auth.CreateToken(u.t.Context(), auth.NewToken{Name: "admin", Scopes: auth.Scopes})).Token
}

func (u unmarked) works(token string) bool {
	_, err := u.Auth.Authenticate(u.t.Context(), token)
	return err == nil
}

// visit loads the demo, and has a visitor take all that they can.
func (u unmarked) visit() (cookie, token string) {
	ctx := u.t.Context()
	must(u.Directory.Import(ctx, repository, nil))
	must(u.Requests.Create(ctx, must(u.Requests.Identify(ctx, auth.User("1"))), request.New{
		Type: "community-submission", Receiver: notify.NewRef("community", community), Topic: notify.NewRef("record", submitted[0]), Submit: true,
	}))
	require.NoError(u.t, u.Store.SetProperty(ctx, loadedProperty, "loaded"))
	require.NoError(u.t, u.Store.PutHook(ctx, "record-deletion", "sealed"))
	require.NoError(u.t, u.Store.PutPreference(ctx, &models.Preference{Owner: notify.User("1"), Sealed: "a chat channel"}))
	require.NoError(u.t, u.Store.SaveSubscription(ctx, &models.Subscription{ID: "s", Owner: notify.User("1"), State: models.SubscriptionActive, CreatedAt: u.Store.Now()}))
	must(Token(u.Config))
	return must(u.SignIn().AsUser(ctx, notify.User("1"))), u.token()
}

func (u unmarked) checkDemo() error {
	return Check(u.t.Context(), &config.Config{Demo: true}, u.Store)
}

func TestTheDemoOpensAnUnmarkedDatabaseOnlyIfNothingInItIsReal(t *testing.T) {
	for name, use := range map[string]func(u unmarked){
		"a user": func(u unmarked) { must(u.Directory.Put(u.t.Context(), notify.User("1"), notify.Object{})) },
		"a token, then the demo": func(u unmarked) {
			u.token()
			u.visit()
		},
		"the demo, then a user in a sample's place": func(u unmarked) {
			u.visit()
			require.NoError(u.t, u.checkDemo())
			must(u.Directory.Import(u.t.Context(), `{"kind": "user", "id": 1, "email": "real@example.org"}`, func(directory.ImportReport) {}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			onUnmarked(t, func(t *testing.T, u unmarked) {
				require.NoError(t, u.checkDemo())
				use(u)
				assert.ErrorContains(t, u.checkDemo(), "holds a real installation")
			})
		})
	}
}

func TestAVisitorKeepsNothingWhenAnUnmarkedDemoIsUsedForReal(t *testing.T) {
	onUnmarked(t, func(t *testing.T, u unmarked) {
		ctx := t.Context()
		cookie, token := u.visit()
		require.NoError(t, RevokeLeftovers(ctx, u.Config, u.Store))
		assert.Zero(t, must(u.SignIn().Caller(ctx, cookie)))
		assert.False(t, u.works(token))
		assert.NoFileExists(t, tokenFile(u.Config))
		left := must(u.Store.SetupBetween(ctx, time.Time{}, time.Now().Add(time.Hour), []notify.Ref{notify.User("1")}))
		assert.Zero(t, len(left.Hooks)+len(left.Preferences)+len(left.Subscriptions))
		assert.NotZero(t, must(loadTime(ctx, u.Store)), "the requests stay")

		later := u.token()
		require.NoError(t, RevokeLeftovers(ctx, u.Config, u.Store))
		assert.True(t, u.works(later), "it happens once")
	})
}

func TestARealInstallationKeepsWhatWasNotTheDemos(t *testing.T) {
	onUnmarked(t, func(t *testing.T, u unmarked) {
		ctx := t.Context()
		before := u.token()
		cookie, visitors := u.visit()
		time.Sleep(2 * time.Millisecond) // an id holds its time in milliseconds
		generated, hosts := must(u.Auth.FirstAdminToken(ctx)), u.token()
		require.NoError(t, RevokeLeftovers(ctx, u.Config, u.Store))
		assert.Zero(t, must(u.SignIn().Caller(ctx, cookie)))
		assert.Equal(t, []bool{true, false, true, true}, []bool{u.works(before), u.works(visitors), u.works(generated), u.works(hosts)})
		must(u.Store.Hook(ctx, "record-deletion"))
	})
}

func TestTheDemosLinksDoNotWorkUnderTheSameKey(t *testing.T) {
	for _, given := range [][]string{nil, {strings.Repeat("k", 32)}} {
		installation := config.Config{Data: t.TempDir(), SecretKey: given}
		demo := installation
		require.NoError(t, Configure(&demo))
		realKeys, demoKeys := must(app.Keys(&installation)), must(app.Keys(&demo))
		_, err := realKeys.Open(demoKeys.Seal("link"))
		assert.Error(t, err)
		assert.Equal(t, "canary", must(demoKeys.Open(realKeys.Seal("canary"))), "an earlier demo's data still opens")
	}
	assert.ErrorContains(t, Configure(&config.Config{Storage: config.Storage{SQSURL: "queue"}}), "DOCKET_SQS_URL")
	assert.ErrorContains(t, Configure(&config.Config{PASS: config.PASS{CoreURL: "core"}}), "DOCKET_PASS_CORE_URL")
	assert.ErrorContains(t, Configure(&config.Config{Mail: config.Mail{IMAPURL: "mailbox"}}), "DOCKET_IMAP_URL")
}
