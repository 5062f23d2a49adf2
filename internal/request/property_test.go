package request_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

const anyParties = `
wide: &wide
  creator: [user, group, community]
  receiver: [user, group, community, none]
  topic: [record, community, none]
  topic_members_read: true
  actions:
    request-changes: {by: [receiver], from: [submitted], waits_on: creator}
    resubmit: {by: [creator], from: [submitted], waits_on: receiver}
narrow: {<<: *wide, roles: [curator, reader], topic_members_read: false}
joint: {<<: *wide, roles: [owner], topic_members_act: true}
`

// chance makes random changes to a world.
type chance struct {
	*world
	*rand.Rand
	ids []string
	// filtered counts the hits of the desk's filters.
	filtered int
}

func (c *chance) oneOf(choices ...string) string { return choices[c.IntN(len(choices))] }

func (c *chance) user() string { return c.oneOf(users[:6]...) }

func (c *chance) party() string {
	return c.oneOf("user:"+c.user(), "group:editors", "community:physics", "community:physics", "community:phys.ics")
}

func (c *chance) shuffleMembers() {
	role := func() string { return c.oneOf("owner", "manager", "curator", "reader") }
	for _, id := range []string{"physics", "phys.ics"} {
		c.put(fmt.Sprintf(`{"kind":"community","id":%q,"members":[{"user":%q,"role":%q},{"user":%q,"role":%q},{"user":%q,"role":%q},{"group":"editors","role":%q}]}`,
			id, c.user(), role(), c.user(), role(), c.user(), role(), role()))
	}
	c.put(fmt.Sprintf(`{"kind":"group","id":"editors","members":[%q,%q,%q]}`, c.user(), c.user(), c.user()))
	c.put(fmt.Sprintf(`{"kind":"record","id":"paper","owners":[%q]}`, c.user()))
}

func (c *chance) changeRequests() {
	for range 15 {
		in := ask(c.oneOf("wide", "narrow", "joint"), c.oneOf(c.party(), c.party(), c.party(), ""), c.oneOf("record:paper", "community:physics", ""))
		in.CreatedBy, in.Submit, in.Title = ref(c.party()), c.IntN(4) > 0, "Needle"
		c.ids = append(c.ids, c.create("system", in))
		id, err := c.oneOf(c.ids...), error(nil)
		if c.IntN(2) == 0 {
			err = c.try("system", c.oneOf(actions...), id)
		} else {
			err = c.patch("system", id, c.oneOf(`{"reviewers":[{"user":"`+c.user()+`"}]}`, `{"reviewers":[{"group":"editors"}]}`, `{"receiver":{"community":"physics"}}`))
		}
		require.Less(c.t, statusOf(err), 500, "%v", err)
	}
}

// workTheDesk has users try the desk's steps, and checks that only those who may succeed.
func (c *chance) workTheDesk() {
	for range 60 {
		id, name := c.oneOf(c.ids...), c.user()
		r, err := c.Store.Request(c.ctx, id)
		if err != nil || !r.IsOpen() {
			continue
		}
		standing, decider := c.as(name).StandingOn(c.Types.Of(r), r), c.user()
		if !standing.AsReceiver && c.IntN(2) == 0 {
			name, standing = "system", request.Standing{AsReceiver: true, AsCreator: true}
		}
		allowed := standing.AsReceiver
		switch c.IntN(6) {
		case 0, 1:
			err = c.patch(name, id, `{"labels":[`+c.oneOf(`"red"`, `"Red","blue"`, `"blue"`)+`]}`)
		case 2:
			err = c.tryClaim(name, id)
		case 3:
			err = c.patch(name, id, `{"assignees":[{"user":"`+decider+`"}]}`)
		case 4:
			err = c.try(name, "request-changes", id)
		default:
			err, allowed = c.try(name, "resubmit", id), standing.AsCreator
		}
		require.Less(c.t, statusOf(err), 500, "%v", err)
		if !allowed {
			require.Equal(c.t, r, c.stored(id), "%s changed a request", name)
		}
	}
}

func (c *chance) checkAssignees() (assigned int) {
	for _, v := range c.readOneByOne("system") {
		for _, user := range v.Assignees {
			assigned++
			require.True(c.t, !v.IsOpen || c.show(user.ID, v.ID).Permissions.CanAssign, "%s is assigned, but may not decide", user)
		}
	}
	return assigned
}

// waitsOn reports whether a request is in someone's waiting list.
func waitsOn(v request.View) bool {
	_, resubmits := v.Links.Actions["resubmit"]
	return resubmits || v.Permissions.CanActionAccept && *v.WaitingOn == request.ByReceiver
}

