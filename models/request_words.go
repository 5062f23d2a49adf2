package models

import (
	"cmp"
	"context"
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"modernc.org/sqlite"

	"github.com/docket-project/docket/notify"
)

// SearchPart is a part of a request's search words.
type SearchPart int

// The parts, in the order in which they are stored and ranked.
const (
	PartAny SearchPart = iota
	PartTitle
	PartTopic
	PartCreator
	PartReceiver
	// PartOther is what every reader may know, such as the topic's id.
	PartOther
	PartDescription
	// PartEarlier is all the words of a request that an earlier version indexed, which have no parts.
	PartEarlier
)

// SearchWords are what a request is found by. They are kept in parts, since
// each party may be hidden by itself. A part is words and commas, with spaces between them.
type SearchWords struct {
	Title, Topic, Creator, Receiver, Other, Description string
}

// String returns the words as [Request.Search] holds them.
func (w SearchWords) String() string {
	return strings.Join([]string{w.Title, w.Topic, w.Creator, w.Receiver, w.Other, w.Description}, " | ")
}

// SQLite lacks Postgres's split_part.
func init() {
	sqlite.MustRegisterDeterministicScalarFunction("split_part", 3, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		text, _ := args[0].(string)
		separator, _ := args[1].(string)
		place, _ := args[2].(int64)
		if parts := strings.Split(text, separator); place >= 1 && place <= int64(len(parts)) {
			return parts[place-1], nil
		}
		return "", nil
	})
}

// Searcher is what lets someone see a restricted party of a request.
type Searcher struct {
	// Within are the entities that they belong to.
	Within []notify.Ref
	// Curates are the ids of the communities whose records they see.
	Curates []string
	// AsCreator, AsReceiver and AsReviewer are their tokens for each side.
	AsCreator, AsReceiver, AsReviewer []string
	// AccessTypes are the types whose creator sees the topic once the request is accepted.
	AccessTypes []string
}

// sees holds for a request of which a searcher may see the party in a column.
// It says in SQL what the request package's Viewer.Sees says.
func (s *Store) sees(who *Searcher, column string) clause.Expr {
	curated := make([]string, len(who.Curates))
	for i, id := range who.Curates {
		curated[i] = AliasInCommunity(id)
	}
	// The limit keeps this a look-up per row, not a scan of all that is restricted.
	return gorm.Expr(`(SELECT 1 FROM aliases x WHERE x.name = ? AND x.ref = `+column+` AND NOT (?)
		AND NOT EXISTS (SELECT 1 FROM aliases c WHERE c.ref = x.ref AND ?)
		AND NOT ((x.ref = g.creator OR x.ref = g.topic AND
			EXISTS (SELECT 1 FROM members m WHERE m.owner = x.ref AND m.member = g.creator AND m.role = '')) AND ?)
		AND NOT (x.ref = g.topic AND ((g.exempt OR g.creator = ?) AND ? OR g.status = ? AND ? AND ?))
		LIMIT 1) IS NULL`,
		AliasRestricted, s.in("x.ref || ''", refTexts(who.Within)), s.in("c.name || ''", curated), s.hasToken(slices.Concat(who.AsReceiver, who.AsReviewer)),
		notify.System.String(), s.hasToken(who.AsReceiver), StatusAccepted, s.in("g.type", who.AccessTypes), s.hasToken(who.AsCreator))
}

// overWords evaluates an expression in which v.words is a request's search
// words without those that are hidden from the searcher.
func (s *Store) overWords(expression clause.Expr, who *Searcher) clause.Expr {
	words := gorm.Expr("g.search")
	if who != nil {
		// The limits have each of these evaluated once for a row.
		words = gorm.Expr(`CASE
			WHEN (SELECT 1 FROM aliases x WHERE x.name = ? AND x.ref IN (g.topic, g.creator, g.receiver) LIMIT 1) IS NULL THEN g.search
			ELSE (SELECT CASE
				WHEN seen.topic AND seen.creator AND seen.receiver THEN g.search
				WHEN g.search NOT LIKE '%|%' THEN g.own_search
				ELSE CASE WHEN seen.topic OR g.own_title THEN ? ELSE '' END || '|' || CASE WHEN seen.topic THEN ? ELSE '' END || '|' ||
					CASE WHEN seen.creator THEN ? ELSE '' END || '|' || CASE WHEN seen.receiver THEN ? ELSE '' END || '|' || ? || '|' || ? END
				FROM (SELECT ? AS topic, ? AS creator, ? AS receiver LIMIT 1) seen) END`,
			AliasRestricted, PartTitle.of("g.search"), PartTopic.of("g.search"), PartCreator.of("g.search"), PartReceiver.of("g.search"),
			PartOther.of("g.search"), PartDescription.of("g.search"), s.sees(who, "g.topic"), s.sees(who, "g.creator"), s.sees(who, "g.receiver"))
	}
	return gorm.Expr("(SELECT ? FROM (SELECT ' ' || ? || ' ' AS words LIMIT 1) v)", expression, words)
}

