package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestAnOperatorSeesWhatWaitsAndReleasesHeldMail(t *testing.T) {
	t.Parallel()
	host, d := dockettest.NewReceiver(t), dockettest.Up(t)
	d.Seed()
	host.Answer("/", http.StatusBadGateway, "")
	d.Put("/api/request-types/community-submission/hooks", JSON{"effect": host.URL + "/"})
	id := d.Submit()
	d.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/accept", nil)
	d.Await("/api/deliveries?status=retrying", dockettest.Is("hits.total", 1))

	operator := withToken(t, d, dockettest.AdminToken)
	page := operator.get("/admin")
	assert.Regexp(t, `Held\s*1\s*\d+ seconds?`, page.text())
	assert.Regexp(t, `Retrying\s*1\s*\d+ seconds?`, page.text())
	operator.get("/admin?status=held").press("Release")
	d.Mail("ada@example.org", "community-submission.accept", id)
}
