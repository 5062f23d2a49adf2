package transfer_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/transfer"
)

func TestARequestArrivesAsItWas(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		guest := object{
			"type": "guest-access-request", "number": "1z", "created_by": object{"email": "Gil@Example.org"}, "receiver": object{"user": 1}, "topic": object{"record": "r2"},
			"payload": object{"email": "gil@example.org", "token": "k3JpA9w_long-enough-token", "consent_to_share_personal_data": nil, "site_field": 7},
		}
		accepted := object{"status": "accepted", "is_open": false, "is_closed": true, "updated": "2025-02-03T13:00:00Z", "reviewers": []object{{"user": "404"}}}
		deleted := with(logged(5, "1", "comment_deleted"), "payload.files", []object{{"file_id": id(9)}})
		// The entities come last, and one line has no kind.
		report := w.load(
			line(1, accepted, logged(60, "2", "accepted"), comment(1, "2", "<p>Which licence?</p>", comment(3, "404", "Or CC0"), comment(2, "1", "CC BY")), deleted),
			strings.Replace(line(2, guest), `"kind":"request",`, "", 1), people)
		assert.Equal(t, 2, report.Requests.New)
		assert.Contains(t, warnings(report), "not one that a guest-access-request takes")
		w.assertQuiet()
		assert.Equal(t, []string{id(2)}, w.Query("SELECT ref FROM outbox WHERE kind = 'request'"))

		r := w.get("1", at(1)+"?expand=1")
		assert.Equal(t, "1 accepted 2025-02-03T10:00:00.123456Z 2025-02-03T13:00:00Z 3", fmt.Sprint(r.Text("number"), " ", r.Text("status"), " ", r.Text("created"), " ", r.Text("updated"), " ", r.Int("revision_id")))
		assert.Equal(t, "Deleted user", r.Text("expanded.last_reply.created_by.display_name"))
		assert.Equal(t, []string{"<p>Which licence?</p>", "comment_deleted", "accepted"}, w.timeline("3", 1))
		assert.Equal(t, []string{"CC BY", "Or CC0"}, w.get("1", at(1)+"/comments/"+id(1001)+"/replies").Each("hits.hits", "payload.content"))
		assert.Equal(t, []string{id(1)}, w.get("3", "/communities/c/requests?q=aalto").Each("hits.hits", "id"))
		assert.Equal(t, []string{"3660 7200"}, w.Query("SELECT answered - submitted, closed - submitted FROM request_times"))
		status, _ := w.call("4", http.MethodGet, at(1), nil)
		assert.Equal(t, http.StatusForbidden, status)

		asGuest := w.get("-", at(2)+"?access_request_token=k3JpA9w_long-enough-token")
		assert.JSONEq(t, `{"email": "gil@example.org", "consent_to_share_personal_data": null, "site_field": 7}`, asGuest.At("payload").String())
		assert.Equal(t, "Restricted record", asGuest.Text("title"))
		w.must("1", http.MethodPost, at(2)+"/actions/accept", nil)

		made := w.must("1", http.MethodPost, "/requests", object{"type": "community-submission", "receiver": object{"community": "c"}, "topic": object{"record": "r1"}})
		assert.Equal(t, "20", made.Text("number"))
	})
}

func TestTheClockGoesOnQuietly(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		invitation := func(n int, user string, ends time.Duration) string {
			return line(n, object{
				"type": "community-invitation", "created_by": object{"community": "c"}, "receiver": object{"user": user}, "topic": object{"community": "c"},
				"expires_at": today.Add(ends).Format("2006-01-02T15:04:05"),
			})
		}
		const day = 24 * time.Hour
		w.must("", http.MethodPut, "/request-types/community-invitation/hooks", object{"effect": "http://127.0.0.1:1/effect"})
		lines := []string{invitation(1, "1", -day), invitation(2, "4", 3*day), invitation(3, "4", 3*day)}
		report := w.load(lines...)
		assert.Equal(t, 1, report.Requests.Expired)
		assert.Equal(t, []string{"1 note: request " + id(1) + ": It was due to expire at 2026-05-03T12:00:00Z, and is closed as expired. Nobody is told."}, w.told)
		assert.Contains(t, warnings(report), "Both are kept")
		assert.Contains(t, warnings(report), "gives the role reader")
		assert.Equal(t, []string{"expired"}, w.timeline("1", 1))
		assert.Nil(t, w.get("", at(1)).At("effect").Any)

		// The reminder of a week before has passed, and that of the last day has not.
		step, err := w.Requests.TakeDue(t.Context(), id(2))
		require.NoError(t, err)
		assert.Equal(t, request.Remind, step.Due)
		assert.Equal(t, today.Add(2*day), step.DueAt)
		w.assertQuiet()
		assert.Equal(t, 3, w.load(lines...).Requests.Unchanged)

		status, _ := w.call("2", http.MethodPost, "/requests", object{"type": "community-invitation", "created_by": object{"community": "c"}, "receiver": object{"user": "4"}})
		assert.Equal(t, http.StatusBadRequest, status, "it is still a duplicate")

		// The site accepted it before its own job had expired it.
		w.load(strings.Replace(strings.Replace(lines[0], `"submitted"`, `"accepted"`, 1), `"events":null`, `"events":[{"type":"L","payload":{"event":"accepted"}}]`, 1))
		assert.Equal(t, []string{"accepted"}, w.timeline("1", 1))
	})
}

