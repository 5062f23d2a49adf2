package importer_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/notify"
)

var plain importer.Options

var spellingsOfZoe = []string{
	"id,email,full_name\n007,zoe@example.org,Zoë Li\n",
	"\ufeffID;E-Mail;Full Name;\r\n007;zoe@example.org;Zoë Li;\r\n;;;\r\n",
	"sep=|\rUser ID|Email address (required)|Name\r007| zoe@example.org |Zoe\u0308\u00a0 Li\r",
	"Staff list, by user name\nExported by,admin@example.org\n\n\tNachname\tVorname\tMail\tId\n\n\tLi\tZoë\tmailto:zoe@example.org\t'007\n",
	"User,Name,\nid,fullname,emial\n=\"007\",\"Zoë\nLi\",\"\"\"Li, Zoë\"\" <zoe@example.org>\"\n",
	"id,name,first name,e_mail\n\u200b007,Li,Zoë,zoe\u00ad@example.org\u200e;\nid,name,first name,e_mail\n",
	"id,email,full_name\n００７,zoe@example.org,Zoë Li",
	`{"Kind":"User","ID":"007","E-Mail":"zoe@example.org","Profile":{"fullName":"Zoë Li"}}`,
}

func TestEverySpellingOfASheetGivesTheSameUser(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(spellingsOfZoe[0], ",", "\t"))
	require.NoError(t, err)
	book := workbook(t, func(book *excelize.File) error {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: new("000")})
		return errors.Join(err, book.SetCellStyle("A", "B5", "B5", style), book.SetCellHyperLink("A", "D5", "mailto:zoe%40example.org?subject=Hi", "External"))
	}, "A", []any{"Our users"}, []any{}, []any{"ID", nil, "Email", "Full name"}, []any{7, nil, "write to her", "Zoë Li"})
	each(t, "", func(t *testing.T, w world) {
		for _, file := range append([]string{wide, book}, spellingsOfZoe...) {
			report := w.run(file, plain)
			assert.Equal(t, []int{1, 0}, []int{report.Imported, report.Failed}, "%q: %v", file, report.Errors)
			assert.Equal(t, `"zoe@example.org" "Zoë Li"`, w.at("user:007", "email", "profile.full_name"), "%q", file)
			require.NoError(t, w.Delete(t.Context(), notify.User("007")))
			require.Empty(t, w.everything())
		}
	})
}

const stored = `{"kind":"user","id":1,"email":"ada@example.org","username":"ada","orcid":"0-1","profile":{"full_name":"Ada","affiliations":"Lab"},"blocked_at":"2026-01-01"}
{"kind":"user","id":"0042","email":"bo@example.org","active":false,"preferences":{"notifications":{"enabled":false}}}
{"kind":"user","id":3,"username":"1"}
{"kind":"user","id":"1-Mar","username":"9"}
{"kind":"group","id":"g","name":"Editors","members":[3]}
{"kind":"community","id":"c","slug":"climate","metadata":{"title":"Climate Research"},"access":{"visibility":"restricted"},"members":[{"user":1,"role":"reader","visible":true},{"group":"g","role":"owner"}]}`

