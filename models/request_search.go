package models

import (
	"context"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// The orders of a request list.
const (
	SortNewest         = "newest"
	SortOldest         = "oldest"
	SortNewestActivity = "newestactivity"
	SortOldestActivity = "oldestactivity"
	SortBestMatch      = "bestmatch"
)

// RequestQuery selects the requests that have one of some grant tokens.
type RequestQuery struct {
	// Counted are tallied tokens of which no request has two. If Receiver is
	// set, they are its tokens.
	Counted []string
	Tokens  []string
	// Without drops the requests that have one of these tokens.
	Without   []string
	Receiver  notify.Ref
	TopicKind string
	// ExceptType is a type to leave out, from the counts too.
	ExceptType string
	// Statuses, unless it is nil, are the only ones to look at.
	Statuses []string
	DeskFilter
	// Terms must all hold; one holds if any of its alternatives does.
	Terms [][]Term
	// Except are pairs of a type and a status that a page leaves out.
	Except []Count
	// Searcher, unless it is nil, finds no request by a name that is hidden from them.
	Searcher *Searcher
	// Numbers narrows a page, but not the counts.
	Numbers NumberRange

	// few, unless it is nil, has the numbers of all the candidates.
	few []string
}

// NumberRange bounds requests' numbers. A zero bound is open.
type NumberRange struct{ Above, Below int64 }

// Count is how many requests of a type have a status, and a set of labels.
type Count struct {
	Type, Status string
	// Labels and Assignees are JSON arrays. Assignees is "" unless the query names an assignee.
	Labels, Assignees string
	N                 int
}

// CountRequests counts what a query selects. A type and status may appear many times.
func (s *Store) CountRequests(ctx context.Context, q RequestQuery) ([]Count, error) {
	var tallied, scanned []Count
	by := "g.type, g.status, g.labels"
	if !q.Assignee.IsZero() {
		by += ", g.assignees"
	}
	if len(q.Terms) == 0 && len(q.Without) == 0 && len(q.Counted) > 0 {
		cells := s.narrow(s.read(ctx).Table("tallies g"), RequestQuery{TopicKind: q.TopicKind, ExceptType: q.ExceptType, Statuses: q.Statuses, DeskFilter: q.DeskFilter})
		err := cells.Where(q.onTurn("g", s.in("g.token", q.Counted))).
			Select(by + ", CAST(sum(n) AS BIGINT) AS n").Group(by).Having("sum(n) > 0").Scan(&tallied).Error
		if err != nil || len(q.Tokens) == 0 {
			return tallied, err
		}
		q.Without, q.Counted = q.Counted, nil
	}
	err := s.planned(ctx, q, func(ctx context.Context, q RequestQuery) error {
		return s.matching(ctx, q).Select(by + ", count(DISTINCT g.number) AS n").Group(by).Scan(&scanned).Error
	})
	return append(tallied, scanned...), err
}

// FindRequests returns a page of what a query selects, among some types and statuses.
func (s *Store) FindRequests(ctx context.Context, q RequestQuery, types, statuses []string, sort string, page Page) (found []Request, err error) {
	among := func(query *gorm.DB) *gorm.DB {
		for _, pair := range q.Except {
			if slices.Contains(types, pair.Type) && slices.Contains(statuses, pair.Status) {
				query = query.Where("NOT (g.type = ? AND g.status = ?)", pair.Type, pair.Status)
			}
		}
		if query = s.amongSets(query, q.DeskFilter); len(statuses) == 1 { // lets an index give the order
			return query.Where(s.in("g.type", types)).Where("g.status = ?", statuses[0])
		}
		return query.Where(s.in("g.type", types)).Where(s.in("g.status", statuses))
	}
	if len(q.Terms) > 0 {
		err := s.planned(ctx, q, func(ctx context.Context, q RequestQuery) error {
			return among(s.matching(ctx, q)).Select("g.*").Order(s.orderOfMatches(q, sort)).Offset(page.Offset()).Limit(page.Size).Find(&found).Error
		})
		return found, err
	}
	if q.selective() { // whether to use its index depends on how rare the label or the assignee is
		err = s.customPlanned(ctx, func(ctx context.Context) error { return s.pageOfGrants(ctx, q, among, sort, page).Find(&found).Error })
		return found, err
	}
	return all[Request](s.pageOfGrants(ctx, q, among, sort, page))
}

func (s *Store) pageOfGrants(ctx context.Context, q RequestQuery, among func(*gorm.DB) *gorm.DB, sort string, page Page) *gorm.DB {
	const keys, manyQueues = "g.number, g.last_activity_at", 4
	order, needed := orderOf(sort), page.Offset()+page.Size
	// The top of each token's index is enough, however many requests it has.
	tops := func(tokens []string, n int, within ...clause.Expression) *gorm.DB {
		top := among(s.narrow(s.read(ctx).Table("grants g"), q)).Where(q.onTurn("g", gorm.Expr("g.token = t.token")))
		for _, condition := range within {
			top = top.Where(condition)
		}
		return s.read(ctx).Table("unnest(?) t(token), LATERAL (?) g", textArray(tokens), top.Select(keys).Order(order).Limit(n))
	}
	var candidates *gorm.DB
	column, notAfter := boundOf(sort)
	switch tokens := slices.Concat(q.Counted, q.Tokens); {
	case !s.postgres:
		candidates = among(s.matching(ctx, q))
	case len(q.Counted) < manyQueues, q.selective() && column != "g.number": // no index has labels by activity
		candidates = tops(tokens, needed)
	default:
		// The page cannot end later than it would among the first few of each queue. That spares reading a whole page of each.
		last := tops(q.Counted, (2*needed-1)/len(q.Counted)+1).Select(column).Group(keys).Order(order).Offset(needed - 1).Limit(1)
		candidates = tops(tokens, needed, gorm.Expr(column+notAfter, last))
	}
	numbers := candidates.Select("g.number").Group(keys).Order(order).Offset(page.Offset()).Limit(page.Size)
	return s.read(ctx).Table("requests g").Where("g.number IN (?)", numbers).Order(order)
}

// byKeys reports whether a query's terms only name parties or requests, as a view's do.
func (q RequestQuery) byKeys() bool {
	return !slices.ContainsFunc(slices.Concat(q.Terms...), func(t Term) bool {
		return !slices.Contains([]string{"creator", "receiver", "topic", "id"}, t.Column)
	})
}

// planned has Postgres plan a search for its own values. A plan that
// it has kept for rare words can take minutes for a common one.
func (s *Store) planned(ctx context.Context, q RequestQuery, search func(context.Context, RequestQuery) error) error {
	if !s.postgres || q.byKeys() {
		return search(ctx, q)
	}
	return s.customPlanned(ctx, func(ctx context.Context) (err error) {
		if q.few, err = s.fewCandidates(ctx, q); err != nil {
			return err
		}
		return search(ctx, q)
	})
}

func (s *Store) customPlanned(ctx context.Context, search func(context.Context) error) error {
	if !s.postgres {
		return search(ctx)
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := s.read(ctx).Exec("SET LOCAL plan_cache_mode = force_custom_plan").Error; err != nil {
			return err
		}
		return search(ctx)
	})
}

