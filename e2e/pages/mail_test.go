package pages

import (
	"fmt"
	"html"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// ask makes a request from Ada's side to Cleo's, among entities of its own.
func ask(t *testing.T, d *dockettest.Docket, typ, key string, more JSON) string {
	for kind, body := range map[string]JSON{
		"record/":     {"owners": []int{1}, "links": JSON{"self_html": "https://repository.example.org/records/" + key}},
		"submission/": {"preparers": []int{1}}, "group/a": {"members": []int{1}}, "group/b": {"members": []int{2}},
		"community/a": {"members": []JSON{{"user": 1, "role": "owner"}}}, "community/b": {"members": []JSON{{"user": 2, "role": "owner"}}},
	} {
		d.Put("/api/entities/"+kind+key, body)
	}
	ours, theirs := JSON{"community": "a" + key}, JSON{"community": "b" + key}
	body := JSON{"type": typ, "receiver": JSON{"user": 2}, "topic": JSON{"record": key}, "submit": true}
	maps.Copy(body, map[string]JSON{
		"community-submission": {"receiver": theirs}, "community-inclusion": {"receiver": theirs},
		"user-access-request":          {"payload": JSON{"permission": "view"}},
		"guest-access-request":         {"created_by": JSON{"email": "guest@example.org"}, "submit": false},
		"record-deletion":              {"payload": JSON{"reason": "A duplicate"}},
		"quota-increase":               {"payload": JSON{"quota_size": "1"}},
		"community-invitation":         {"created_by": ours, "topic": ours},
		"community-membership-request": {"receiver": theirs, "topic": theirs},
		"subcommunity":                 {"created_by": ours, "receiver": theirs, "topic": ours},
		"subcommunity-invitation":      {"created_by": ours, "receiver": theirs, "topic": theirs},
		"user-moderation":              {"created_by": JSON{"group": "a" + key}, "receiver": JSON{"group": "b" + key}, "topic": JSON{"user": 6}},
		"submission-approval":          {"topic": JSON{"submission": key}},
	}[typ])
	maps.Copy(body, more)
	switch typ {
	case "user-access-request", "record-claim", "record-deletion", "file-modification", "quota-increase", "user-moderation":
		// Only the host may name Cleo for these.
		if body["created_by"] == nil {
			body["created_by"] = JSON{"user": 1}
		}
		return d.Post(http.StatusCreated, "/api/requests", body).Text("id")
	}
	if typ != "guest-access-request" {
		return d.As("1").Post(http.StatusCreated, "/api/requests", body).Text("id")
	}
	id := d.Post(http.StatusCreated, "/api/requests", body).Text("id")
	stranger(t, d).get(linkIn(t, d.Mail("guest@example.org", "guest-access-request-token.create", id).Plain, "access_request_token")).press("Confirm and send")
	return id
}

// notice leaves a busy machine time to submit a request before its clock strikes.
const notice = 15 * time.Second

// everyOccasion has each type of request sent, reminded of, expired, cancelled, declined and accepted.
func everyOccasion(t *testing.T, d *dockettest.Docket) {
	for typ, lastReminder := range map[string]int{
		"community-submission": 2, "community-inclusion": 2, "user-access-request": 2, "guest-access-request": 2, "record-deletion": 2, "file-modification": 2, "quota-increase": 2,
		"subcommunity": 2, "user-moderation": 2, "submission-approval": 2,
		"community-invitation": 1, "community-membership-request": 1, "subcommunity-invitation": 1, "ownership-transfer": 1, "record-claim": 1,
	} {
		soon := time.Now().UTC().Add(notice)
		ask(t, d, typ, typ+"-remind", JSON{"expires_at": soon.AddDate(0, 0, lastReminder)})
		ask(t, d, typ, typ+"-expire", JSON{"expires_at": soon})
		for action, by := range map[string]dockettest.API{"accept": d.As("2"), "decline": d.As("2"), "cancel": d.API} {
			by.Post(http.StatusOK, "/api/requests/"+ask(t, d, typ, typ+"-"+action, nil)+"/actions/"+action, nil)
		}
	}
	d.As("2").Post(http.StatusOK, "/api/requests/"+ask(t, d, "submission-approval", "changes", nil)+"/actions/request-changes", nil)
	for _, typ := range []string{"community-submission", "community-inclusion"} {
		path := "/api/requests/" + ask(t, d, typ, typ+"-changes", nil)
		d.As("2").Post(http.StatusOK, path+"/actions/request-changes", JSON{"payload": JSON{"content": "Shorter"}})
		d.As("1").Post(http.StatusOK, path+"/actions/resubmit", nil)
	}
	d.Put("/api/communities/c/desk", JSON{"approvals": JSON{"community-inclusion": 2}})
	shared := d.Submit(JSON{"type": "community-inclusion"})
	d.As("3").Put("/api/requests/"+shared, JSON{"assignees": []JSON{{"user": 2}}})
	d.As("2").Post(http.StatusOK, "/api/requests/"+shared+"/actions/approve", JSON{"payload": JSON{"content": "Good work, @ada"}})
	d.As("3").Post(http.StatusCreated, "/api/requests/"+shared+"/comments", JSON{"payload": JSON{"content": "Between us", "internal": true}})
	comment(d, "1", ask(t, d, "submission-approval", "invite", JSON{"receiver": JSON{"email": "new@example.org"}}), "", "Welcome")
	guest := ask(t, d, "guest-access-request", "talk", nil)
	comment(d, "2", guest, "", "Why?")

	inbox := dockettest.NewReceiver(t).URL
	service := JSON{"actor": d.Post(http.StatusCreated, "/api/notify/actors", JSON{"name": "Peer Circle", "actor_ids": []string{inbox}, "inbox_url": inbox}).Text("id")}
	ask(t, d, "endorsement-request", "unanswered", JSON{"receiver": service, "expires_at": time.Now().UTC().Add(notice)})
	d.Post(http.StatusOK, "/api/requests/"+ask(t, d, "endorsement-request", "dropped", JSON{"receiver": service})+"/actions/cancel", nil)

	d.As("4").Put("/api/user/preferences", JSON{"digest": "daily"})
	id := d.Submit()
	comment(d, "2", id, comment(d, "1", id, "", "Any news?"), "Soon")
	d.As("2").Put("/api/requests/"+id, JSON{"reviewers": []JSON{{"user": 5}}})
	d.Await("/api/deliveries?recipient=user:4&backend=email&status=pending", dockettest.Is("hits.total", 2))
	d.As("4").Put("/api/user/preferences", JSON{"digest": "off"})

	announce(d, "Endorsement", "10.5555/r")
	announce(d, "Review", "10.5555/r")
}

func TestEveryLinkInEveryMailLandsOnItsPage(t *testing.T) {
	d := dockettest.Up(t)
	d.Seed()
	everyOccasion(t, d)
	sendTheHostsTypes(t, d)
	stranger(t, d).get("/sign-in").press("Mail me a link", "email", "ada@example.org")
	types := []string{"sign-in", "digest", "guest-access-request-token.create"} // these cannot be sent through the API, so it does not list them
	for _, typ := range d.Get("/api/notification-types").List("hits.hits") {
		types = append(types, typ.Text(""))
	}
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		missing := slices.Clone(types)
		for _, m := range d.SMTP.Messages() {
			missing = slices.DeleteFunc(missing, func(typ string) bool { return typ == m.Header.Get("X-Docket-Type") })
		}
		assert.Empty(t, missing)
	}, dockettest.Patience, 200*time.Millisecond)
	d.Await("/api/notifications?status=pending", dockettest.Is("hits.total", 0))
	d.Await("/api/deliveries?status=pending", dockettest.Is("hits.total", 0))

	readers := map[string]*visitor{"guest@example.org": stranger(t, d), "new@example.org": stranger(t, d)}
	for i, name := range []string{"ada", "cleo", "otto", "greta", "rhea", "sam"} {
		readers[name+"@example.org"] = signedIn(t, d, fmt.Sprint(i+1))
	}
	for _, m := range d.SMTP.Messages() {
		followAll(t, readers[m.To[0]], m)
	}
}

