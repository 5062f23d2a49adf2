package request_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	openly = `{"kind":"record","id":"x","metadata":{"title":"Zebra genome"},"links":{"self_html":"https://example.org/zebra"},"owners":["creator"]`
	hushed = openly + `,"access":{"record":"restricted"}}`
	cabal  = `{"kind":"community","id":"k","slug":"cabal","metadata":{"title":"Cabal"},"access":{"visibility":"restricted"},` +
		`"members":[{"user":"owner","role":"owner"},{"user":"reader","role":"reader"}]}`
)

// shown returns, in lower case, all that the service answers someone about a request.
func (w *world) shown(name, id string) string {
	w.t.Helper()
	var answers []any
	for _, expand := range []bool{false, true} {
		view, err := w.Show(w.ctx, w.as(name), w.stored(id), expand)
		require.NoError(w.t, err)
		events, _, err := w.Timeline(w.ctx, w.as(name), request.TimelineQuery{Thread: models.Thread{RequestID: id}, Page: everything, Expand: expand})
		require.NoError(w.t, err)
		found, _ := w.find(name, request.Search{Q: "id:" + id, Expand: expand})
		answers = append(answers, view, events, found)
	}
	return strings.ToLower(input.Encode(answers))
}

// knows checks that a word is both shown and found, or neither.
func (w *world) knows(name, id, word string, want bool) {
	w.t.Helper()
	assert.Equal(w.t, want, strings.Contains(w.shown(name, id), word), "%s is shown %q", name, word)
	for q, hit := range map[string]bool{word: want, word[:3]: want, `"` + word + `"`: want, "-" + word: !want} {
		found, ids := w.find(name, request.Search{Q: q})
		assert.Equal(w.t, hit, slices.Contains(ids, id), "%s searches %s", name, q)
		assert.Len(w.t, ids, found.Total)
	}
}

func TestARestrictedTitleIsForThoseWhoHaveAClaimToIt(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(openly + "}")
		access := w.create("stranger", draft(valid("user-access-request", "", "record:x")))
		w.knows("stranger", access, "zebra", true)
		w.put(hushed)
		w.knows("stranger", access, "zebra", false)
		assert.Equal(t, "Restricted record", w.show("stranger", access).Title)
		require.NoError(t, w.patch("stranger", access, `{"title":"Restricted record","description":"For my thesis"}`))
		w.act("stranger", "submit", access)
		require.NoError(t, w.patch("creator", access, `{"title":"About the zebra genome","reviewers":[{"user":"reviewer"}]}`))
		for name, want := range map[string]bool{"stranger": false, "reviewer": false, "creator": true, "admin": true, "system": true} {
			w.knows(name, access, "zebra", want)
			w.knows(name, access, "thesis", true)
		}
		w.act("creator", "accept", access)
		assert.Contains(t, w.shown("stranger", access), "zebra", "they were given access")

		claim := w.create("reader", valid("record-claim", "", "record:x"))
		w.knows("reader", claim, "zebra", false)
		w.knows("clerk", claim, "zebra", true)
		submitted := w.create("creator", ask("community-submission", "community:physics", "record:x"))
		w.knows("grouped", submitted, "zebra", true)

		w.put(strings.Replace(hushed, `["creator"]`, `["coauthor"]`, 1))
		w.knows("creator", submitted, "zebra", false)
		w.knows("grouped", submitted, "zebra", false)
		w.put(strings.Replace(hushed, `["creator"]`, `[],"communities":["physics"]`, 1))
		w.knows("grouped", submitted, "zebra", true)
		w.knows("reader", claim, "zebra", false)

		require.NoError(t, w.Directory.Delete(w.ctx, ref("record:x")))
		w.knows("reader", claim, "zebra", false)
		w.put(openly + "}")
		w.knows("reader", claim, "zebra", true)
	})
}

func TestADraftIsNoWayToReadOrGuessATitle(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(hushed)
		id := w.create("stranger", draft(valid("record-claim", "", "record:x")))
		require.NoError(t, w.patch("stranger", id, `{"topic":{"record":"paper"}}`))
		w.knows("stranger", id, "zebra", false)
		require.NoError(t, w.patch("stranger", id, `{"topic":{"record":"x"}}`))
		for _, guess := range []string{"Zebra genome", "Horse genome"} {
			require.NoError(t, w.patch("stranger", id, fmt.Sprintf(`{"title":%q}`, guess)))
			assert.Equal(t, guess, w.show("stranger", id).Title)
		}

		later := w.titled("Later", "stranger", valid("record-claim", "", "record:paper"))
		for _, q := range []string{"zebra OR horse OR later", "tiger OR horse OR later"} {
			_, ids := w.find("stranger", request.Search{Q: q})
			assert.Equal(t, []string{later, id}, ids, "the order of %q", q)
		}

		w.act("stranger", "delete", id)
		for _, guess := range []string{"Zebra genome", "Horse genome"} {
			open := w.create("stranger", valid("record-claim", "", "record:x"))
			require.NoError(t, w.patch("stranger", open, fmt.Sprintf(`{"title":%q}`, guess)))
			assert.Len(t, w.timeline(open), 1, "%s is logged", guess)
			w.act("stranger", "cancel", open)
		}
	})
}