// fewCandidates returns the numbers of the requests that have a search's words, or nil
// if they are many. Postgres overrates a rare word, and would read all of the searcher's grants for it.
func (s *Store) fewCandidates(ctx context.Context, q RequestQuery) ([]string, error) {
	const few = 1000
	conditions := s.conditionsOf(s.candidatesOf(Term{Group: q.Terms}, q.Searcher))
	if len(conditions) == 0 || !slices.ContainsFunc(slices.Concat(q.Terms...), Term.readsWords) {
		return nil, nil
	}
	numbers, err := scan[[]string](s.read(ctx).Raw(
		"WITH found AS MATERIALIZED (SELECT g.number FROM requests g WHERE ?) SELECT CAST(number AS TEXT) FROM found LIMIT ?", joined("AND", conditions), few+1))
	if len(numbers) > few {
		return nil, err
	}
	return append([]string{}, numbers...), err
}

// matching selects rows named g: grants where they can answer alone, else requests.
func (s *Store) matching(ctx context.Context, q RequestQuery) *gorm.DB {
	tokens := slices.Concat(q.Counted, q.Tokens)
	if len(q.Terms) == 0 {
		return s.narrow(s.read(ctx).Table("grants g"), q).Where(q.onTurn("g", s.in("g.token", tokens)))
	}
	query := s.read(ctx).Table("requests g")
	// Indexes find the candidates. Their words, as far as the searcher may see them, decide.
	candidates, readable := s.conditionsOf(s.candidatesOf(Term{Group: q.Terms}, q.Searcher)), s.granted(q.DeskFilter, tokens)
	if q.few != nil {
		candidates, readable = []clause.Expr{gorm.Expr("g.number = ANY(CAST(CAST(? AS TEXT[]) AS BIGINT[]))", textArray(q.few))}, s.hasTokenFor(q.DeskFilter, tokens)
	}
	if !slices.Contains(tokens, TokenAdmin) {
		query = query.Where(readable)
	}
	if q.TopicKind != "" {
		query, q.TopicKind = query.Where("g.topic LIKE ?", q.TopicKind+":%"), ""
	}
	for _, condition := range candidates {
		query = query.Where(condition)
	}
	if query = s.narrow(query, q); s.postgres && !q.byKeys() {
		// The offset has the candidates found first. Otherwise Postgres may test every
		// request in turn to spare a sort, or choose its join by the cost of the words.
		query = s.read(ctx).Table("(? OFFSET 0) g", query.Select("g.*"))
	}
	withWords := slices.DeleteFunc(slices.Clone(q.Terms), func(alternatives []Term) bool { return !slices.ContainsFunc(alternatives, Term.readsWords) })
	if len(withWords) > 0 {
		query = query.Where(s.overWords(s.condition(Term{Group: withWords}, q.Searcher), q.Searcher))
	}
	return query
}