func TestEachBadLineIsReportedAndFailsAlone(t *testing.T) {
	each(t, people+line(1, nil, comment(1, "1", "Mine")), func(t *testing.T, w *world) {
		bad := []struct{ line, says string }{
			{line(1, object{"created": "2020-01-01"}), "Docket has another request with this id"},
			{line(2, object{"number": "1"}), "has the number 1 already"},
			{line(3, object{"number": "REQ-2025-7"}), "not a number in base 32"},
			{line(4, nil, comment(1, "2", "Theirs")), "belongs to another request"},
			{line(5, object{"status": "published", "is_open": false, "is_closed": true}), "--status published=accepted"},
			{line(6, object{"status": "draft", "is_open": false}), "--status draft=created"},
			{line(7, object{"created": "03/04/2025"}), "ambiguous"},
			{line(8, object{"id": "../8"}), "id: Expected a UUID"},
			{line(9, object{"type": ""}), "type: Expected"},
			{line(10, object{"receiver": "c"}), "receiver"},
			{line(11, object{"topic": object{"re:cord": "1"}}), "topic: Expected a reference"},
			{line(12, nil, with(comment(12, "2", "Secret"), "payload.internal", "yes")), "events.0.payload"},
			{line(13, nil, with(comment(13, "2", "Lost"), "parent_id", id(1))), "not in the timeline"},
			{line(14, nil, comment(14, "2", "One"), comment(14, "2", "Two")), "has the id"},
			{line(15, object{"events": object{"hits": object{"hits": []object{comment(15, "1", "First")}, "total": 30}}}), "not one page"},
			{line(16, object{"checks": []object{{"name": "x", "status": "success", "url": "javascript:alert(1)"}}}), "checks.0.url"},
			{line(17, object{"title": "a\x00b"}), "NUL"},
			{line(18, object{"revision_id": 1 << 40}), "revision_id"},
			{line(19, nil)[:80], "ends too early"},
			{`{"kind":"file","id":"f","request_id":"` + id(404) + `","content":""}`, "no request"},
			{`{"kind":"file","id":"f","request_id":"` + id(1) + `","content":"*"}`, "base64"},
			{`{"kind":"desk","community":"c","labels":[{"name":"x","color":"red"}]}`, "Expected a colour"},
			{`{"kind":"preferences","owner":{"user":"1"},"preferences":{"digest":"hourly"}}`, "off, daily or weekly"},
		}
		var lines []string
		for _, b := range bad {
			lines = append(lines, b.line)
		}
		report := w.try(strings.Join(append(lines, line(30, nil), line(31, object{"number": "30"})), "\r\n"), importer.Options{})
		assert.Equal(t, len(bad)+1, report.Failed)
		assert.Equal(t, 1, report.Requests.New)
		told := "\n" + strings.Join(w.told, "\n")
		for i, b := range bad {
			assert.Regexp(t, fmt.Sprintf(`\n%d .*%s`, i+1, b.says), told)
		}

		w.statuses = map[string]string{"Published": "accepted", "draft": "created"}
		report = w.try(strings.Join([]string{line(40, object{"number": nil}), lines[1], lines[2], lines[4], lines[5], line(41, object{"number": "50"})}, "\n"), importer.Options{Renumber: true})
		assert.Zero(t, report.Failed, w.told)
		assert.Equal(t, []string{"53", "52", "51", "50", "30", "6", "5", "1"}, w.get("", "/requests").Each("hits.hits", "number"))
		assert.Contains(t, w.told, `3 note: request `+id(3)+`: Its number "REQ-2025-7" is now 53.`)
		assert.Equal(t, "accepted", w.get("1", at(5)).Text("status"))
	})
}

