package models

import (
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// DeskFilter narrows a search by who works on a request. Requests, grants and tallies all have its columns.
type DeskFilter struct {
	Assignee   notify.Ref
	Unassigned bool
	// ChangesRequested, unless it is nil, says whether a request waits on its creator.
	ChangesRequested *bool
	// OnTurn lets a creator's token select only while changes are requested, and any other only while none are.
	OnTurn bool
	// LabelSets and AssigneeSets, unless they are nil, keep a page to these values of [Count], which indexes can look up.
	LabelSets, AssigneeSets []string
}

func (f DeskFilter) selective() bool { return f.LabelSets != nil || f.AssigneeSets != nil }

// onTurn adds to a condition on the tokens of a table.
func (f DeskFilter) onTurn(table string, tokens clause.Expr) clause.Expr {
	if !f.OnTurn {
		return tokens
	}
	return gorm.Expr("(? AND "+table+".changes_requested = ("+table+".token LIKE 'creator.%'))", tokens)
}

// atDesk spells its conditions as the partial indexes do.
func (s *Store) atDesk(query *gorm.DB, f DeskFilter) *gorm.DB {
	if f.Unassigned {
		query = query.Where("g.assignees = '[]'")
	} else if !f.Assignee.IsZero() {
		listed := strings.Trim(listText([]notify.Ref{f.Assignee}), "[]")
		query = query.Where("g.assignees <> '[]' AND ? > 0", s.find(gorm.Expr("g.assignees"), listed))
	}
	switch {
	case f.ChangesRequested == nil:
		return query
	case *f.ChangesRequested:
		return query.Where("g.changes_requested")
	}
	return query.Where("NOT g.changes_requested")
}

func (s *Store) amongSets(query *gorm.DB, f DeskFilter) *gorm.DB {
	if f.LabelSets != nil {
		query = query.Where("g.labels <> '[]' AND ?", s.in("g.labels", f.LabelSets))
	}
	if f.AssigneeSets != nil {
		query = query.Where(s.in("g.assignees", f.AssigneeSets))
	}
	return query
}
