package directory_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func each(t *testing.T, lines string, scenario func(t *testing.T, s *directory.Service)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		s := &directory.Service{Store: store}
		put(t, s, lines)
		scenario(t, s)
	})
}

func put(t *testing.T, s *directory.Service, lines string) {
	t.Helper()
	report, err := s.Import(t.Context(), lines, nil)
	require.NoError(t, err)
	require.Empty(t, report.Errors)
}

// listed spells an answer that should be a list of references.
func listed(refs []notify.Ref, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(refs)
}

func TestAnEntityIsTidiedAndKeepsItsOtherFields(t *testing.T) {
	each(t, `{"kind":"user","id":7.0,"email":" Ada@Example.org ","orcid":12345678901234567890}`, func(t *testing.T, s *directory.Service) {
		ctx, ada := t.Context(), notify.User("7")
		body, err := s.Get(ctx, ada)
		require.NoError(t, err)
		assert.Equal(t, `{"email":"Ada@Example.org","id":"7","orcid":12345678901234567890,"preferences":{"notifications":{"enabled":true}}}`, input.Encode(body))
		assert.Equal(t, "[user:7]", listed(s.UsersByEmail(ctx, "ADA@example.org")))

		_, err = s.Put(ctx, ada, notify.Object{"email": "new@example.org"})
		require.NoError(t, err)
		assert.Equal(t, "[]", listed(s.UsersByEmail(ctx, "ada@example.org")))

		s.OnDelete = append(s.OnDelete, func(context.Context, notify.Ref) error { return fault.Conflict("In use.") })
		require.ErrorContains(t, s.Delete(ctx, ada), "In use.")
		assert.Equal(t, "[user:7]", listed(s.UsersByEmail(ctx, "new@example.org")))

		s.OnDelete = nil
		require.NoError(t, s.Delete(ctx, ada))
		assert.True(t, fault.IsNotFound(s.Delete(ctx, ada)))
		assert.Equal(t, "[]", listed(s.UsersByEmail(ctx, "new@example.org")))
		expanded, err := s.Expand(ctx, ada)
		require.NoError(t, err)
		assert.Equal(t, "Deleted user", directory.NameOf(expanded[ada]))
		_, err = s.Resolve(ctx, ada)
		require.ErrorIs(t, err, notify.ErrUnknown)
	})
}

func TestMembersCountDirectlyAndThroughGroups(t *testing.T) {
	each(t, `{"kind":"group","id":"g","members":[2,"3",{"user":4},2]}
		{"kind":"community","id":"c","slug":"physics","members":[{"user":1,"role":"Owner"},{"user":3,"role":"reader"},{"group":"g","role":"curator"}]}`,
		func(t *testing.T, s *directory.Service) {
			ctx := t.Context()
			community, err := s.Community(ctx, "physics")
			require.NoError(t, err)
			assert.Equal(t, "[user:1 user:2 user:3]", listed(s.Store.Users(ctx, community, nil, notify.Ref{}, 3)))
			assert.Equal(t, "[user:3 user:4]", listed(s.Store.Users(ctx, community, nil, notify.User("2"), 3)))
			assert.Equal(t, "[user:1 user:3]", listed(s.Store.Users(ctx, community, []string{"owner", "reader"}, notify.Ref{}, 9)))
			require.NoError(t, s.Belongs(ctx, notify.User("4"), community, "curator"))

			require.NoError(t, s.Join(ctx, community, notify.User("1"), "reader"))
			assert.Equal(t, 403, fault.Status(s.Belongs(ctx, notify.User("1"), community, "owner")))
			require.NoError(t, s.Delete(ctx, notify.NewRef("group", "g")))
			assert.Equal(t, "[user:1 user:3]", listed(s.Store.Users(ctx, community, nil, notify.Ref{}, 9)))

			communities, err := s.Store.EntitiesOfKind(ctx, "community", models.Page{Number: 1, Size: 9})
			require.NoError(t, err)
			assert.Equal(t, 1, communities.Total)
		})
}

func TestARecordIsFoundByDOIPageAndParent(t *testing.T) {
	each(t, `{"kind":"record","id":"a","doi":"doi:10.5555/AB","parent":7,"links":{"self_html":"https://repo.example/records/a"}}
		{"kind":"record","id":"b","parent":{"id":"7"}}
		{"kind":"record","id":"c"}`, func(t *testing.T, s *directory.Service) {
		for location, want := range map[string]string{
			"https://doi.org/10.5555/ab": "[record:a]", "http://REPO.example:80/records/a/#files": "[record:a]",
			"https://repo.example/records/A": "[]", "": "[]", "10.5555/a\x00": "[]", "https://repo.example/%00?\xff": "[]",
		} {
			assert.Equal(t, want, listed(s.RecordsAt(t.Context(), location)), location)
		}
		assert.Equal(t, "[record:a record:b]", listed(s.Versions(t.Context(), notify.NewRef("record", "b"))))
		assert.Equal(t, "[record:c]", listed(s.Versions(t.Context(), notify.NewRef("record", "c"))))
	})
}