func TestALineThatTheDatabaseRefusesFailsAlone(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		w.Exec("CREATE UNIQUE INDEX one_title ON requests (title)")
		report, err := w.importFile(line(1, nil)+"\n"+line(2, nil)+"\n"+line(3, object{"title": "Other"}), importer.Options{})
		require.NoError(t, err)
		assert.Equal(t, 2, report.Requests.New)
		require.Len(t, w.told, 1)
		assert.Contains(t, w.told[0], "2 request "+id(2)+": It could not be stored")
		assert.Equal(t, 2, w.get("2", "/communities/c/requests").Int("hits.total"))
	})
}

func TestWhatTodaysRulesWouldRefuseIsKept(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		long := strings.Repeat("word ", 30_000)
		report := w.load(
			line(1, object{"created_by": object{"user": "4"}, "title": ""},
				comment(1, "4", `<p onclick="x()">Hi<script>steal()</script></p>`), comment(2, "4", `<p>See</p><svg><circle r="4"/></svg>`), comment(3, "4", long),
				with(with(comment(4, "2", "Moved"), "type", "T"), "payload.new_topic", "<r2>"), with(comment(5, "2", "Few", comment(6, "1", "Newest")), "children_count", 8)),
			line(2, object{"type": "doi-request", "status": "in_review", "topic": object{"dataset": "d"}, "created_by": nil}),
			line(3, object{"status": "deleted", "is_open": false}))
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{New: 2}, LeftOut: 1}, *report.Requests)
		for _, warning := range []string{"break today's rules", "such as a drawing", "fields that Docket does not know", `\"doi-request\" is not declared`, "A dataset is not in the directory"} {
			assert.Contains(t, warnings(report), warning)
		}
		assert.Contains(t, w.told[0], "1 of the 8 replies")
		said := w.timeline("2", 1)
		assert.Equal(t, "<p>Hi</p>", said[0])
		assert.Contains(t, said[1], "<pre>&lt;p&gt;See&lt;/p&gt;&lt;svg&gt;&lt;circle r=")
		assert.Equal(t, strings.TrimSpace(long), said[2])
		assert.Contains(t, said[3], "new_topic&#34;:&#34;&lt;r2&gt;")
		assert.Equal(t, "Tide gauges", w.must("3", http.MethodPost, at(1)+"/actions/accept", nil).Text("title"))

		// Once the type is declared, its curators find the request.
		assert.Equal(t, 0, w.get("3", "/requests?type=doi-request").Int("hits.total"))
		w.Requests.Types["doi-request"] = &request.Type{ID: "doi-request", Roles: []string{"curator"}}
		require.NoError(t, w.Requests.Regrant(t.Context()))
		assert.Equal(t, 1, w.get("3", "/requests?type=doi-request").Int("hits.total"))
	})
}