var links = regexp.MustCompile(`https?://[^\s"<>]+`)

// followAll opens a mail's links to Docket as its reader. Links to the sample hosts are not opened.
func followAll(t *testing.T, reader *visitor, m smtptest.Message) {
	what := m.Header.Get("X-Docket-Type") + " to " + m.To[0]
	found := links.FindAllString(m.Plain+" "+html.UnescapeString(m.HTML)+" "+m.Header.Get("List-Unsubscribe"), -1)
	assert.NotContains(t, m.HTML, `href=""`, what)
	assert.True(t, slices.ContainsFunc(links.FindAllString(m.Plain, -1), func(link string) bool {
		return !strings.Contains(link, "/unsubscribe") && !strings.HasSuffix(link, "/preferences")
	}), "%s leads nowhere", what)
	for _, link := range slices.Compact(slices.Sorted(slices.Values(found))) {
		if link != reader.base && !strings.HasPrefix(link, reader.base+"/") {
			assert.Regexp(t, `^https://(repository|reviews)\.example\.org/`, link, what)
			continue
		}
		page := reader.get(link)
		if !assert.Equal(t, http.StatusOK, page.status, "%s: %s", what, link) {
			continue
		}
		assert.True(t, page.path != "/sign-in" || link == reader.base, "%s asks for an account: %s", what, link)
		if _, anchor, _ := strings.Cut(link, "#"); anchor != "" && page.path != "/invitation" {
			page.byID(anchor)
		}
	}
}