func TestASheetChangesOnlyWhatItMentions(t *testing.T) {
	each(t, stored, func(t *testing.T, w world) {
		report := w.run("id,email,full_name,Room No.,Password,is_ghost\n1,,Ada King,B 12,hunter2,true\n0042,bo@example.org,NULL,,,\n5,cy@example.org,Cy,#N/A,,", plain)
		says(t, report, `1? "Password") is not kept`, `1? "is_ghost") is not kept`, "4? #N/A")
		assert.Equal(t, &importer.Changes{New: 1, Changed: 1, Unchanged: 1}, report.Changes)
		assert.Equal(t, importer.Column{Letter: "D", Header: "Room No.", Field: "room_no", Kept: true, Example: "B 12"}, report.Tables[0].Columns[3])
		assert.Equal(t, importer.Column{Letter: "E", Header: "Password"}, report.Tables[0].Columns[4])
		assert.Equal(t, `"ada@example.org" "0-1" {"affiliations":"Lab","full_name":"Ada King"} "2026-01-01" "B 12" null null`,
			w.at("user:1", "email", "orcid", "profile", "blocked_at", "room_no", "password", "is_ghost"))
		assert.Equal(t, "false false null", w.at("user:0042", "active", "preferences.notifications.enabled", "profile"))

		says(t, w.run("user_id,blocked\n1,no\n0042,no\n5,yes", plain), "2? stays blocked")
		assert.Equal(t, "true false", w.at("user:0042", "active")+" "+w.at("user:5", "active"))

		report = w.run("Community;User;Role\nclimate;ADA@example.org;Curators\nclimate research;0042;Manager", plain)
		says(t, report, `2? "Curators" is read as curator`, `3? is read as the community "c"`)
		assert.Equal(t, &importer.Changes{New: 1, Changed: 1}, report.Changes)
		assert.Equal(t, `"Climate Research" "restricted" [{"role":"curator","user":"1","visible":true},{"group":"g","role":"owner"},{"role":"manager","user":"0042"}]`,
			w.at("community:c", "metadata.title", "access.visibility", "members"))
		require.NoError(t, w.Belongs(t.Context(), notify.User("1"), notify.NewRef("community", "c"), "curator"))

		says(t, w.run("group,user\nEditors,ada\ng,3", plain), `2? read as the group "g"`)
		assert.Equal(t, `"Editors" ["3","1"]`, w.at("group:g", "name", "members"))
	})
}

// refuses checks that each row, under a header, is reported with a message and stores nothing.
func (w world) refuses(header string, rows map[string]string) {
	before := w.everything()
	for row, want := range rows {
		report := w.run(header+"\n"+row, plain)
		report.Warnings = nil
		says(w.t, report, "2 "+want)
	}
	require.Equal(w.t, before, w.everything())
}

func TestABadUserIsReportedAndNoPartOfItStored(t *testing.T) {
	each(t, stored, func(t *testing.T, w world) {
		w.refuses("id,email,full_name,active,timezone,locale,blocked_at", map[string]string{
			"1.23E+11,a@example.org": "id: 1.23E+11 is a number", `"1,23457E+11",a@example.org`: "rounded", "1234567890123450000,a@example.org": "rounded",
			"3-Mar,a@example.org": "id: 3-Mar is a date", "03.04.2027,a@example.org": "is a date", `"1,234",a@example.org`: "made of an id",
			"42,a@example.org": `probably the user "0042"`, "0001,ada@example.org": `probably the user "1"`, ",a@example.org": "id: An id is required",
			"system,a@example.org": "reserved", "Total: 3": "nothing but", "#REF!,a@example.org": "id: the cell shows the error",
			"1,nobody,New": "email:", "1,a@example.org; b@example.org": "several addresses", "1,=A2&B2": "email: the formula",
			"1,,ZoÃ«": "garbled", "1,,Zo\ufffd": "garbled", "1,,?ukasz": "question mark", "1,,\x1b[1mAda": "control character",
			"1,,New,maybe": "active:", "1,,New,,Mars/Base": "timezone:", "1,,New,,,Klingonese": "locale:", "1,,New,,,,03/04/2027": "blocked_at: \"03/04/2027\" is ambiguous",
			`1,,"New`: "quote is not closed", "1,,Li, Bo,,,,x": "8 values", "1,,\"Ada\n2,bo@example.org,Bo\"": "stray quote",
		})
		says(t, w.run("id,full_name\n1-Mar,Known\n=\"3-Mar\",Meant\n=\"42\",Meant\n8.0,Float", plain))
		assert.Equal(t, `"Known" "Meant" "Meant" "Float"`, strings.Join([]string{
			w.at("user:1-Mar", "profile.full_name"), w.at("user:3-Mar", "profile.full_name"), w.at("user:42", "profile.full_name"), w.at("user:8", "profile.full_name"),
		}, " "))
	})
}

