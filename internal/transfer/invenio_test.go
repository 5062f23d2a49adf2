package transfer_test

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/invenio"
	"github.com/docket-project/docket/internal/testkit/inveniotest"
	"github.com/docket-project/docket/notify"
)

var oceans = notify.NewRef(notify.KindCommunity, id(900))

// newSite has 30 submissions, an invitation, and a request whose parties are all gone.
func newSite(t *testing.T) *inveniotest.Site {
	site := inveniotest.New()
	t.Cleanup(site.Close)
	site.AddUser("1", "Ines Aalto")
	site.AddUser("2", "Omar Reyes")
	site.AddUser("3", "Mei Novak", "editors")
	site.AddUser("4", "Tom Berg")
	site.Entities["/users/4"]["preferences"].(object)["timezone"] = "Mars/Olympus"
	site.Entities["/groups/editors"], site.Entities["/records/gone"] = object{"id": "editors", "name": "editors"}, nil
	site.AddCommunity(oceans.ID, "Oceans", inveniotest.Member{Ref: notify.User("2"), Role: "owner"}, inveniotest.Member{Ref: notify.NewRef("group", "editors"), Role: "curator"})
	for n := 1; n <= 32; n++ {
		record := fmt.Sprint("r", n)
		site.AddRecord(record, "Survey "+record, "1", "restricted", n%2 == 0)
		site.Requests = append(site.Requests, &inveniotest.Request{ID: id(n), Created: today.AddDate(0, 0, n-100), Fields: object{
			"number": fmt.Sprint(n), "type": "community-submission", "status": "submitted", "title": "Survey " + record,
			"created_by": notify.User("1"), "receiver": oceans, "topic": notify.NewRef("record", record),
		}})
	}
	invitation, orphan := site.Requests[30], site.Requests[31]
	invitation.Role = "curator"
	maps.Copy(invitation.Fields, object{"type": "community-invitation", "created_by": oceans, "receiver": notify.User("4"), "topic": oceans})
	maps.Copy(orphan.Fields, object{
		"status": "declined", "number": nil, "created_by": notify.User("9"), "receiver": notify.NewRef("community", id(901)), "topic": notify.NewRef("record", "gone"),
	})
	return site
}

func say(r *inveniotest.Request, n int, parent, content string, files ...inveniotest.File) {
	r.Events = append(r.Events, &inveniotest.Event{
		ID: id(1000 + n), ParentID: parent, Type: "C", Created: r.Created.Add(time.Duration(n) * time.Minute), CreatedBy: notify.User("2"),
		Payload: object{"content": content, "format": "html"}, Files: files,
	})
}

func (w *world) pull(site *inveniotest.Site, o importer.Options) (importer.Report, error) {
	reader, err := invenio.New(site.URL, inveniotest.Token, w.Outbound)
	require.NoError(w.T, err)
	var paused atomic.Int64
	site.Now = func() time.Time { return today.Add(time.Duration(paused.Load())) }
	reader.Pause = func(_ context.Context, d time.Duration) error {
		paused.Add(int64(d))
		return nil
	}
	require.NoError(w.T, reader.Check(w.T.Context()))
	return importer.FromInvenio(w.T.Context(), w.Directory, reader, w.options(o))
}

func (w *world) mustPull(site *inveniotest.Site, o importer.Options) importer.RequestCounts {
	w.T.Helper()
	report, err := w.pull(site, o)
	require.NoError(w.T, err)
	require.Zero(w.T, report.Failed, w.told)
	return *report.Requests
}

func TestASiteMovesIn(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		site := newSite(t)
		say(site.Requests[0], 0, "", "Which licence?")
		for n := 1; n <= 7; n++ {
			say(site.Requests[0], n, id(1000), fmt.Sprint("Reply ", n))
		}
		site.Requests[0].Events[1].Files = []inveniotest.File{{ID: id(77), Key: "tide table-3k2x.csv", Name: "tide table.csv", MIMEType: "text/csv", Content: []byte("a,b")}}
		foreseen := w.mustPull(site, importer.Options{DryRun: true})
		assert.Empty(t, w.export())
		assert.Zero(t, site.Calls("/content"))

		site.PerMinute = 20
		counts := w.mustPull(site, importer.Options{})
		site.PerMinute = 0
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{New: 32}, Files: 1}, counts)
		assert.Equal(t, counts, foreseen)
		w.assertQuiet()
		assert.NotRegexp(t, "a-secret-link|192.0.2.7", w.export())

		replies := w.get("3", at(1)+"/comments/"+id(1000)+"/replies?expand=1")
		assert.Equal(t, 7, replies.Int("hits.total"))
		assert.Equal(t, "tide table.csv", replies.Text("hits.hits.0.expanded.files.0.original_filename"))
		_, content := w.call("1", http.MethodGet, at(1)+"/files/tide%20table-3k2x.csv/content", nil)
		assert.Equal(t, "a,b", string(content))
		assert.Equal(t, 30, w.get("3", "/user/requests/waiting").Int("hits.total"), "a curator through a group")
		assert.Equal(t, "Survey r1", w.get("3", at(1)+"?expand=1").Text("expanded.topic.metadata.title"), "a record that is only a draft")
		assert.Equal(t, []string{id(2)}, w.get("3", "/requests?q=10.5555/r2").Each("hits.hits", "id"))
		orphan := w.get("", at(32)+"?expand=1")
		assert.Equal(t, "32 Deleted user Deleted community", orphan.Text("number")+" "+orphan.Text("expanded.created_by.display_name")+" "+orphan.Text("expanded.receiver.display_name"))
		w.must("4", http.MethodPost, at(31)+"/actions/accept", nil)
		assert.Equal(t, "curator", w.get("", "/entities/community/"+oceans.ID).Text("members.2.role"))

		// A repeat reads only what the list shows to have changed.
		say(site.Requests[1], 20, "", "Later")
		site.Requests[2].Fields["status"], site.Requests[2].Fields["revision_id"] = "cancelled", 3
		site.Requests[0].Events[0].Payload["content"], site.Requests[0].Events[0].Updated = "Edited", today
		site.AddUser("1", "Ines Berg")
		before := site.Calls("")
		assert.Equal(t, importer.Changes{Changed: 2, Unchanged: 30}, w.mustPull(site, importer.Options{}).Changes)
		assert.Equal(t, 5, site.Calls("")-before)
		assert.Equal(t, "cancelled", w.get("1", at(3)).Text("status"))

		w.must("", http.MethodDelete, "/entities/user/3", nil)
		assert.Equal(t, 1, w.mustPull(site, importer.Options{Refresh: true}).Changed)
		assert.Equal(t, []string{"Edited"}, w.timeline("1", 1))
		assert.Contains(t, w.export(), "Ines Berg")
		assert.NotContains(t, w.export(), "Mei")
		assert.Equal(t, 1, site.Calls("/content"))
	})
}