func (p SearchPart) of(words string) clause.Expr {
	return gorm.Expr("split_part(" + words + ", '|', " + strconv.Itoa(int(p)) + ")")
}

// position is where a term's words begin in v.words, or 0.
func (s *Store) position(t Term) clause.Expr {
	run, words := " "+strings.Join(t.Words, " "), gorm.Expr("v.words")
	if !t.Prefix {
		run += " "
	}
	if t.Part != PartAny {
		words = gorm.Expr("CASE WHEN v.words LIKE '%|%' THEN ? ELSE v.words END", t.Part.of("v.words"))
	}
	return s.find(words, run)
}

// find is where a text begins in another, or 0.
func (s *Store) find(within clause.Expr, text string) clause.Expr {
	if s.postgres {
		return gorm.Expr("strpos(?, ?)", within, text)
	}
	return gorm.Expr("instr(?, ?)", within, text)
}

// maxLookups is how many words are looked up in the index together. More would cost, and narrow little.
const maxLookups = 8

// candidates select, by indexes, more than the requests for which a term holds. The zero value selects all.
type candidates struct {
	// matches are in the language of the full-text index. They and the conditions must all hold.
	matches    []string
	conditions []clause.Expr
}

// candidatesOf knows nothing of the order of words, or of who sees them.
func (s *Store) candidatesOf(t Term, who *Searcher) (c candidates) {
	switch {
	case !t.readsWords():
		return candidates{conditions: []clause.Expr{s.condition(t, who)}}
	case t.Not:
		return c
	}
	for i, word := range t.Words {
		c.matches = append(c.matches, s.lexeme(word, t.Prefix && i == len(t.Words)-1))
	}
	for _, alternatives := range t.Group {
		some := s.candidatesOfAny(alternatives, who)
		c.matches, c.conditions = append(c.matches, some.matches...), append(c.conditions, some.conditions...)
	}
	// A longer word is likely to be rarer.
	slices.SortFunc(c.matches, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	c.matches = slices.Compact(c.matches)
	c.matches = c.matches[:min(len(c.matches), maxLookups)]
	return c
}

func (s *Store) candidatesOfAny(alternatives []Term, who *Searcher) candidates {
	if len(alternatives) == 1 {
		return s.candidatesOf(alternatives[0], who)
	}
	var matches []string
	var conditions []clause.Expr
	for _, t := range alternatives {
		switch c := s.candidatesOf(t, who); {
		case c.conditions != nil:
			conditions = append(conditions, joined("AND", s.conditionsOf(c)))
		case c.matches != nil:
			matches = append(matches, s.joinMatches("AND", c.matches))
		default:
			return candidates{}
		}
	}
	var words candidates
	if matches != nil {
		words.matches = []string{s.joinMatches("OR", matches)}
	}
	if conditions == nil {
		return words
	}
	return candidates{conditions: []clause.Expr{joined("OR", append(conditions, s.conditionsOf(words)...))}}
}

func (s *Store) conditionsOf(c candidates) []clause.Expr {
	if c.matches == nil {
		return c.conditions
	}
	sql := "g.number IN (SELECT rowid FROM request_search WHERE request_search MATCH ?)"
	if s.postgres {
		sql = "to_tsvector('simple', g.search) @@ to_tsquery('simple', ?)"
	}
	return append(slices.Clip(c.conditions), gorm.Expr(sql, s.joinMatches("AND", c.matches)))
}

func (s *Store) lexeme(word string, prefix bool) string {
	quote, more := `"`, "*"
	if s.postgres {
		quote, more = "'", ":*"
	}
	if !prefix {
		more = ""
	}
	return quote + word + quote + more
}

func (s *Store) joinMatches(operator string, matches []string) string {
	if len(matches) == 1 {
		return matches[0]
	}
	if s.postgres {
		operator = map[string]string{"AND": "&", "OR": "|"}[operator]
	}
	return "(" + strings.Join(matches, " "+operator+" ") + ")"
}

// IsIndexed reports whether any request has a search word, whoever may see it.
func (s *Store) IsIndexed(ctx context.Context, word string) (bool, error) {
	has := s.conditionsOf(candidates{matches: []string{s.lexeme(word, false)}})[0]
	return scan[bool](s.read(ctx).Raw("SELECT EXISTS (SELECT 1 FROM requests g WHERE ?)", has))
}