func TestABadMembershipLetsNobodyIn(t *testing.T) {
	each(t, stored, func(t *testing.T, w world) {
		w.refuses("community,user,role,email,group", map[string]string{
			"c,1,boss": "role: \"boss\" is not one of owner", "c,1,curater": "role:", "c,1,": "role:", ",1,reader": "community: It is empty", "c,,reader": "user: It is empty",
			"c,8,reader": `no user "8"`, "c,42,reader": `"0042"`, "c,9,reader": `no user "9"`, "c,1,owner,bo@example.org": "not the email of",
			"c,1,owner,,g": "not both", "c,,owner,,h": `no group "h"`, "climat,1,owner": `there is "c"`, "4-Apr,1,owner": "is a date", "new,8,owner": "no user",
		})
		w.DeclaredRoles = []string{"editors"}
		says(t, w.run("community,user,role,group\nlab-a,1,Editors\nlab-b,,reader,g\nLab-A,3,owner", plain), `2? "lab-a" is new`, `3? "lab-b" is new`, `4? read as the community "lab-a"`)
		assert.Equal(t, `[{"role":"editors","user":"1"},{"role":"owner","user":"3"}]`, w.at("community:lab-a", "members"))
		assert.Equal(t, `[{"group":"g","role":"reader"}]`, w.at("community:lab-b", "members"))
	})
}

func TestDuplicatesCountOnceOrNotAtAll(t *testing.T) {
	each(t, stored, func(t *testing.T, w world) {
		report := w.run("id,email,name\n5,e@example.org,\n6,f@example.org,F\n5,E@example.org,E\n6,g@example.org,F\n7,ada@example.org,G", plain)
		says(t, report, "3 email: This user is also on line 5", "5 also on line 3", "4? duplicate of line 2", `6? "1" has the same email`)
		assert.Equal(t, `"E" missing`, w.at("user:5", "profile.full_name")+" "+w.at("user:6"))
		says(t, w.run("community,user,role\nc,5,owner\nclimate,e@example.org,reader\nc,ada@example.org,owner", plain), "2 role:", "3 role:", "4 Several users")
		assert.NotContains(t, w.at("community:c", "members"), `"5"`)
	})
}

var unclear = map[string]string{
	"007,zoe@example.org,Zoë":                     "No header names the columns",
	"email,full_name\na@example.org,A":            "no column for the id",
	"community,user\nc,1":                         "no column for the role",
	"user,role\n1,owner":                          "no column for the community",
	"id,name\n1,Physics":                          "does not show that the rows are users",
	"id,email,E-Mail\n1,a@example.org,":           "both mean email",
	"id,user_id,email\n1,2,a@example.org":         "could be the user's id",
	"id,full_name,Почта\n1,A,a@example.org":       "seems to hold addresses",
	"id,full_name,Mail of supervisor\n1,A,":       "seems to hold addresses",
	"id,email,full_name\n1,a@example.org,Zo\xebe": "legacy code page",
	"group,user,role\ng,1,owner":                  "none for the community",
	`[{"kind":"user","id":1}]`:                    "JSON array",
}

func TestAFileWhoseColumnsAreUnclearIsRefusedWhole(t *testing.T) {
	each(t, "", func(t *testing.T, w world) {
		for file, want := range unclear {
			_, err := w.try(file, plain)
			require.ErrorContains(t, err, want, file)
			assert.Equal(t, 400, fault.Status(err))
		}
		_, err := w.try(spellingsOfZoe[0], importer.Options{Columns: []string{"Nmae=-"}})
		require.ErrorContains(t, err, "No column is called")
		require.Empty(t, w.everything())

		says(t, w.run("Номер,Почта,Boss\n1,a@example.org,b@example.org", importer.Options{Columns: []string{"номер=id", "Почта=email", "Boss=-"}}))
		assert.Equal(t, `"a@example.org" null`, w.at("user:1", "email", "boss"))

		const both = "id,email,full_name,community,role\n2,b@example.org,Bo,c,owner"
		says(t, w.run(both, plain), "2 no user", "1? import them as users")
		says(t, w.run(both, importer.Options{As: importer.Users}), "1? makes nobody a member", "1? makes nobody a member")
		assert.Equal(t, 1, w.run(both, plain).Imported)
	})
}

