package directory_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

func TestANearMissIsUsedOrReportedAndRefusesNothing(t *testing.T) {
	each(t, "", func(t *testing.T, s *directory.Service) {
		s.DeclaredRoles = []string{"readers"}
		for _, c := range []struct{ kind, body, path, want, warning string }{
			{"user", `{"Email":" a@example.org"}`, "email", `"a@example.org"`, `"Email" is read as email`},
			{"user", `{"Email":" a@example.org"}`, "Email", `" a@example.org"`, `"Email" is read as email`},
			{"user", `{"e-mail":"a@example.org","mail":"b@example.org"}`, "email", `"a@example.org"`, `"e-mail" is read as email`},
			{"user", `{"Email":"b@example.org","email":"a@example.org"}`, "email", `"a@example.org"`, "email is given too"},
			{"user", `{"EMAIL":"none"}`, "email", "null", "is not a mail address"},
			{"user", `{"emial":"a@example.org"}`, "email", "null", "If it means email"},
			{"user", `{"profile.full_name":"Ada"}`, "profile", `{"full_name":"Ada"}`, "is read as"},
			{"user", `{"full_name":"Ada","profile":"a page"}`, "profile", `"a page"`, "profile is not an object"},
			{"user", `{"Preferences":{"Notifications":{"Enabled":false}}}`, "preferences.notifications.enabled", "false", "is read as"},
			{"user", `{"isActive":false}`, "active", "false", "is read as active"},
			{"user", `{"blocked":true}`, "blocked_at", "null", "If it means blocked_at"},
			{"user", `{"email":"a@example.org","mail":"Box 7","blocked":false,"shoe":42,"links":{"avatar":"x"}}`, "shoe", "42", ""},
			{"record", `{"Owners":[1,{"User":2}]}`, "owners", `["1","2"]`, "is read as owners"},
			{"record", `{"Owners":"The library"}`, "owners", "null", "Expected an array"},
			{"record", `{"pids":{"doi":{"identifier":"10.1/x","provider":"p"}}}`, "doi", `"10.1/x"`, "is read as doi"},
			{"record", `{"owner":"1"}`, "owners", "null", "If it means owners"},
			{"record", `{"Access":{"Record":"restricted"}}`, "access", `{"record":"restricted"}`, "is read as access.record"},
			{"record", `{"acess":{"record":"restricted"}}`, "access", "null", "If it means access"},
			{"record", `{"Access":"restricted"}`, "access", "null", "If it means access"},
			{"record", `{"access":"embargoed"}`, "access", `"embargoed"`, "hides nothing"},
			{"record", `{"communities":"c"}`, "communities", `"c"`, "not a list"},
			{"community", `{"members":[{"user":1,"role":"Curators"}]}`, "members", `[{"role":"curator","user":"1"}]`, "is read as curator"},
			{"community", `{"Members":[{"User":1,"Role":"Curator"}]}`, "members", `[{"role":"curator","user":"1"}]`, "is read as members"},
			{"community", `{"members":[{"user":1,"role":"curater"}]}`, "members", `[{"role":"curater","user":"1"}]`, "is none of owner"},
			{"community", `{"members":[{"user":1,"role":"readers"}]}`, "members", `[{"role":"readers","user":"1"}]`, ""},
		} {
			ref := notify.NewRef(c.kind, "x")
			body, err := input.Object(c.body)
			require.NoError(t, err)
			answer, err := s.Put(t.Context(), ref, body)
			require.NoError(t, err, c.body)
			stored, err := s.Get(t.Context(), ref)
			require.NoError(t, err)
			assert.Equal(t, c.want, input.Encode(notify.Lookup(stored, c.path)), c.body)
			assert.NotContains(t, stored, "_warnings")
			assert.Equal(t, c.warning == "", answer["_warnings"] == nil, "%s: %v", c.body, answer["_warnings"])
			assert.Contains(t, fmt.Sprint(answer["_warnings"]), c.warning, c.body)

			line := fmt.Sprintf(`{"kind":%q,"id":"x",%s`+"\n", c.kind, c.body[1:])
			report, err := s.Import(t.Context(), line+line, nil)
			require.NoError(t, err)
			again, err := s.Get(t.Context(), ref)
			require.NoError(t, err)
			assert.Equal(t, stored, again)
			if c.warning != "" {
				require.Len(t, report.Warnings, 1, c.body)
				assert.Contains(t, report.Warnings[0].Message, c.warning)
				assert.Equal(t, []int{1, 2}, []int{report.Warnings[0].Line, report.Warnings[0].Count})
			}
		}
		assert.True(t, directory.Restricted(notify.Object{"access": "Restricted"}))
		assert.True(t, directory.Blocked(notify.Object{"active": "No"}))
	})
}