func TestAnImportReportsBadLinesByNumberAndGoesOn(t *testing.T) {
	bad := [][2]string{
		{`{"kind":"user","id":1`, "ends too early"},
		{`{"kind":"book","id":1}`, `kind: "book"`},
		{`null`, "kind:"},
		{`{"kind":"user"}`, "id: An id is required"},
		{`{"kind":"user","id":"system"}`, "reserved"},
		{`{"kind":"user","id":1,"name":"\u0000"}`, "It holds a NUL"},
		{`{"kind":"user","id":1,"email":"Ada <ada@example.org>"}`, "email:"},
		{`{"kind":"user","id":1,"preferences":{"timezone":"Mars/Base"}}`, "preferences.timezone:"},
		{`{"kind":"user","id":1,"preferences":{"notifications":{"enabled":"no"}}}`, "true or false"},
		{`{"kind":"group","id":1,"members":"1,2"}`, "members: Expected an array"},
		{`{"kind":"record","id":1,"owners":[1,null]}`, "owners.1:"},
		{`{"kind":"record","id":1,"doi":"soon"}`, "doi:"},
		{`{"kind":"community","id":1,"members":[1]}`, "one user or one group"},
		{`{"kind":"community","id":1,"members":[{"user":1,"role":"a.b"}]}`, "expected a role"},
		{`{"kind":"community","id":1,"slug":"` + strings.Repeat("x", 3000) + `"}`, "slug:"},
	}
	each(t, "", func(t *testing.T, s *directory.Service) {
		var text strings.Builder
		for _, c := range bad {
			text.WriteString(c[0] + "\r\n\r\n")
		}
		for i := range 1200 {
			fmt.Fprintf(&text, "\ufeff"+`{"kind":"user","id":%d,"username":"u%d"}`+"\n", i/2, i)
		}
		var progress []int
		report, err := s.Import(t.Context(), text.String(), func(r directory.ImportReport) { progress = append(progress, r.Imported) })
		require.NoError(t, err)
		assert.Equal(t, []int{1000, 1200}, progress)
		require.Len(t, report.Errors, len(bad))
		for i, c := range bad {
			assert.Equal(t, 2*i+1, report.Errors[i].Line)
			assert.Contains(t, report.Errors[i].Message, c[1])
			assert.NotContains(t, strings.ToLower(report.Errors[i].Message), "line 1")
		}
		last, err := s.Get(t.Context(), notify.User("599"))
		require.NoError(t, err)
		assert.Equal(t, "u1199", last["username"], "the later line wins")

		_, err = s.Import(t.Context(), ` [{"kind":"user","id":1}]`, nil)
		require.ErrorContains(t, err, "JSON Lines")
	})
}

var dois = map[string]string{
	" 10.5555/Ab.C ": "10.5555/ab.c", "DOI: 10.5555/x": "10.5555/x", "info:doi/10.5555/x": "10.5555/x", "doi:10.5555%2Fx": "10.5555/x",
	"https://dx.doi.org/10.5555%2FA%3Cb%3E?via=mail#top": "10.5555/a<b>", "doi.org/10.5555/x/": "10.5555/x", "10.5555/a#b": "10.5555/a#b",
	"https://repo.example/10.5555/x": "", "https://doi.org/10.5555/?x": "", "https://doi.org/10.5555/%00": "", "10.5555": "", "10.5555//": "",
}

func TestEverySpellingOfADOIIsOne(t *testing.T) {
	for spelled, want := range dois {
		assert.Equal(t, want, directory.NormalDOI(spelled), spelled)
	}
}

func FuzzANormalDOIIsStorableAndStaysAsItIs(f *testing.F) {
	for spelled := range dois {
		f.Add(spelled)
	}
	f.Fuzz(func(t *testing.T, text string) {
		doi := directory.NormalDOI(text)
		require.Equal(t, doi, directory.NormalDOI(doi))
		for _, name := range []string{doi, directory.NormalPage(text)} {
			require.Equal(t, name, input.Storable(name, len(name)))
		}
	})
}