func (s *Store) narrow(query *gorm.DB, q RequestQuery) *gorm.DB {
	if q.Numbers.Above > 0 {
		query = query.Where("g.number > ?", q.Numbers.Above)
	}
	if q.Numbers.Below > 0 {
		query = query.Where("g.number < ?", q.Numbers.Below)
	}
	if len(q.Without) > 0 {
		query = query.Where("NOT (?)", s.hasTokenFor(q.DeskFilter, q.Without))
	}
	if q.Statuses != nil {
		query = query.Where(s.in("g.status", q.Statuses))
	}
	if q.ExceptType != "" {
		query = query.Where("g.type <> ?", q.ExceptType)
	}
	return whereGiven(s.atDesk(query, q.DeskFilter), "g.receiver", q.Receiver.String(), "g.topic_kind", q.TopicKind)
}

func (s *Store) granted(f DeskFilter, tokens []string) clause.Expr {
	return gorm.Expr("EXISTS (SELECT 1 FROM grants a WHERE a.number = g.number AND ?)", f.onTurn("a", s.in("a.token", tokens)))
}

func (s *Store) hasToken(tokens []string) clause.Expr { return s.hasTokenFor(DeskFilter{}, tokens) }

// hasTokenFor is [Store.granted] with a limit that keeps it a look-up per row, not a scan of those tokens.
func (s *Store) hasTokenFor(f DeskFilter, tokens []string) clause.Expr {
	return gorm.Expr("(SELECT 1 FROM grants w WHERE w.number = g.number AND ? LIMIT 1) IS NOT NULL", f.onTurn("w", s.in("w.token || ''", tokens)))
}

// RequestsOfGuest reads the newest requests that a guest made or received, among those with one of some tokens. It leaves their texts out.
func (s *Store) RequestsOfGuest(ctx context.Context, guest notify.Ref, tokens []string, limit int) ([]Request, error) {
	return all[Request](s.read(ctx).Table("requests g").Select("id, type, status, creator, receiver, topic, reviewers, invited, exempt").
		Where("g.creator = ? OR g.receiver = ?", guest, guest).Where(s.hasToken(tokens)).Order("g.number + 0 DESC").Limit(limit))
}

func orderOf(sort string) string {
	switch sort {
	case SortOldest:
		return "g.number"
	case SortNewestActivity:
		return "g.last_activity_at DESC, g.number DESC"
	case SortOldestActivity:
		return "g.last_activity_at, g.number"
	}
	return "g.number DESC"
}

// boundOf returns an order's first column, and the condition that it comes no later than a value, which may be null.
func boundOf(sort string) (column, notAfter string) {
	switch sort {
	case SortOldest:
		return "g.number", " <= coalesce((?), 9223372036854775807)"
	case SortNewestActivity:
		return "g.last_activity_at", " >= coalesce((?), '-infinity')"
	case SortOldestActivity:
		return "g.last_activity_at", " <= coalesce((?), 'infinity')"
	}
	return "g.number", " >= coalesce((?), 0)"
}

func (s *Store) orderOfMatches(q RequestQuery, sort string) clause.OrderBy {
	order := gorm.Expr(orderOf(sort))
	if whole := (Term{Group: q.Terms}); sort == SortBestMatch && whole.readsWords() {
		order = gorm.Expr("? NULLS LAST, ?", s.overWords(s.rank(whole, q.Searcher), q.Searcher), order)
	}
	return clause.OrderBy{Expression: order}
}

// rank is 0 for the best matches. Otherwise it is the position of the first
// words asked for: the title comes first, so an early match is a good one.
func (s *Store) rank(t Term, who *Searcher) clause.Expr {
	best, position, placed := []clause.Expr{gorm.Expr("1 = 0")}, gorm.Expr("0"), false
	for _, term := range t.wanted() {
		if term.Best {
			best = append(best, s.condition(term, who))
		} else if len(term.Words) > 0 && !placed {
			position, placed = s.position(term), true
		}
	}
	return gorm.Expr("CASE WHEN ? THEN 0 ELSE nullif(?, 0) END", joined("OR", best), position)
}
