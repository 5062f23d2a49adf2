package request

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Scope is a view over requests.
type Scope int

// The views.
const (
	// Readable is everything that the caller may read.
	Readable Scope = iota
	// Mine is what the caller made or received in person.
	Mine
	// Shared is what the caller reads through a group, as a reviewer or as the topic's owner.
	Shared
	// Waiting is what waits on the caller: for their decision, or for the changes that they were asked for.
	Waiting
	// OfCommunity is what a community has received about records or, with [Service.InvenioCommunityView], all but requests to join.
	OfCommunity
	// OfCommunityAll is all that a community has received.
	OfCommunityAll
	// OfRecord is what is about a record.
	OfRecord
)

// membershipRequest is the type that InvenioRDM lists with a community's members, not with its requests.
const membershipRequest = "community-membership-request"

// Sorts lists the orders of a list.
var Sorts = []string{models.SortNewest, models.SortBestMatch, models.SortOldest, models.SortNewestActivity, models.SortOldestActivity}

// Search asks for a page of a view.
type Search struct {
	Scope Scope
	// Of is the id of the view's community or record.
	Of string
	Q  string
	// Types, Statuses and Labels narrow the hits, but not the counts.
	Types, Statuses, Labels []string
	// Assignee is user:ID, me, none or "".
	Assignee                 string
	WaitingOn                Party
	Creator, Receiver, Topic notify.Ref
	IsOpen                   *bool
	Sort                     string
	Page                     models.Page
	Expand                   bool
	// Unread asks how many comments on each hit the caller has not read.
	Unread bool

	// numbers lets a CSV go on after its last batch.
	numbers models.NumberRange
}

// Found is a page of requests, with the counts of the whole view.
type Found struct {
	models.List[View]
	SortBy       string
	Aggregations Aggregations
	// Unread counts unread comments by request id.
	Unread map[string]int
}

// Aggregations count a view's requests.
type Aggregations struct {
	Type   Aggregation `json:"type"`
	Status Aggregation `json:"status"`
	Label  Aggregation `json:"label"`
}

// Aggregation counts requests by one field.
type Aggregation struct {
	Label   string   `json:"label"`
	Buckets []Bucket `json:"buckets"`
}

// Bucket counts the requests that have one value.
type Bucket struct {
	Key        string `json:"key"`
	DocCount   int    `json:"doc_count"`
	Label      string `json:"label"`
	IsSelected bool   `json:"is_selected"`
}

// Find searches a view. It shows and counts only what the caller may read.
func (s *Service) Find(ctx context.Context, who Identity, search Search) (found Found, err error) {
	terms, unlessFound, err := s.parseQuery(ctx, search.Q)
	if err != nil {
		return found, err
	}
	terms, ofCounts := splitTerms(terms)
	query, err := s.query(ctx, who, search, terms)
	if err != nil {
		return found, err
	}
	if err := s.filterByDesk(who, &search, &query); err != nil {
		return found, err
	}
	if found.SortBy, err = sortOf(search); err != nil {
		return found, err
	}
	counts, err := s.Store.CountRequests(ctx, query)
	if err != nil {
		return found, err
	}
	byType, byStatus, byLabel := map[string]int{}, map[string]int{}, newLabelCounts(search.Labels)
	inView := map[models.Count]bool{}
	var types, statuses, labelSets, assigneeSets []string
	for _, count := range counts {
		pair := models.Count{Type: count.Type, Status: count.Status}
		if _, known := inView[pair]; !known {
			if inView[pair] = s.inView(search, pair) && holdsFor(ofCounts, pair); !inView[pair] {
				query.Except = append(query.Except, pair)
			}
		}
		if !inView[pair] {
			continue
		}
		byType[count.Type] += count.N
		byStatus[count.Status] += count.N
		if byLabel.add(count) && selected(search.Types, count.Type) && selected(search.Statuses, count.Status) {
			found.Total += count.N
			types, statuses = append(types, count.Type), append(statuses, count.Status)
			labelSets, assigneeSets = append(labelSets, count.Labels), append(assigneeSets, count.Assignees)
		}
	}
	if len(byType) == 0 && unlessFound != nil {
		return found, unlessFound
	}
	found.Aggregations = Aggregations{
		aggregate("Type", byType, search.Types, func(id string) string { return s.Types.Of(&models.Request{Type: id}).Name }),
		aggregate("Status", byStatus, search.Statuses, Label),
		byLabel.aggregation(),
	}
	if len(search.Labels) > 0 {
		query.LabelSets = distinct(labelSets)
	}
	if !query.Assignee.IsZero() {
		query.AssigneeSets = distinct(assigneeSets)
	}
	var requests []models.Request
	if query.Numbers = search.numbers; search.Page.Offset() < found.Total && search.Page.Size > 0 {
		if requests, err = s.Store.FindRequests(ctx, query, distinct(types), distinct(statuses), found.SortBy, search.Page); err != nil {
			return found, err
		}
	}
	if search.Unread && who.IsUser() && len(requests) > 0 {
		if found.Unread, err = s.Store.CountUnread(ctx, s.unreadQuery(who, requests...)); err != nil {
			return found, err
		}
	}
	found.Rows, err = s.showAll(ctx, who, requests, search.Expand)
	return found, err
}