func TestARestrictedCommunityIsNamedToItsMembersAndInvitees(t *testing.T) {
	each(t, "", func(_ *testing.T, w *world) {
		w.put(cabal)
		joining := w.create("stranger", ask("community-membership-request", "community:k", ""))
		w.knows("stranger", joining, "cabal", false)
		w.knows("owner", joining, "cabal", true)
		w.knows("creator", w.create("creator", ask("community-submission", "community:k", "record:paper")), "cabal", false)
		w.knows("curator", w.create("owner", ask("community-invitation", "user:curator", "community:k")), "cabal", true)
		w.act("owner", "accept", joining)
		w.knows("stranger", joining, "cabal", true)
	})
}

func TestAnAddressIsHiddenUnlessItIsPublic(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		transfer := w.create("creator", draft(ask("ownership-transfer", "user:reader", "record:paper")))
		for visibility, want := range map[string]bool{`"public"`: true, `" Public"`: true, `"restricted"`: false, `null`: false, `true`: false} {
			w.put(`{"kind":"user","id":"reader","email":"reader@example.org","preferences":{"email_visibility":` + visibility + `}}`)
			assert.Equal(t, want, strings.Contains(w.shown("creator", transfer), "reader@"), visibility)
		}
		access := w.create("stranger", valid("user-access-request", "user:creator", "record:paper"))
		require.NoError(t, w.patch("creator", access, `{"reviewers":[{"user":"reviewer"},{"user":"clerk"}]}`))
		w.comment("stranger", access, "", "Please")
		for name, want := range map[string]bool{"stranger": true, "creator": true, "clerk": true, "admin": true, "system": true, "reviewer": false} {
			assert.Equal(t, want, strings.Contains(w.shown(name, access), "stranger@"), name)
		}
		assert.NotContains(t, w.shown("stranger", access), "creator@")
		assert.NotContains(t, w.shown("creator", w.create("stranger", valid("record-claim", "user:creator", "record:paper"))), "stranger@")
	})
}

func TestAGuestsAddressIsForWhoeverDecides(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("system", guestAccess())
		token := tokenIn(w.Links.Guest(link.Pass{RequestID: id, Address: ref("email:guest@example.org")}, link.GuestTerm))
		_, err := w.AddComment(w.ctx, w.guest(token), id, "", request.TextComment("Please"))
		require.NoError(t, err)
		require.NoError(t, w.patch("creator", id, `{"reviewers":[{"user":"reviewer"}]}`))
		for name, want := range map[string]bool{"creator": true, "reviewer": false} {
			assert.Equal(t, want, strings.Contains(w.shown(name, id), "guest@"), name)
			for _, search := range []request.Search{{Q: "created_by.email:guest@example.org"}, {Creator: ref("email:guest@example.org")}} {
				found, _ := w.find(name, search)
				assert.Equal(t, want, found.Total == 1, "%s: %+v", name, search)
			}
		}

		w.put(`{"kind":"user","id":"banned","email":"GUEST@example.org","blocked_at":"2029-01-01"}`)
		_, err = w.Guest(w.ctx, token)
		require.ErrorIs(t, err, auth.ErrBlocked)
	})
}

func TestEntitiesOfAnEarlierVersionAreIndexedAtTheStart(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(openly + "}")
		id := w.create("stranger", valid("record-claim", "", "record:x"))
		unindexed := []models.Entity{{Ref: ref("record:x"), Body: hushed}, {Ref: ref("user:reader"), Body: `{"active":false}`}}
		for i := range 1000 { // more than a page comes before them
			unindexed = append(unindexed, models.Entity{Ref: notify.NewRef("group", fmt.Sprint(i)), Body: "{}"})
		}
		require.NoError(t, w.Store.PutEntities(w.ctx, unindexed))
		require.NoError(t, w.Store.AddSession(w.ctx, &models.Session{ID: "s", Subject: ref("user:reader"), ExpiresAt: w.now.Add(day)}))
		require.NoError(t, w.Regrant(w.ctx))
		w.knows("stranger", id, "zebra", false)
		_, err := w.Store.Session(w.ctx, "s")
		assert.Equal(t, 404, statusOf(err))
	})
}
