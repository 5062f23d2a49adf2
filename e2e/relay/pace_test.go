package relay

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

func TestAThrottleIsAWaitAndNoFailure(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := up(t, smtptest.Options{Limits: smtptest.Limits{Rate: 14}}, "", database, Env{"WATCHDOG": "1s"})
		allSentFirstTime(d.API, mailing(d.API, "m", 100), 100)
		assert.Equal(t, 100, d.SMTP.Count())
		assert.Positive(t, d.SMTP.Throttled())
		assert.Less(t, d.SMTP.Throttled(), 40, "it must slow down, not only try again")
	})
}

func TestWorkersShareAConnectionLimitAndARate(t *testing.T) {
	t.Parallel()
	slow := func(smtptest.Message) time.Duration { return 300 * time.Millisecond }
	server := smtptest.NewWith(t, smtptest.Options{Limits: smtptest.Limits{MaxConnections: 3, Delay: slow}})
	binary, err := dockettest.Binary()
	require.NoError(t, err)
	cluster := dockettest.NewCluster(binary, t.TempDir(), Env{"DATABASE_URL": pgtest.URL(t), "SMTP_URL": server.URL()})
	t.Cleanup(cluster.Kill)
	require.NoError(t, cluster.Start())
	api := dockettest.NewAPI(t, cluster.APIs[0].URL())
	api.Seed()
	for _, list := range []string{mailing(api, "a", 12), mailing(api, "b", 12)} {
		allSentFirstTime(api, list, 12)
	}
	assert.Equal(t, 24, server.Count())
	assert.Positive(t, server.Throttled())

	// Two workers that each kept the rate for themselves would be refused here.
	limited := smtptest.NewWith(t, smtptest.Options{Limits: smtptest.Limits{Rate: 30, Window: 4 * time.Second}})
	for _, p := range cluster.Workers {
		require.NoError(t, p.Stop())
		p.Env["SMTP_URL"] = limited.URL() + "?rate=300/m"
		require.NoError(t, p.Start())
	}
	var lists []string
	for _, name := range []string{"c", "d", "e", "f"} {
		lists = append(lists, mailing(api, name+"x", 10))
	}
	for _, list := range lists {
		allSentFirstTime(api, list, 10)
	}
	assert.Zero(t, limited.Throttled())
}

func TestASignInLinkAndARequestGoAheadOfAMailing(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := up(t, smtptest.Options{}, "?rate=2/s", database)
		list := mailing(d.API, "m", 400)
		d.Await(list+"&status=sent", func(v dockettest.Value) bool { return v.Int("hits.total") >= 3 })
		assert.Equal(t, "queued: it waits for its turn at the mail server", d.Get(list+"&status=pending").Text("hits.hits.0.reason"))

		id := d.Submit()
		require.NoError(t, d.AskForLink("sam@example.org"))
		d.Mail("sam@example.org", "sign-in")
		for _, curator := range []string{"cleo", "otto", "greta"} {
			d.Mail(curator+"@example.org", "community-submission.submit", id)
		}
		assert.Greater(t, d.Get(list+"&status=pending").Int("hits.total"), 200)
	})
}

func TestASlowRateOutlivesARestartUnlessItIsRaisedAndSkippedMailTakesNoTurn(t *testing.T) {
	t.Parallel()
	d := up(t, smtptest.Options{}, "?rate=1/h", Env{"MAIL_ALLOW": "a0@example.org,b0@example.org"})
	d.Await(mailing(d.API, "held", 5)+"&status=skipped", is("hits.total", 5))
	allSentFirstTime(d.API, mailing(d.API, "a", 1), 1)
	second := mailing(d.API, "b", 1)
	d.Await(second+"&status=pending", is("hits.total", 1))

	require.NoError(t, d.Stop())
	require.NoError(t, d.Start())
	assert.Never(t, func() bool { return d.SMTP.Count() > 1 }, 2*time.Second, 100*time.Millisecond)

	require.NoError(t, d.Stop())
	d.Env["SMTP_URL"] = d.SMTP.URL() + "?rate=30/m"
	require.NoError(t, d.Start())
	allSentFirstTime(d.API, second, 1)
}

func TestOneMailThatStallsOrIsAlwaysThrottledHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	stall := func(m smtptest.Message) time.Duration {
		if m.For("m0@example.org") {
			return time.Hour
		}
		return 0
	}
	d := up(t, smtptest.Options{Limits: smtptest.Limits{Delay: stall}}, "?rate=50/s")
	d.SMTP.RefuseWith("m1@example.org", 451, "4.7.0 Rate limit exceeded")
	list := mailing(d.API, "m", 20)
	d.Await(list+"&status=sent", is("hits.total", 18))
	throttled := d.Await(list+"&status=retrying", is("hits.total", 1)).At("hits.hits.0")
	assert.Equal(t, "m1", throttled.Text("recipient.user"))
	assert.Equal(t, "delivery/"+throttled.Text("id"), throttled.Text("workflow_id"))
	assert.Equal(t, 19, d.SMTP.Count(), "the mail that awaits its answer is not sent again")
}

func TestChatHooks(t *testing.T) {
	t.Parallel()
	d, chat := up(t, smtptest.Options{}, ""), dockettest.NewReceiver(t)
	hook := func(path string) JSON { return JSON{"chat": JSON{"service": "slack", "url": chat.URL + path}} }
	posts := func(status string, n int) dockettest.Value {
		return d.Await("/api/deliveries?backend=slack&status="+status, is("hits.total", n))
	}

	// Three recipients share one hook, and so one pace.
	slack := &dockettest.Slack{}
	chat.Handle("/shared", slack.ServeHTTP)
	d.Put("/api/communities/c/preferences", hook("/shared"))
	d.As("2").Put("/api/user/preferences", hook("/shared"))
	d.As("4").Put("/api/user/preferences", hook("/shared"))
	for range 3 {
		d.Submit()
	}
	allSentFirstTime(d.API, "/api/deliveries?backend=slack", 9)
	assert.Equal(t, 9, slack.Taken())

	chat.Answer("/removed", http.StatusNotFound, "no_service")
	d.Put("/api/communities/c/preferences", hook("/removed"))
	d.As("2").Put("/api/user/preferences", hook("/removed"))
	d.As("4").Put("/api/user/preferences", JSON{"chat": nil})
	d.Submit()
	d.Submit()
	assert.Equal(t, slices.Repeat([]string{"address"}, 4), posts("failed", 4).Each("hits.hits", "attempts.0.cause"))
	d.Mail("otto@example.org", "chat.gone", "Climate", "404 no_service")
	assert.NotContains(t, d.Mail("cleo@example.org", "chat.gone", "Slack").Plain, "/removed")
	assert.Equal(t, 2, d.Get("/api/notifications?type=chat.gone").Int("hits.total"), "each owner is told once")
	assert.False(t, slices.ContainsFunc(d.SMTP.Messages(), func(m smtptest.Message) bool {
		return m.For("greta@example.org") && m.Header.Get("X-Docket-Type") == "chat.gone"
	}))
	assert.Equal(t, "404 no_service", d.As("2").Get("/api/user/preferences").Text("chat.error"))

	chat.Answer("/removed", http.StatusOK, "ok")
	d.Submit()
	posts("sent", 11)
	assert.Equal(t, `{"service":"slack"}`, d.As("2").Get("/api/user/preferences").At("chat").String())
}
