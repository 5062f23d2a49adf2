package models

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

const (
	// TokenAdmin is the grant token that every request has.
	TokenAdmin = "admin"
	// TokenStaff is that of a request without a receiver. It names no group, so
	// another group can become the staff with no grant rewritten.
	TokenStaff = "receiver.staff"
)

// Tallied reports whether running counts are kept for a token. These are the
// tokens that very many requests share.
func Tallied(token string) bool {
	return token == TokenAdmin || token == TokenStaff || strings.HasPrefix(token, "receiver.community.")
}

// cell is what the views count requests by.
type cell struct {
	Token             string
	Type              string
	Status            string
	TopicKind         string
	Assignees, Labels string
	ChangesRequested  bool
}

var cellColumns = []string{"token", "type", "status", "topic_kind", "assignees", "labels", "changes_requested"}

type grant struct {
	Cell           cell `gorm:"embedded"`
	Number         int64
	Receiver       string
	LastActivityAt time.Time
}

type tally struct {
	Cell cell `gorm:"embedded"`
	N    int
}

func grantsOf(r *Request, tokens []string) []grant {
	grants, assignees, labels := make([]grant, len(tokens)), listText(r.Assignees), listText(r.Labels)
	for i, token := range tokens {
		grants[i] = grant{cell{token, r.Type, r.Status, r.Topic.Kind, assignees, labels, r.ChangesRequested}, r.Number, r.Receiver.String(), r.LastActivityAt}
	}
	return grants
}

// setGrants replaces a request's grants.
func (s *Store) setGrants(ctx context.Context, r *Request, tokens []string) error {
	var before []grant
	if err := s.write(ctx).Raw("DELETE FROM grants WHERE number = ? RETURNING "+strings.Join(cellColumns, ", "), r.Number).Scan(&before).Error; err != nil {
		return err
	}
	after := grantsOf(r, tokens)
	if err := insertNew(s.write(ctx), after); err != nil {
		return err
	}
	return s.moveTallies(ctx, before, after)
}

// moveTallies takes some grants out of the running counts, and adds others.
func (s *Store) moveTallies(ctx context.Context, before, after []grant) error {
	changes := tallyChanges(before, after)
	if len(changes) == 0 {
		return nil
	}
	conflict := clause.OnConflict{DoUpdates: clause.Assignments(map[string]any{"n": gorm.Expr("tallies.n + excluded.n")})}
	for _, name := range cellColumns {
		conflict.Columns = append(conflict.Columns, clause.Column{Name: name})
	}
	if err := s.write(ctx).Clauses(conflict).CreateInBatches(&changes, 1000).Error; err != nil {
		return err
	}
	// Sets of labels and assignees come and go, so their empty cells must not pile up.
	var left []clause.Expr
	for _, change := range changes {
		if c := change.Cell; change.N < 0 && (c.Assignees != noItems || c.Labels != noItems) {
			left = append(left, gorm.Expr("("+strings.Join(cellColumns, " = ? AND ")+" = ?)", c.Token, c.Type, c.Status, c.TopicKind, c.Assignees, c.Labels, c.ChangesRequested))
		}
	}
	for some := range slices.Chunk(left, 100) {
		if err := s.write(ctx).Exec("DELETE FROM tallies WHERE n = 0 AND ?", joined("OR", some)).Error; err != nil {
			return err
		}
	}
	return nil
}

// tallyChanges are sorted, so that all transactions lock tallies in one order.
func tallyChanges(before, after []grant) []tally {
	moved := map[cell]int{}
	for by, grants := range map[int][]grant{-1: before, 1: after} {
		for _, g := range grants {
			if Tallied(g.Cell.Token) {
				moved[g.Cell] += by
			}
		}
	}
	var changes []tally
	for c, by := range moved {
		if by != 0 {
			changes = append(changes, tally{c, by})
		}
	}
	slices.SortFunc(changes, func(a, b tally) int { return slices.Compare(a.Cell.key(), b.Cell.key()) })
	return changes
}

// OpenTallies counts the open requests that have each of some tallied tokens.
func (s *Store) OpenTallies(ctx context.Context, tokens []string) (map[string]int, error) {
	rows, err := scan[[]tally](s.read(ctx).Table("tallies").Where(s.in("token", tokens)).Where("status <> ? AND status NOT IN ?", StatusCreated, ClosedStatuses).
		Select("token, CAST(sum(n) AS BIGINT) AS n").Group("token"))
	counts := map[string]int{}
	for _, row := range rows {
		counts[row.Cell.Token] = row.N
	}
	return counts, err
}

func (c cell) key() []string {
	return []string{c.Token, c.Type, c.Status, c.TopicKind, c.Assignees, c.Labels, strconv.FormatBool(c.ChangesRequested)}
}
