package models

import (
	"context"
	"slices"
	"strconv"
	"strings"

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
	// Terms must all hold; one holds if any of its alternatives does.
	Terms [][]Term
	// Except are pairs of a type and a status that a page leaves out.
	Except []Count
	// Searcher, unless it is nil, finds no request by a name that is hidden from them.
	Searcher *Searcher
}

// Searcher is what lets someone see a restricted topic or receiver.
type Searcher struct {
	// Within are the entities that they belong to.
	Within []notify.Ref
	// Curates are the ids of the communities whose records they see.
	Curates []string
	// Asked are their tokens as receiver or reviewer, who see what its owner brings them.
	Asked []string
}

// Term is a condition: that a column has a value, or that the search words
// hold a run of words.
type Term struct {
	// Column is creator, receiver, topic, type, status, id or number; or "" for Words.
	Column, Value string
	// Words are lower-case letters and digits.
	Words []string
	// Prefix lets the last word be the start of a longer one.
	Prefix bool
	Not    bool
	// Through, unless it is nil, lets the term hold only for requests with one of these tokens.
	Through []string
}

// Count is how many requests of a type have a status.
type Count struct {
	Type, Status string
	N            int
}

// CountRequests counts what a query selects. A type and status may appear twice.
func (s *Store) CountRequests(ctx context.Context, q RequestQuery) ([]Count, error) {
	var tallied, scanned []Count
	if len(q.Terms) == 0 && len(q.Without) == 0 && len(q.Counted) > 0 {
		err := whereGiven(s.read(ctx).Table("tallies"), "topic_kind", q.TopicKind).Where(s.in("token", q.Counted)).
			Select("type, status, CAST(sum(n) AS BIGINT) AS n").Group("type, status").Having("sum(n) > 0").Scan(&tallied).Error
		if err != nil || len(q.Tokens) == 0 {
			return tallied, err
		}
		q.Without, q.Counted = q.Counted, nil
	}
	err := s.matching(ctx, q).Select("g.type, g.status, count(DISTINCT g.number) AS n").Group("g.type, g.status").Scan(&scanned).Error
	return append(tallied, scanned...), err
}

// FindRequests returns a page of what a query selects, among some types and statuses.
func (s *Store) FindRequests(ctx context.Context, q RequestQuery, types, statuses []string, sort string, page Page) ([]Request, error) {
	among := func(query *gorm.DB) *gorm.DB {
		for _, pair := range q.Except {
			if slices.Contains(types, pair.Type) && slices.Contains(statuses, pair.Status) {
				query = query.Where("NOT (g.type = ? AND g.status = ?)", pair.Type, pair.Status)
			}
		}
		if len(statuses) == 1 { // lets an index give the order
			return query.Where(s.in("g.type", types)).Where("g.status = ?", statuses[0])
		}
		return query.Where(s.in("g.type", types)).Where(s.in("g.status", statuses))
	}
	order := s.order(q, sort)
	if len(q.Terms) > 0 {
		return all[Request](among(s.matching(ctx, q)).Select("g.*").Order(order).Offset(page.Offset()).Limit(page.Size))
	}
	const keys = "g.number, g.last_activity_at"
	candidates := among(s.matching(ctx, q))
	if s.postgres {
		// The top of each token's index is enough, however many requests it has.
		top := among(s.narrow(s.read(ctx).Table("grants g"), q)).Where("g.token = t.token").
			Select(keys).Order(order).Limit(page.Offset() + page.Size)
		candidates = s.read(ctx).Table("unnest(?) t(token), LATERAL (?) g", textArray(slices.Concat(q.Counted, q.Tokens)), top)
	}
	numbers := candidates.Select("g.number").Group(keys).Order(order).Offset(page.Offset()).Limit(page.Size)
	return all[Request](s.read(ctx).Table("requests g").Where("g.number IN (?)", numbers).Order(order))
}

// matching selects rows named g: grants where they can answer alone, else requests.
func (s *Store) matching(ctx context.Context, q RequestQuery) *gorm.DB {
	tokens := slices.Concat(q.Counted, q.Tokens)
	if len(q.Terms) == 0 {
		return s.narrow(s.read(ctx).Table("grants g"), q).Where(s.in("g.token", tokens))
	}
	query := s.read(ctx).Table("requests g")
	if !slices.Contains(tokens, TokenAdmin) {
		query = query.Where(s.granted(tokens))
	}
	if q.TopicKind != "" {
		query, q.TopicKind = query.Where("g.topic LIKE ?", q.TopicKind+":%"), ""
	}
	for _, alternatives := range q.Terms {
		conditions := make([]any, len(alternatives))
		for i, term := range alternatives {
			conditions[i] = s.condition(term, q.Searcher)
		}
		query = query.Where(gorm.Expr("(?"+strings.Repeat(" OR ?", len(conditions)-1)+")", conditions...))
	}
	return s.narrow(query, q)
}