func TestAnOlderSitesOpenRequestsAreReadAgain(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		site := newSite(t)
		site.Older = true
		report, err := w.pull(site, importer.Options{})
		require.NoError(t, err)
		assert.Contains(t, warnings(report), "does not tell who is in the group")
		assert.Contains(t, warnings(report), "preferences.timezone")
		say(site.Requests[0], 1, "", "Later")
		assert.Equal(t, importer.Changes{Changed: 1, Unchanged: 31}, w.mustPull(site, importer.Options{}).Changes)
		assert.Equal(t, 1, site.Calls(id(32)+"/timeline"))
	})
}

// refuse has a site answer the paths that end in some texts with a status.
func refuse(site *inveniotest.Site, failing *map[string]int) {
	site.Before = func(out http.ResponseWriter, r *http.Request) bool {
		for path, status := range *failing {
			if strings.HasSuffix(r.URL.Path, path) {
				out.WriteHeader(status)
				return true
			}
		}
		return false
	}
}

func TestWhatASiteFailsToGiveIsFetchedByARepeat(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		site := newSite(t)
		say(site.Requests[0], 1, "", "Attached", inveniotest.File{ID: id(77), Key: "a.txt", Content: []byte("a")})
		failing := map[string]int{"/content": 500, id(2) + "/timeline": 503, "/records/r4": 403, id(5) + "/timeline": 404, id(5): 410, "/users/4": 502}
		refuse(site, &failing)
		report, err := w.pull(site, importer.Options{})
		require.NoError(t, err)
		assert.Equal(t, 4, report.Failed, w.told)
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{New: 28}, LeftOut: 1}, *report.Requests)

		failing = nil
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{New: 4, Unchanged: 28}, Files: 1}, w.mustPull(site, importer.Options{}))

		for _, status := range []int{http.StatusUnauthorized, http.StatusBadGateway, http.StatusNotFound} {
			failing = map[string]int{"/timeline": status}
			_, err = w.pull(site, importer.Options{Refresh: true})
			require.ErrorIs(t, err, invenio.ErrUnusable)
		}
	})
}

func TestALiveRequestWithoutItsTimelineIsAFailure(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		site := newSite(t)
		say(site.Requests[0], 0, "", "Which licence?")
		for n := 1; n <= 7; n++ {
			say(site.Requests[0], n, id(1000), "Reply")
		}
		refuse(site, &map[string]int{"/replies": 404, id(2) + "/timeline": 404, id(3) + "/timeline": 410, id(4) + "/timeline": 404, id(4): 403})
		report, err := w.pull(site, importer.Options{})
		require.NoError(t, err)
		assert.Equal(t, 4, report.Failed, w.told)
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{New: 28}}, *report.Requests)
	})
}

func TestASiteThatOffersLessMovesIn(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		site, community := newSite(t), "/entities/community/"+oceans.ID
		site.Requests[30].Fields["description"] = `You will join as "Manager".`
		failing := map[string]int{"/users/all": 404, "/members": 404, "/invitations": 403}
		refuse(site, &failing)
		report, err := w.pull(site, importer.Options{})
		require.NoError(t, err)
		assert.Equal(t, 32, report.Requests.New, w.told)
		for _, about := range []string{"does not list users", "who is in the community", "community's invitations", "does not give a record"} {
			assert.Regexp(t, about+"[^}]*--refresh", warnings(report))
		}
		assert.Equal(t, "Oceans", w.get("", community).Text("metadata.title"))
		assert.Equal(t, "manager", w.get("", at(31)).Text("payload.role"))

		failing = nil
		w.mustPull(site, importer.Options{Refresh: true})
		assert.Equal(t, "curator", w.get("", at(31)).Text("payload.role"), "the community's list counts before the description")
		failing = map[string]int{"/members": 403}
		w.mustPull(site, importer.Options{Refresh: true})
		assert.Len(t, w.get("", community).List("members"), 2, "a refusal takes no member away")
	})
}
