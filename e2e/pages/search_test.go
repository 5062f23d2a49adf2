package pages

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func searching(t *testing.T, d *dockettest.Docket) {
	const title = "Łódź cores: storage at -80 degrees OR (not)"
	id, cleo := d.Submit(JSON{"title": title}), signedIn(t, d, "2")
	number := "#" + d.Get("/api/requests/"+id).Text("number")
	for _, q := range []string{title, "lodz is_open:true", number} {
		assert.Contains(t, cleo.get("/requests?view=waiting&q="+url.QueryEscape(q)).body, "/requests/"+id, q)
	}
	d.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/accept", nil)
	assert.Contains(t, cleo.get("/requests?view=waiting&q="+url.QueryEscape(number)).body, `href="?view=all&amp;q=`+url.QueryEscape(number)+`">Show the match`)
	assert.NotContains(t, signedIn(t, d, "6").get("/requests?q="+url.QueryEscape(number)).body, "Show the match")

	refused := cleo.get("/requests?q=created:soon")
	assert.Equal(t, http.StatusBadRequest, refused.status)
	assert.Contains(t, refused.body, "The search cannot read what follows")
	assert.Contains(t, refused.body, `value="created:soon"`)
	for _, path := range []string{"/requests", "/requests/" + id, "/sign-in", "/inbox", "/static/docket.css", "/metrics"} {
		page := cleo.get(path + "?q=100%")
		assert.Equal(t, http.StatusBadRequest, page.status, path)
		assert.Contains(t, page.body, "cannot be decoded", path)
	}
}
