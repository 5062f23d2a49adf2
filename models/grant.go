package models

import (
	"cmp"
	"context"
	"slices"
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

type grant struct {
	Token          string
	Number         int64
	Type           string
	Status         string
	Receiver       string
	TopicKind      string
	LastActivityAt time.Time
}

type tally struct {
	Token     string
	Type      string
	Status    string
	TopicKind string
	N         int
}

// setGrants replaces a request's grants, and moves the tallies by the difference.
func (s *Store) setGrants(ctx context.Context, r *Request, tokens []string) error {
	var before []grant
	if err := s.write(ctx).Raw("DELETE FROM grants WHERE number = ? RETURNING token, type, status, topic_kind", r.Number).Scan(&before).Error; err != nil {
		return err
	}
	after := make([]grant, len(tokens))
	for i, token := range tokens {
		after[i] = grant{token, r.Number, r.Type, r.Status, r.Receiver.String(), r.Topic.Kind, r.LastActivityAt}
	}
	if err := insertNew(s.write(ctx), after); err != nil {
		return err
	}
	changes := tallyChanges(before, after)
	if len(changes) == 0 {
		return nil
	}
	return s.write(ctx).Clauses(clause.OnConflict{
		Columns:   []clause.Column{{Name: "token"}, {Name: "type"}, {Name: "status"}, {Name: "topic_kind"}},
		DoUpdates: clause.Assignments(map[string]any{"n": gorm.Expr("tallies.n + excluded.n")}),
	}).Create(&changes).Error
}

// tallyChanges are sorted, so that all transactions lock tallies in one order.
func tallyChanges(before, after []grant) []tally {
	moved := map[tally]int{}
	for by, grants := range map[int][]grant{-1: before, 1: after} {
		for _, g := range grants {
			if Tallied(g.Token) {
				moved[tally{Token: g.Token, Type: g.Type, Status: g.Status, TopicKind: g.TopicKind}] += by
			}
		}
	}
	var changes []tally
	for cell, by := range moved {
		if cell.N = by; by != 0 {
			changes = append(changes, cell)
		}
	}
	slices.SortFunc(changes, func(a, b tally) int {
		return cmp.Or(cmp.Compare(a.Token, b.Token), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Status, b.Status), cmp.Compare(a.TopicKind, b.TopicKind))
	})
	return changes
}

// OpenTallies counts the open requests that have each of some tallied tokens.
func (s *Store) OpenTallies(ctx context.Context, tokens []string) (map[string]int, error) {
	rows, err := scan[[]tally](s.read(ctx).Table("tallies").Where(s.in("token", tokens)).Where("status <> ? AND status NOT IN ?", StatusCreated, ClosedStatuses).
		Select("token, CAST(sum(n) AS BIGINT) AS n").Group("token"))
	counts := map[string]int{}
	for _, row := range rows {
		counts[row.Token] = row.N
	}
	return counts, err
}
