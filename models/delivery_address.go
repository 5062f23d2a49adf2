package models

import (
	"context"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// Only an attempt at a mail has an address. Any other delivery, such as one that
// was skipped or went to an inbox, counts under the address that its user had when it ended.

// unaddressed matches the deliveries of which no attempt has an address.
const unaddressed = "NOT EXISTS (SELECT 1 FROM attempts a WHERE a.delivery_id = deliveries.id AND a.address || '' <> '')"

// addressed returns a query for the ids of the deliveries that belong to a query's address or recipients.
func (s *Store) addressed(q DeliveryQuery) any {
	const attempted = "SELECT delivery_id FROM attempts WHERE address = ? AND address <> ''"
	return gorm.Expr(attempted+`
		UNION ALL SELECT item.id FROM deliveries item WHERE item.digest_id <> '' AND item.digest_id IN (SELECT notification_id FROM deliveries WHERE id IN (`+attempted+`))
		UNION ALL SELECT id FROM deliveries WHERE former_address = ? AND former_address <> ''
		UNION ALL SELECT id FROM deliveries WHERE ? AND (status || '' IN ('pending', 'retrying') OR former_address = '' AND `+unaddressed+`)
		UNION ALL SELECT id FROM deliveries WHERE ?`,
		q.Address, q.Address, q.Address, s.in("recipient", refTexts(q.AddressOwners)), s.in("recipient", refTexts(q.Recipients)))
}

// keepFormerAddresses marks the finished deliveries of the users whose address is about to change.
func (s *Store) keepFormerAddresses(ctx context.Context, entities []Entity) error {
	const prefix = notify.KindEmail + ":"
	users, aliases := []notify.Ref{}, map[notify.Ref][]string{}
	for _, e := range entities {
		if e.Ref.Kind == notify.KindUser {
			users, aliases[e.Ref] = append(users, e.Ref), e.Aliases
		}
	}
	if len(users) == 0 {
		return nil
	}
	// Joining '' keeps the planner off the index of names.
	stored, err := all[alias](s.read(ctx).Where(s.in("ref", refTexts(users))).Where("name || '' LIKE ?", prefix+"%"))
	for i := 0; i < len(stored) && err == nil; i++ {
		// An earlier version spelled some addresses otherwise, which is no change.
		if user, old := stored[i].Ref, notify.NewRef(notify.KindEmail, strings.TrimPrefix(stored[i].Name, prefix)); !slices.Contains(aliases[user], old.String()) {
			err = s.write(ctx).Exec("UPDATE deliveries SET former_address = ? WHERE recipient = ? AND former_address = '' AND NOT "+unfinished+" AND "+unaddressed,
				old.ID, user).Error
		}
	}
	return err
}

// DigestAddresses returns the address of the latest attempt at each of some digests, by notification.
func (s *Store) DigestAddresses(ctx context.Context, digestIDs []string) (map[string]string, error) {
	rows, err := scan[[]struct{ NotificationID, Address string }](s.read(ctx).Raw(`
		SELECT d.notification_id, a.address FROM deliveries d JOIN attempts a ON a.delivery_id = d.id
		WHERE ? AND a.address || '' <> '' ORDER BY a.number`, s.in("d.notification_id", digestIDs)))
	addresses := map[string]string{}
	for _, row := range rows {
		addresses[row.NotificationID] = row.Address
	}
	return addresses, err
}

// UsersAfter pages through the directory's users.
func (s *Store) UsersAfter(ctx context.Context, after notify.Ref, limit int) ([]Entity, error) {
	return scanEach(s.read(ctx).Raw("SELECT ref, body FROM entities WHERE ref > ? AND ref < ? ORDER BY ref LIMIT ?",
		max(after.String(), notify.KindUser+":"), notify.KindUser+";", limit), func(e *Entity) []any { return []any{&e.Ref, &e.Body} })
}