func TestARepeatFollowsTheSideThatMoved(t *testing.T) {
	first := func(n int) object { return comment(10*n, "1", "First") }
	var lines []string
	for n := 1; n <= 4; n++ {
		lines = append(lines, line(n, nil, first(n)))
	}
	draft := line(5, object{"status": "created", "is_open": false})
	each(t, people+strings.Join(append(lines, draft), "\n"), func(t *testing.T, w *world) {
		w.must("2", http.MethodPost, at(2)+"/actions/decline", nil)
		w.must("2", http.MethodPost, at(3)+"/actions/decline", nil)
		w.must("2", http.MethodPost, at(4)+"/comments", object{"payload": object{"content": "Said here"}})
		w.must("1", http.MethodDelete, at(4)+"/comments/"+id(1040), nil)
		w.must("1", http.MethodDelete, at(5), nil)
		w.Exec("DELETE FROM notifications")
		w.Exec("DELETE FROM outbox")

		accepted := object{"status": "accepted", "is_open": false, "is_closed": true, "revision_id": 4, "updated": "2025-03-01T00:00:00Z"}
		edited := func(n int) object {
			return with(with(with(first(n), "payload.content", "Edited there"), "updated", "2025-03-01T00:00:00Z"), "revision_id", 2)
		}
		moved := []string{
			line(1, accepted, edited(1), logged(11, "2", "accepted")), lines[1],
			line(3, accepted, first(3), comment(31, "2", "Said there"), logged(32, "2", "accepted")),
			line(4, nil, edited(4), comment(41, "2", "Said there")), draft,
		}
		assert.Equal(t, importer.RequestCounts{Changes: importer.Changes{Changed: 2, Unchanged: 1}, Kept: 1, LeftOut: 1}, *w.load(moved...).Requests)
		require.Len(t, w.told, 1)
		assert.Contains(t, w.told[0], "both in Docket, where it is declined, and at its source, where it is accepted")
		assert.Equal(t, []string{"Edited there", "accepted"}, w.timeline("1", 1))
		assert.Equal(t, []string{"First", "Said there", "declined"}, w.timeline("1", 3))
		assert.Equal(t, []string{"comment_deleted", "Said there", "Said here"}, w.timeline("1", 4))
		assert.Equal(t, []string{"submitted", "declined", "declined", "accepted"}, w.get("2", "/communities/c/requests").Each("hits.hits", "status"))
		assert.Equal(t, 1, w.get("2", "/communities/c/requests?status=submitted").Int("hits.total"))
		assert.ElementsMatch(t, []string{id(1), id(4)}, w.Query("SELECT ref FROM outbox"), "the workflow of the one that closed must end")
		w.assertQuiet()

		// An older file opens nothing again, and undoes no edit.
		before := w.export()
		w.load(lines...)
		w.load(moved...)
		assert.Equal(t, before, w.export())
	})
}

func TestANoteNeverComesBackPublic(t *testing.T) {
	note := with(with(comment(1, "2", "Secret", comment(2, "3", "Secret reply")), "payload.internal", true), "payload.files", []object{{"file_id": id(77)}})
	file := `{"kind":"file","id":"` + id(77) + `","request_id":"` + id(1) + `","comment_id":"` + id(1001) + `","key":"secret.txt","content":"U2VjcmV0"}`
	each(t, people+file+"\n"+line(1, nil, note, with(comment(3, "2", "Secret too"), "internal", true)), func(t *testing.T, w *world) {
		stripped := with(comment(1, "2", "Secret, edited", comment(4, "3", "Secret and new"), comment(2, "3", "Secret reply")), "updated", "2025-04-01")
		for _, again := range []string{file, line(1, nil, with(stripped, "payload.files", []object{{"file_id": id(77)}}))} {
			w.load(again)
			for _, path := range []string{"?expand=1", "/timeline", "/comments/" + id(1002), "/comments/" + id(1004), "/files/secret.txt/content"} {
				_, answer := w.call("1", http.MethodGet, at(1)+path, nil)
				assert.NotContains(t, string(answer), "Secret", path)
			}
			assert.Equal(t, "2025-02-03T10:05:00Z", w.get("1", at(1)).Text("last_activity_at"))
		}
		assert.Equal(t, []string{"Secret, edited", "Secret too"}, w.timeline("3", 1))
		_, content := w.call("3", http.MethodGet, at(1)+"/files/secret.txt/content", nil)
		assert.Equal(t, "Secret", string(content))
	})
}