// checkDeskFilters compares each filter with what it should leave of a view.
func (c *chance) checkDeskFilters(name string, view request.Search, all []request.View) (shown int) {
	other := ref("user:" + c.user())
	has := func(v request.View, label string) bool {
		return slices.ContainsFunc(v.Labels, func(l string) bool { return strings.EqualFold(l, label) })
	}
	turn := func(v request.View, side request.Party) bool { return v.WaitingOn != nil && *v.WaitingOn == side }
	for _, filter := range []struct {
		assignee, label string
		side            request.Party
	}{{assignee: "me"}, {assignee: "none", label: "blue"}, {assignee: other.String()}, {label: "RED"}, {side: "creator"}, {side: "receiver", assignee: "none"}} {
		var want []string
		red := 0
		for _, v := range all {
			assigned := map[string]bool{"": true, "none": len(v.Assignees) == 0, "me": slices.Contains(v.Assignees, ref("user:"+name)), other.String(): slices.Contains(v.Assignees, other)}
			if !assigned[filter.assignee] || filter.side != "" && !turn(v, filter.side) {
				continue
			}
			if has(v, "red") {
				red++
			}
			if filter.label == "" || has(v, filter.label) {
				want = append(want, v.ID)
			}
		}
		search := request.Search{Scope: view.Scope, Of: view.Of, Q: c.oneOf("", "", "needle"), Assignee: filter.assignee, Labels: strings.Fields(filter.label), WaitingOn: filter.side}
		found, ids := c.find(name, search)
		require.Equal(c.t, want, ids, "%s: %+v", name, search)
		require.Len(c.t, want, found.Total, "%s: %+v", name, search)
		for _, bucket := range found.Aggregations.Label.Buckets {
			if strings.EqualFold(bucket.Key, "red") {
				red -= bucket.DocCount
			}
		}
		require.Zero(c.t, red, "%s: %+v", name, search)
		shown += len(want)
	}
	return shown
}

// readOneByOne returns what a caller may read, newest first.
func (c *chance) readOneByOne(name string) (views []request.View) {
	who := c.as(name)
	for _, id := range slices.Backward(c.ids) {
		r, err := c.Get(c.ctx, who, id)
		if fault.Status(err) != 0 {
			continue
		}
		require.NoError(c.t, err)
		view, err := c.Show(c.ctx, who, r, false)
		require.NoError(c.t, err)
		views = append(views, view)
	}
	return views
}

func (c *chance) checkLists(name string) (shown int) {
	me, physics := ref("user:"+name), ref("community:physics")
	views := map[request.Scope]func(v request.View) bool{
		request.Readable: func(request.View) bool { return true },
		request.Mine:     func(v request.View) bool { return v.Status != "created" && (v.CreatedBy == me || v.Receiver == me) },
		request.Waiting:  waitsOn,
		request.OfRecord: func(v request.View) bool { return v.Topic.ID == "paper" },
	}
	if name == "admin" || c.Directory.Belongs(c.ctx, me, physics, "owner", "manager", "curator") == nil {
		received := func(v request.View) bool { return v.Status != "created" && v.Receiver == physics }
		views[request.OfCommunityAll] = received
		views[request.OfCommunity] = func(v request.View) bool { return received(v) && v.Topic.Kind == "record" }
	}
	readable := c.readOneByOne(name)
	for scope, holds := range views {
		var want []string
		var all []request.View
		counts := map[string]int{}
		for _, v := range readable {
			if holds(v) {
				want, all = append(want, v.ID), append(all, v)
				counts[v.Type]++
				counts[v.Status]++
			}
		}
		search := request.Search{Scope: scope, Of: map[bool]string{true: "paper", false: "physics"}[scope == request.OfRecord]}
		for _, q := range []string{"needle", ""} { // a query takes another path through the tables
			search.Q = q
			found, ids := c.find(name, search)
			require.Equal(c.t, want, ids, "%s: %+v", name, search)
			require.Len(c.t, want, found.Total, "%s: %+v", name, search)
			counted := map[string]int{}
			for _, bucket := range slices.Concat(found.Aggregations.Type.Buckets, found.Aggregations.Status.Buckets) {
				counted[bucket.Key] = bucket.DocCount
			}
			require.Equal(c.t, counts, counted, "%s: %+v", name, search)
		}
		if search.Page = (models.Page{Number: 2, Size: 3}); len(want) > 3 {
			_, ids := c.find(name, search)
			require.Equal(c.t, want[3:min(6, len(want))], ids, "%s: %+v", name, search)
		}
		shown, c.filtered = shown+len(want), c.filtered+c.checkDeskFilters(name, search, all)
	}
	return shown
}

func TestAListShowsAndCountsExactlyWhatMayBeReadOneByOne(t *testing.T) {
	each(t, anyParties, func(t *testing.T, w *world) {
		c, shown, assigned := &chance{world: w, Rand: rand.New(rand.NewPCG(1, 2))}, 0, 0
		c.shuffleMembers()
		for range 4 {
			c.changeRequests()
			c.workTheDesk()
			assigned += c.checkAssignees()
			c.shuffleMembers()
			c.checkAssignees()
			for _, name := range append(users[:6:6], "admin") {
				shown += c.checkLists(name)
			}
		}
		require.Greater(t, min(shown, c.filtered), 500, "the lists were too empty to prove anything")
		require.Greater(t, assigned, 3)
	})
}
