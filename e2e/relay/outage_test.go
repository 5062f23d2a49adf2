package relay

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

func TestAWrongPasswordIsTriedAFewTimesAndThenOneProbeAtATime(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		server := smtptest.NewWith(t, smtptest.Options{Username: "docket", Password: "right"})
		d := dockettest.Up(t, database, Env{"SMTP_URL": strings.Replace(server.URL(), "right", "wrong", 1)})
		d.Seed()
		first := mailing(d.API, "m", 40)
		for _, reason := range d.Await(first+"&status=retrying", is("hits.total", 40)).Each("hits.hits", "reason") {
			assert.Regexp(t, `^authentication: .* 535 `, reason)
		}
		logins := server.FailedLogins()
		assert.Contains(t, []int{1, 2, 3}, logins)

		require.NoError(t, d.AskForLink("sam@example.org"))
		later := mailing(d.API, "n", 5)
		d.Await("/api/deliveries?backend=email&status=retrying", is("hits.total", 46))
		assert.Equal(t, logins, server.FailedLogins(), "new mail must not try the password again")

		d.Post(http.StatusOK, "/api/deliveries/"+d.Get(later).Text("hits.hits.0.id")+"/retry", nil)
		require.Eventually(t, func() bool { return server.FailedLogins() == logins+1 }, dockettest.Patience, 50*time.Millisecond)

		require.NoError(t, d.Stop())
		assert.Equal(t, logins+1, server.FailedLogins())
		d.Env["SMTP_URL"] = server.URL()
		require.NoError(t, d.Start())
		d.Await(later+"&status=sent", is("hits.total", 5))
	})
}

func TestABulkRetryOfManyPagesTriesAWrongPasswordOnce(t *testing.T) {
	t.Parallel()
	server := smtptest.NewWith(t, smtptest.Options{Username: "docket", Password: "right"})
	d := dockettest.Up(t, Env{"SMTP_URL": strings.Replace(server.URL(), "right", "wrong", 1)})
	d.Seed()
	d.Await(mailing(d.API, "m", 40)+"&status=retrying", is("hits.total", 40))
	d.Await(mailing(d.API, "n", 4000)+"&status=retrying", is("hits.total", 4000))
	logins := server.FailedLogins()
	assert.Equal(t, 4040, d.Post(http.StatusOK, "/api/deliveries/retry", JSON{"since": "2020-01-01", "backend": "email"}).Int("retried"))
	require.Eventually(t, func() bool { return server.FailedLogins() > logins }, dockettest.Patience, 50*time.Millisecond)
	assert.Never(t, func() bool { return server.FailedLogins() > logins+1 }, 2*time.Second, 50*time.Millisecond)
}

func TestNewMailEndsAShortOutageAndRefusedRecipientsBeginNone(t *testing.T) {
	t.Parallel()
	d := up(t, smtptest.Options{}, "")
	for _, n := range "0123456789" {
		d.SMTP.RefuseWith("grey"+string(n)+"@example.org", 451, "4.7.1 Greylisted, try again later")
	}
	for _, refused := range d.Await(mailing(d.API, "grey", 10)+"&status=retrying", is("hits.total", 10)).List("hits.hits") {
		next, err := time.Parse(time.RFC3339, refused.Text("next_attempt_at"))
		require.NoError(t, err)
		assert.WithinDuration(t, time.Now().Add(15*time.Minute), next, 2*time.Minute)
		assert.Equal(t, 1, refused.Int("attempt_count"))
	}

	d.SMTP.Down()
	list := mailing(d.API, "m", 200)
	attempts := 0
	for _, waiting := range d.Await(list+"&status=retrying", is("hits.total", 200)).List("hits.hits") {
		attempts += waiting.Int("attempt_count")
		assert.Regexp(t, `^connection: `, waiting.Text("reason"))
	}
	assert.Less(t, attempts, 40)
	samples, err := d.Metrics()
	require.NoError(t, err)
	assert.NotEqual(t, "0", samples[`docket_waiting{state="parked"}`])

	d.SMTP.Up()
	d.Mail("cleo@example.org", "community-submission.submit", d.Submit())
	d.Await(list+"&status=sent", func(v dockettest.Value) bool { return v.Int("hits.total") >= 200-attempts })
}

func TestBulkRetrySendsAllThatAnOutageLeftWaiting(t *testing.T) {
	t.Parallel()
	const mails = 600 // more than one page
	d := up(t, smtptest.Options{}, "")
	d.SMTP.Down()
	list := mailing(d.API, "m", mails)
	d.Await(list+"&status=retrying", is("hits.total", mails))
	d.SMTP.Up()
	retried := d.Post(http.StatusOK, "/api/deliveries/retry", dockettest.JSON{"since": "2020-01-01", "backend": "email"}).Int("retried")
	assert.Positive(t, retried) // a probe may have come first
	d.Await(list+"&status=sent", is("hits.total", mails))
	assert.Equal(t, mails, d.SMTP.Count(), "none is sent twice")
}

func TestASignInLinkIsRetriedWhileItIsOfUse(t *testing.T) {
	t.Parallel()
	d := up(t, smtptest.Options{}, "")
	d.SMTP.RefuseWith("sam@example.org", 451, "4.7.1 Greylisted")
	require.NoError(t, d.AskForLink("sam@example.org"))
	waiting := d.Await("/api/deliveries?status=retrying", is("hits.total", 1)).At("hits.hits.0")
	at := func(field string) time.Time {
		parsed, err := time.Parse(time.RFC3339, waiting.Text(field))
		require.NoError(t, err)
		return parsed
	}
	assert.WithinDuration(t, at("updated").Add(30*time.Second), at("next_attempt_at"), 5*time.Second)
	assert.WithinRange(t, at("retry_until"), at("created").Add(10*time.Minute), at("created").Add(14*time.Minute))
	d.SMTP.Refuse("sam@example.org", 0)
	d.Mail("sam@example.org", "sign-in")
}