func TestAnImportUndoesNoErasure(t *testing.T) {
	guest := object{
		"type": "guest-access-request", "created_by": object{"email": "gil@example.org"}, "receiver": object{"user": "1"}, "status": "declined",
		"payload": object{"email": "gil@example.org", "full_name": "Gil Guest", "token": "the-token-of-gil-guest"},
	}
	byGuest := func(n int) object {
		return with(comment(n, "", "Regards, Gil"), "created_by", object{"email": "gil@example.org"})
	}
	byMei := func(n int) object {
		return with(comment(n, "3", "Mei says"), "payload.files", []object{{"file_id": id(70 + n)}})
	}
	file := func(n int) string {
		return fmt.Sprintf(`{"kind":"file","id":%q,"request_id":%q,"comment_id":%q,"key":"mei-%d.txt","content":"TWVp"}`, id(70+n), id(1), id(1000+n), n)
	}
	asked := comment(1, "2", "Ask Mei Novak")
	settings := `{"kind":"preferences","owner":{"user":"3"},"preferences":{}}` + "\n" + `{"kind":"preferences","owner":{"email":"gil@example.org"},"preferences":{}}`
	each(t, strings.Join([]string{people, line(1, object{"description": "By Mei Novak"}, asked, byMei(2)), file(2), line(2, guest, byGuest(3))}, "\n"), func(t *testing.T, w *world) {
		w.must("", http.MethodDelete, "/entities/user/3", nil)
		w.must("", http.MethodDelete, "/entities/email/gil@example.org", nil)
		guest := maps.Clone(guest)
		guest["updated"] = "2025-05-01"
		w.load(people, settings, file(2), file(4), line(2, guest, byGuest(3), byGuest(5)), line(3, object{"reviewers": []object{{"user": "3"}}}, byMei(6)),
			line(1, object{"description": "By Mei Novak", "status": "accepted", "updated": "2025-05-01"}, asked, byMei(2), byMei(4)))
		assert.NotRegexp(t, `(?i)mei|gil|guest_token`, w.export())
		assert.Equal(t, "accepted", w.get("1", at(1)).Text("status"))

		// Without requests, a file is the host's word on who exists.
		w.load(people)
		assert.Equal(t, "mei", w.get("", "/entities/user/3").Text("username"))
	})
}

func TestTheRouteForEntitiesTakesNoRequests(t *testing.T) {
	t.Parallel()
	w := worldOf(apptest.Open(t, "", t.TempDir(), flags...))
	report, err := importer.Import(t.Context(), w.Directory, []byte(people+line(1, nil)), importer.Options{})
	require.NoError(t, err)
	require.Len(t, report.Errors, 1)
	assert.Contains(t, report.Errors[0].Message, "docket import")
	assert.Equal(t, 0, w.get("", "/requests").Int("hits.total"))
}

// bucket keeps objects in memory.
type bucket map[string][]byte

func (b bucket) Get(_ context.Context, key string) (io.ReadCloser, error) {
	if b[key] == nil {
		return nil, errors.New("no such object")
	}
	return io.NopCloser(bytes.NewReader(b[key])), nil
}

func (b bucket) Put(_ context.Context, key string, content io.ReadSeeker) (err error) {
	b[key], err = io.ReadAll(content)
	return err
}

func (b bucket) Delete(_ context.Context, key string) error {
	delete(b, key)
	return nil
}

func TestFilesMoveThroughABucket(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		objects, content := bucket{}, base64.StdEncoding.EncodeToString(bytes.Repeat([]byte("tide"), 500_000))
		w.Requests.Bucket = objects
		w.load(line(1, nil, with(comment(1, "1", "Attached"), "payload.files", []object{{"file_id": id(77)}})),
			fmt.Sprintf(`{"kind":"file","id":%q,"request_id":%q,"comment_id":%q,"key":"a.txt","content":%q}`, id(77), id(1), id(1001), content))
		require.Len(t, objects, 1)
		assert.True(t, strings.Contains(w.export(), content))

		clear(objects)
		var problems []string
		counts, err := (&transfer.Service{Requests: w.Requests}).Export(t.Context(), io.Discard, func(problem string) { problems = append(problems, problem) })
		require.NoError(t, err)
		assert.Equal(t, transfer.Exported{Entities: 7, Requests: 1, Failed: 1}, counts)
		assert.Contains(t, problems[0], `"a.txt"`)
	})
}

func TestOnlyTheInvitingSidesDescriptionGivesARole(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		invitation := func(n int, fields object, events ...object) string {
			whole := object{
				"type": "community-invitation", "created_by": object{"community": "c"}, "receiver": object{"user": "4"}, "topic": object{"community": "c"},
				"description": `You will join as "Curator".`, "updated": "2025-02-03T10:00:00.2Z",
			}
			maps.Copy(whole, fields)
			return line(n, whole, events...)
		}
		w.load(invitation(1, nil), invitation(2, object{"payload": object{"role": "manager"}}), invitation(3, nil),
			invitation(4, object{"description": `You will join as "Wizard".`}),
			invitation(5, object{"updated": "2025-02-03T10:01:00Z"}), // perhaps by the invited person
			invitation(6, object{"type": "community-membership-request", "created_by": object{"user": "4"}, "receiver": object{"community": "c"}}),
			invitation(7, object{"created_by": object{"user": "4"}}))
		w.load(invitation(3, nil, comment(1, "2", `You will join as "Reader" (changed from: "curator").`)))
		for i, want := range []any{"curator", "manager", nil, nil, nil, nil, nil} {
			assert.Equal(t, want, w.get("", at(i+1)).At("payload.role").Any, i+1)
		}
		assert.Equal(t, 1, w.load(invitation(1, nil)).Requests.Unchanged)
		w.must("4", http.MethodPost, at(1)+"/actions/accept", nil)
		assert.Equal(t, "curator", w.get("", "/entities/community/c").Text("members.2.role"))
	})
}