func TestWhatIsNotReadIsReported(t *testing.T) {
	each(t, "", func(t *testing.T, w world) {
		says(t, w.run("1,a@example.org,A,\nid,email,Status,\n2,b@example.org,Suspended,note\n\ncommunity,user,role\nc,2,owner", plain),
			"1? above the header", "2? blocks nobody", "3? Column D has no header", "6? is new")
		assert.Equal(t, `[{"role":"owner","user":"2"}]`, w.at("community:c", "members"))
		says(t, w.run("# people\n"+`{"kind":"user","id":3}`, plain), "1 Invalid JSON")
		assert.Equal(t, `"3"`, w.at("user:3", "id"))
	})
}

func TestAWorkbooksSheetsAreReadTogether(t *testing.T) {
	book := workbook(t, func(book *excelize.File) error {
		return errors.Join(book.MergeCell("Members", "B3", "B5"), book.SetRowVisible("Members", 5, false), book.SetSheetVisible("Old", false),
			book.SetCellHyperLink("People", "C3", "mailto:old@example.org", "External"), book.SetCellFormula("People", "C5", `B5&"@example.org"`))
	},
		"Members", []any{"Community", "User", "Role"}, []any{"c", 1, "owner"}, []any{nil, "b@example.org", "reader"}, []any{nil, 1234567890123, "curator"},
		"People", []any{"id", "email"}, []any{1, "a@example.org"}, []any{2, "b@example.org"}, []any{3}, []any{1234567890123, "d@example.org"}, []any{1.5, "e@example.org"},
		"Communities", []any{"id", "name"}, []any{1, "Physics"},
		"Old", []any{"id", "email"}, []any{9, "z@example.org"})
	each(t, "", func(t *testing.T, w world) {
		says(t, w.run(book, plain), "Members5 hidden", "People5 without its result", "People7 made of an id",
			"Communities0? not read", "Members3? is new", "Old0? hidden", "People3? links to \"old@example.org\"")
		assert.Equal(t, `[{"role":"owner","user":"1"},{"role":"reader","user":"2"}]`, w.at("community:c", "members"))
		assert.Equal(t, `"a@example.org" null missing`, w.at("user:1", "email", "profile")+" "+w.at("user:9"))

		says(t, w.run(book, importer.Options{Sheet: "members", Hidden: true}))
		assert.Contains(t, w.at("community:c", "members"), "1234567890123")
		_, err := w.try(book, importer.Options{Sheet: "Staff"})
		require.ErrorContains(t, err, `"Members", "People"`)
	})
}

func TestImportsSideBySideLoseNothing(t *testing.T) {
	var users strings.Builder
	users.WriteString("id,email\n")
	for i := range 1100 {
		fmt.Fprintf(&users, "%d,u%[1]d@example.org\n", i+1)
	}
	each(t, users.String(), func(t *testing.T, w world) {
		var all sync.WaitGroup
		for i := 1093; i <= 1100; i++ {
			all.Go(func() {
				_, err := w.try(fmt.Sprintf("community,user,role\nnew,%d,reader", i), plain)
				assert.NoError(t, err)
			})
		}
		all.Wait()
		assert.Equal(t, 8, strings.Count(w.at("community:new", "members"), "reader"))
	})
}

func FuzzAFileIsReportedOnOrRefused(f *testing.F) {
	for _, file := range spellingsOfZoe {
		f.Add(file)
	}
	for file := range unclear {
		f.Add(file)
	}
	f.Add("community,user,role,email\nc,1,owner,a@example.org\ngroup,user\ng,1")
	d := &directory.Service{Store: storetest.SQLite(f)}
	f.Fuzz(func(t *testing.T, file string) {
		_, err := world{d, t}.try(file, importer.Options{DryRun: true})
		require.True(t, err == nil || fault.Status(err) != 0, "%v", err)
	})
}

func BenchmarkAWorkbookOfUsers(b *testing.B) {
	content := []any{"Users", []any{"id", "email", "full_name"}}
	for i := range 20_000 {
		content = append(content, []any{i + 1, fmt.Sprintf("user%d@example.org", i), fmt.Sprint("User Number ", i)})
	}
	file, d := []byte(workbook(b, nil, content...)), &directory.Service{Store: storetest.SQLite(b)}
	b.ReportAllocs()
	for b.Loop() {
		report, err := importer.Import(b.Context(), d, file, importer.Options{Memory: 32 << 20, DryRun: true})
		require.NoError(b, err)
		require.Equal(b, 20_000, report.Imported)
	}
}
