package models

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// The columns of a [Term] that are not the table's own.
const (
	// ColumnToken holds if the request has the value among its grant tokens.
	ColumnToken = "token"
	// ColumnReplier is who wrote the latest comment.
	ColumnReplier = "replier"
)

// Term is a condition: that a column has a value, that the search words hold a
// run of words, or that a group of terms holds.
type Term struct {
	// Column is creator, receiver, topic, type, status, id, number, revision, locked, [ColumnToken] or
	// [ColumnReplier]; payload, of whose JSON Value is a piece; a time's column; or "" for Words or Group.
	Column, Value string
	// From and Until bound a time's column, which may equal From. A zero bound is open.
	From, Until time.Time
	// Words are folded letters and digits.
	Words []string
	// Prefix lets the last word be the start of a longer one.
	Prefix bool
	Part   SearchPart
	// Group is like [RequestQuery.Terms].
	Group [][]Term
	Not   bool
	// Among, unless it is nil, lets a column's term hold only for the requests with these ids.
	Among []string
	// IfTopicSeen lets a column's term hold only where the searcher may see the topic.
	IfTopicSeen bool
	// Best ranks the requests for which the term holds first.
	Best bool
}

func (t Term) readsWords() bool {
	return len(t.Words) > 0 || slices.ContainsFunc(slices.Concat(t.Group...), Term.readsWords)
}

// wanted returns the single terms that a request is meant to match.
func (t Term) wanted() (terms []Term) {
	switch {
	case t.Not:
		return nil
	case t.Group == nil:
		return []Term{t}
	}
	for _, inner := range slices.Concat(t.Group...) {
		terms = append(terms, inner.wanted()...)
	}
	return terms
}

// condition says exactly whether a term holds. One that reads words must be within [Store.overWords].
func (s *Store) condition(t Term, who *Searcher) (holds clause.Expr) {
	switch {
	case t.Group != nil:
		all := make([]clause.Expr, len(t.Group))
		for i, alternatives := range t.Group {
			some := make([]clause.Expr, len(alternatives))
			for j, inner := range alternatives {
				some[j] = s.condition(inner, who)
			}
			all[i] = joined("OR", some)
		}
		holds = joined("AND", all)
	case t.Column == "":
		holds = gorm.Expr("? > 0", s.position(t))
	default:
		holds = s.columnCondition(t)
	}
	if t.Among != nil {
		holds = gorm.Expr("(? AND ?)", holds, s.in("g.id", t.Among))
	}
	if t.IfTopicSeen && who != nil {
		holds = gorm.Expr("(? AND ?)", holds, s.sees(who, "g.topic"))
	}
	if t.Not {
		return gorm.Expr("NOT (?)", holds)
	}
	return holds
}

func (s *Store) columnCondition(t Term) clause.Expr {
	column := clause.Column{Table: "g", Name: t.Column}
	switch t.Column {
	case "number", "revision":
		number, _ := strconv.ParseInt(t.Value, 10, 64) // neither is ever 0
		return gorm.Expr("? = CAST(? AS BIGINT)", column, number)
	case "locked":
		return gorm.Expr("g.locked = ?", t.Value == "true")
	case "payload":
		return gorm.Expr("? > 0", s.find(gorm.Expr("g.payload"), t.Value))
	case ColumnToken:
		return gorm.Expr("g.number IN (SELECT number FROM grants WHERE token = ?)", t.Value)
	case ColumnReplier:
		return gorm.Expr("g.last_reply_id IN (SELECT id FROM timeline_events WHERE creator = ?)", t.Value)
	case "created_at", "updated_at", "expires_at", "last_activity_at":
		bounds := []clause.Expr{gorm.Expr("? IS NOT NULL", column)}
		if !t.From.IsZero() {
			bounds = append(bounds, gorm.Expr("? >= ?", column, utc(t.From)))
		}
		if !t.Until.IsZero() {
			bounds = append(bounds, gorm.Expr("? < ?", column, utc(t.Until)))
		}
		return joined("AND", bounds)
	}
	return gorm.Expr("? = ?", column, t.Value)
}

// joined puts AND or OR between one or more conditions.
func joined(operator string, conditions []clause.Expr) clause.Expr {
	if len(conditions) == 1 {
		return conditions[0]
	}
	args := make([]any, len(conditions))
	for i, condition := range conditions {
		args[i] = condition
	}
	return gorm.Expr("(?"+strings.Repeat(" "+operator+" ?", len(args)-1)+")", args...)
}
