package models

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// NonASCIIAddresses returns, as they are stored, the addresses of users and guests that are not plain ASCII.
func (s *Store) NonASCIIAddresses(ctx context.Context) (found []notify.Ref, err error) {
	queries := []string{"SELECT DISTINCT 'email:' || invited FROM requests WHERE octet_length(invited) <> length(invited)"}
	for _, c := range [][2]string{{"aliases", "name"}, {"requests", "creator"}, {"requests", "receiver"}, {"deliveries", "recipient"}, {"preferences", "owner"}} {
		queries = append(queries, fmt.Sprintf(
			"SELECT DISTINCT %[2]s FROM %[1]s WHERE %[2]s > 'email:' AND %[2]s < 'email;' AND octet_length(%[2]s) <> length(%[2]s)", c[0], c[1]))
	}
	for _, query := range queries {
		refs, err := refColumn(s.read(ctx).Raw(query))
		if err != nil {
			return nil, err
		}
		found = append(found, refs...)
	}
	slices.SortFunc(found, func(a, b notify.Ref) int { return strings.Compare(a.ID, b.ID) })
	return slices.Compact(found), nil
}

// LockRequestsOfGuest locks the requests that an address made, receives or was invited to.
func (s *Store) LockRequestsOfGuest(ctx context.Context, guest notify.Ref) ([]Request, error) {
	return all[Request](s.locked(ctx).Where("creator = ? OR receiver = ? OR invited = ?", guest, guest, guest.ID).Order("number"))
}

// RenameGuest replaces an address in deliveries and preferences, and in the timelines and notifications of some requests.
func (s *Store) RenameGuest(ctx context.Context, from, to notify.Ref, requestIDs []string) error {
	for _, statement := range []clause.Expr{
		gorm.Expr("UPDATE timeline_events SET creator = ? WHERE creator = ? AND ?", to, from, s.in("request_id", requestIDs)),
		gorm.Expr("UPDATE request_files SET uploader = ? WHERE uploader = ?", to, from),
		gorm.Expr("UPDATE notifications SET actor = ? WHERE actor = ? AND ?", to, from, s.in("request_id", requestIDs)),
		gorm.Expr("UPDATE deliveries SET recipient = ? WHERE recipient = ?", to, from),
		gorm.Expr("UPDATE preferences SET owner = ? WHERE owner = ? AND NOT EXISTS (SELECT 1 FROM preferences WHERE owner = ?)", to, from, to),
	} {
		if err := s.write(ctx).Exec("?", statement).Error; err != nil {
			return err
		}
	}
	return s.DeletePreference(ctx, from)
}