func (s *Store) narrow(query *gorm.DB, q RequestQuery) *gorm.DB {
	if len(q.Without) > 0 {
		// The limit keeps this a look-up per row, not a scan of those tokens.
		query = query.Where("(SELECT 1 FROM grants w WHERE w.number = g.number AND ? LIMIT 1) IS NULL", s.in("w.token || ''", q.Without))
	}
	return whereGiven(query, "g.receiver", q.Receiver.String(), "g.topic_kind", q.TopicKind)
}

func (s *Store) granted(tokens []string) clause.Expr {
	return gorm.Expr("EXISTS (SELECT 1 FROM grants a WHERE a.number = g.number AND ?)", s.in("a.token", tokens))
}

// seesNames holds for a request whose topic and receiver a searcher may see.
// It allows nothing that the request package's Viewer refuses.
func (s *Store) seesNames(who *Searcher) clause.Expr {
	curated := make([]string, len(who.Curates))
	for i, id := range who.Curates {
		curated[i] = AliasInCommunity(id)
	}
	// The limit keeps this a look-up per row, not a scan of all that is restricted.
	return gorm.Expr(`(SELECT 1 FROM aliases x WHERE x.name = ? AND x.ref IN (g.topic, g.receiver) AND NOT (?)
		AND NOT EXISTS (SELECT 1 FROM aliases c WHERE c.ref = x.ref AND ?)
		AND NOT (x.ref = g.topic AND ? AND (g.creator = g.topic OR
			EXISTS (SELECT 1 FROM members m WHERE m.owner = g.topic AND m.member = g.creator AND m.role = '')))
		LIMIT 1) IS NULL`,
		AliasRestricted, s.in("x.ref || ''", refTexts(who.Within)), s.in("c.name || ''", curated), s.granted(who.Asked))
}

// position is where a term's words begin among some search words, or 0.
func (s *Store) position(search clause.Expr, t Term) clause.Expr {
	function, words := "instr", " "+strings.Join(t.Words, " ")
	if s.postgres {
		function = "strpos"
	}
	if !t.Prefix {
		words += " "
	}
	return gorm.Expr(function+"(' ' || ? || ' ', ?)", search, words)
}

func (s *Store) condition(t Term, who *Searcher) clause.Expr {
	var holds clause.Expr
	switch {
	case t.Column == "number":
		number, _ := strconv.ParseInt(t.Value, 10, 64) // no request has the number 0
		holds = gorm.Expr("g.number = ?", number)
	case t.Column != "":
		holds = gorm.Expr("? = ?", clause.Column{Table: "g", Name: t.Column}, t.Value)
	case s.postgres:
		words := strings.Join(t.Words, " <-> ")
		if t.Prefix {
			words += ":*"
		}
		holds = gorm.Expr("to_tsvector('simple', g.search) @@ to_tsquery('simple', ?)", words)
	default:
		words := `"` + strings.Join(t.Words, " ") + `"`
		if t.Prefix {
			words += "*"
		}
		holds = gorm.Expr("g.number IN (SELECT rowid FROM request_search WHERE request_search MATCH ?)", words)
	}
	if t.Column == "" && who != nil {
		holds = gorm.Expr("(? AND (? > 0 OR ?))", holds, s.position(gorm.Expr("g.own_search"), t), s.seesNames(who))
	}
	if t.Through != nil {
		holds = gorm.Expr("(? AND ?)", holds, s.granted(t.Through))
	}
	if t.Not {
		return gorm.Expr("NOT (?)", holds)
	}
	return holds
}

func (s *Store) order(q RequestQuery, sort string) clause.OrderBy {
	by := func(sql string, args ...any) clause.OrderBy {
		return clause.OrderBy{Expression: gorm.Expr(sql, args...)}
	}
	switch sort {
	case SortOldest:
		return by("g.number")
	case SortNewestActivity:
		return by("g.last_activity_at DESC, g.number DESC")
	case SortOldestActivity:
		return by("g.last_activity_at, g.number")
	case SortBestMatch:
		// The title comes first in the search words, so an early match is a good one.
		search := gorm.Expr("g.search")
		if q.Searcher != nil {
			search = gorm.Expr("CASE WHEN ? THEN g.search ELSE g.own_search END", s.seesNames(q.Searcher))
		}
		for _, term := range slices.Concat(q.Terms...) {
			if len(term.Words) > 0 && !term.Not {
				return by("nullif(?, 0) NULLS LAST, g.number DESC", s.position(search, term))
			}
		}
	}
	return by("g.number DESC")
}