func TestAnExportCarriesErasures(t *testing.T) {
	guest := object{
		"type": "guest-access-request", "created_by": object{"email": "gil@example.org"}, "receiver": object{"user": "1"}, "status": "declined",
		"payload": object{"email": "gil@example.org", "full_name": "Gil Guest"},
	}
	original := people + line(1, nil, comment(1, "2", "Ask Mei Novak"), comment(2, "3", "Mine")) + "\n" + line(2, guest)
	each(t, original, func(t *testing.T, w *world) {
		own := "/requests/" + w.must("1", http.MethodPost, "/requests", object{
			"type": "community-submission", "receiver": object{"community": "c"}, "topic": object{"record": "r2"}, "submit": true,
		}).Text("id")
		w.must("3", http.MethodPost, own+"/comments", object{"payload": object{"content": "Mine"}})
		w.must("2", http.MethodPost, own+"/comments", object{"payload": object{"content": "Thanks, Mei Novak"}})
		w.must("2", http.MethodPut, own+"/files/upload/a.csv", []byte("a"))
		earlier := w.export()
		w.must("", http.MethodDelete, "/entities/user/3", nil)
		w.must("", http.MethodDelete, "/entities/email/gil@example.org", nil)
		exported := w.export()

		copied := worldOf(apptest.Open(t, "", t.TempDir(), flags...))
		copied.load(exported)
		require.Equal(t, exported, copied.export())
		for _, again := range []string{original, earlier} {
			copied.load(again)
			assert.NotRegexp(t, `(?i)mei|gil|mine`, copied.export())
		}

		report := copied.try(`{"kind":"erased","user":4}`+"\n"+`{"kind":"erased"}`, importer.Options{})
		assert.Equal(t, 1, report.Failed)
		assert.Contains(t, copied.told[0], "erases nobody")
		assert.Equal(t, "tom", copied.get("", "/entities/user/4").Text("username"))
	})
}

func TestAGuestsOverdueDraftIsReported(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		draft := func(n int, age time.Duration) string {
			return line(n, object{
				"type": "guest-access-request", "created_by": object{"email": "gil@example.org"}, "receiver": object{"user": "1"},
				"status": "created", "is_open": false, "created": today.Add(-age), "updated": today.Add(-age),
			})
		}
		assert.Equal(t, 1, w.load(draft(1, 7*time.Hour), draft(2, 5*time.Hour)).Requests.Expired)
		require.Len(t, w.told, 1)
		assert.Contains(t, w.told[0], id(1)+": It is a guest's draft that was not confirmed by 2026-05-04T11:00:00Z")
	})
}

func TestACommentKeepsOnlyTheFilesThatCame(t *testing.T) {
	each(t, people, func(t *testing.T, w *world) {
		attached := line(1, nil, with(comment(1, "1", "Attached"), "payload.files", []object{{"file_id": id(71)}, {"file_id": id(72)}}))
		file := func(n int) string {
			return fmt.Sprintf(`{"kind":"file","id":%q,"request_id":%q,"comment_id":%q,"key":"%d.txt","content":"YQ=="}`, id(n), id(1), id(1001), n)
		}
		listed := func() []string { return w.get("1", at(1)+"/comments/"+id(1001)).Each("payload.files", "file_id") }
		assert.Contains(t, warnings(w.load(attached, file(71))), "kept without them")
		assert.Equal(t, []string{id(71)}, listed())
		assert.Equal(t, 1, w.load(attached).Requests.Unchanged, "a file that Docket has stays")
		assert.NotContains(t, warnings(w.load(attached, file(72))), "kept without them")
		assert.Equal(t, []string{id(71), id(72)}, listed())
		assert.Len(t, w.Query("SELECT id FROM request_files"), 2)
	})
}