func selected(chosen []string, value string) bool {
	return len(chosen) == 0 || slices.Contains(chosen, value)
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

func sortOf(search Search) (string, error) {
	switch sort := cmp.Or(search.Sort, models.SortBestMatch); {
	case !slices.Contains(Sorts, sort):
		return "", fault.InvalidField("sort", "%.40q is not one of %s.", sort, strings.Join(Sorts, ", "))
	case sort == models.SortBestMatch && strings.TrimSpace(search.Q) == "":
		return models.SortNewest, nil
	default:
		return sort, nil
	}
}

// inView reports whether requests of a type and status belong in a view.
func (s *Service) inView(search Search, count models.Count) bool {
	r := &models.Request{Type: count.Type, Status: count.Status}
	switch {
	case search.IsOpen != nil && *search.IsOpen != r.IsOpen():
		return false
	case search.Scope == Waiting:
		return slices.Contains(s.Types.Of(r).awaited(), r.Status)
	}
	return r.Status != models.StatusCreated || search.Scope == Readable || search.Scope == OfRecord
}

func aggregate(label string, counts map[string]int, chosen []string, name func(string) string) Aggregation {
	buckets := []Bucket{}
	for key, n := range counts {
		buckets = append(buckets, Bucket{key, n, name(key), slices.Contains(chosen, key)})
	}
	slices.SortFunc(buckets, func(a, b Bucket) int { return cmp.Or(b.DocCount-a.DocCount, strings.Compare(a.Key, b.Key)) })
	return Aggregation{label, buckets}
}

// splitTerms takes out the terms that ask only for a type or a status. The running counts can answer those.
func splitTerms(terms [][]models.Term) (rest [][]models.Term, ofCounts models.Term) {
	var needsRows func(models.Term) bool
	needsRows = func(t models.Term) bool {
		return t.Column != "type" && t.Column != "status" && (t.Group == nil || slices.ContainsFunc(slices.Concat(t.Group...), needsRows))
	}
	for _, alternatives := range terms {
		if slices.ContainsFunc(alternatives, needsRows) {
			rest = append(rest, alternatives)
		} else {
			ofCounts.Group = append(ofCounts.Group, alternatives)
		}
	}
	return rest, ofCounts
}

func holdsFor(t models.Term, count models.Count) bool {
	holds := t.Column == "" || t.Column == "type" && t.Value == count.Type || t.Column == "status" && t.Value == count.Status
	for _, alternatives := range t.Group {
		holds = holds && slices.ContainsFunc(alternatives, func(inner models.Term) bool { return holdsFor(inner, count) })
	}
	return holds != t.Not
}

func (s *Service) query(ctx context.Context, who Identity, search Search, terms [][]models.Term) (q models.RequestQuery, err error) {
	q.Terms = terms
	where := func(column, value string) { q.Terms = append(q.Terms, []models.Term{{Column: column, Value: value}}) }
	for i, ref := range []notify.Ref{search.Creator, search.Receiver, search.Topic} {
		if !ref.IsZero() {
			where([]string{"creator", "receiver", "topic"}[i], ref.String())
		}
	}
	if who.RequestID != "" {
		where("id", who.RequestID)
	}
	needs, own := slices.Sorted(maps.Keys(who.needs)), []string{needOf(who.Ref, "")}
	tokens := prefixed(needs, prefixCreator, prefixReceiver, prefixReviewer, prefixTopic)
	if who.IsSystem() || who.Has(auth.ScopeAdmin) {
		tokens = []string{models.TokenAdmin}
	}
	if err := s.guardSearch(ctx, who, &q, needs); err != nil {
		return q, err
	}
	switch search.Scope {
	case Readable:
	case Mine:
		tokens = prefixed(own, prefixCreator, prefixReceiver)
	case Shared:
		needs = slices.DeleteFunc(needs, func(need string) bool { return need == needStaff || strings.HasPrefix(need, notify.KindCommunity+".") })
		tokens, q.Without = prefixed(needs, prefixCreator, prefixReceiver, prefixReviewer, prefixTopic), prefixed(own, prefixCreator, prefixReceiver)
		tokens = slices.DeleteFunc(tokens, func(token string) bool { return slices.Contains(q.Without, token) })
	case Waiting:
		if who.IsSystem() {
			q.Terms = append(q.Terms, []models.Term{{Column: "receiver"}, {Column: "receiver", Value: notify.System.String()}})
			q.ChangesRequested = new(false)
		} else {
			tokens, q.OnTurn = prefixed(needs, prefixReceiver, prefixCreator), true
		}
	case OfRecord:
		record := notify.NewRef(notify.KindRecord, search.Of)
		_, err = s.Directory.Get(ctx, record)
		where("topic", record.String())
	case OfCommunity, OfCommunityAll:
		if q.Receiver, err = s.curated(ctx, who, search.Of); slices.Contains(tokens, models.TokenAdmin) {
			where("receiver", q.Receiver.String())
		}
		if search.Scope == OfCommunity && s.InvenioCommunityView {
			q.ExceptType = membershipRequest
		} else if search.Scope == OfCommunity {
			q.TopicKind = notify.KindRecord
		}
	}
	q.Counted, q.Tokens = splitCounted(tokens, q.Receiver)
	return q, err
}

// curated returns a community whose queue the caller may see.
func (s *Service) curated(ctx context.Context, who Identity, idOrSlug string) (notify.Ref, error) {
	community, err := s.Directory.Community(ctx, idOrSlug)
	if err == nil && !who.Has(auth.ScopeAdmin) && !who.ActsFor(curators, community) {
		err = fault.Forbidden("Permission denied: only a community's owners, managers and curators see its requests.")
	}
	return community, err
}

// splitCounted picks the tokens whose running counts can be added up: one for
// each community, since a request has one receiver. Where a user has several
// roles, the strongest covers the most. Given a receiver, other communities'
// tokens cannot match, and are dropped.
func splitCounted(tokens []string, receiver notify.Ref) (counted, rest []string) {
	roles := map[string][]string{}
	for _, token := range tokens {
		at := strings.LastIndex(token, ".") + 1
		switch community, role := token[:at], token[at:]; {
		case !models.Tallied(token):
			rest = append(rest, token)
		case receiver.IsZero() || token == models.TokenAdmin || community == prefixReceiver+needOf(receiver, ""):
			roles[community] = append(roles[community], role)
		}
	}
	for community, held := range roles {
		slices.SortFunc(held, func(a, b string) int {
			return cmp.Compare(uint(slices.Index(directory.Roles, a)), uint(slices.Index(directory.Roles, b)))
		})
		counted, rest = append(counted, community+held[0]), append(rest, prefixed(held[1:], community)...)
	}
	return counted, rest
}
