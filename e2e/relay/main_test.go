// Package relay tests the built binary against mail servers and chat services that are as strict as real ones.
package relay

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

type (
	JSON = dockettest.JSON
	Env  = dockettest.Env
)

var is = dockettest.Is

func TestMain(m *testing.M) { pgtest.Main(m) }

// up runs Docket on a mail server, whose URL gets some options.
func up(t *testing.T, server smtptest.Options, options string, env ...Env) *dockettest.Docket {
	smtp := smtptest.NewWith(t, server)
	d := dockettest.Up(t, append([]Env{{"SMTP_URL": smtp.URL() + options}}, env...)...)
	d.SMTP = smtp
	d.Seed()
	return d
}

// mailing submits to a new community with n curators, and returns the path that lists their mail.
func mailing(api dockettest.API, name string, n int) string {
	var lines strings.Builder
	members := make([]JSON, n)
	for i := range members {
		fmt.Fprintf(&lines, `{"kind": "user", "id": "%s%d", "email": "%[1]s%[2]d@example.org"}`+"\n", name, i)
		members[i] = JSON{"user": fmt.Sprint(name, i), "role": "curator"}
	}
	api.Post(http.StatusOK, "/api/entities", lines.String())
	api.Put("/api/entities/community/"+name, JSON{"members": members})
	return "/api/deliveries?size=500&backend=email&request=" + api.Submit(JSON{"receiver": JSON{"community": name}})
}

// allSentFirstTime waits for n deliveries, of which none may have had a failed attempt.
func allSentFirstTime(api dockettest.API, list string, n int) {
	api.T.Helper()
	for _, sent := range api.Await(list+"&status=sent", is("hits.total", n)).List("hits.hits") {
		assert.Equal(api.T, 1, sent.Int("attempt_count"), "%s", sent)
	}
}
