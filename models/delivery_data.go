package models

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/docket-project/docket/notify"
)

// A delivery's Data is JSON, or one of these. Read it with [Store.DeliveryData].
const (
	// unreadData stands in for Data that [Store.PageToSend] left unread.
	unreadData = "unread"
	// sharedMark and a digest stand for a row of shared_data.
	sharedMark = "@"
)

// wholeData is a delivery's Data, wherever it is kept.
const wholeData = `CASE WHEN substr(data, 1, 1) = '` + sharedMark + `'
	THEN coalesce((SELECT s.data FROM shared_data s WHERE s.notification_id = deliveries.notification_id AND s.digest = deliveries.data), '') ELSE data END`

// sharedData is Data that several of a notification's deliveries have, such as one event's attachments.
type sharedData struct{ NotificationID, Digest, Data string }

// AddSharingData is [Store.AddDeliveries], and stores only once the Data that neighbours have in common.
func (s *Store) AddSharingData(ctx context.Context, rows []Delivery) error {
	const worthwhile = 100
	counts, digests := map[sharedData]int{}, map[sharedData]string{}
	for i := range rows {
		// Only a webhook's is shared: any other describes its recipient, and is erased with them.
		if len(rows[i].Data) > worthwhile && rows[i].Recipient.Kind == notify.KindSubscription {
			counts[sharedData{NotificationID: rows[i].NotificationID, Data: rows[i].Data}]++
		}
	}
	var shared []sharedData
	for key, n := range counts {
		if n > 1 {
			digests[key] = fmt.Sprintf("%s%x", sharedMark, sha256.Sum256([]byte(key.Data)))[:33]
			shared = append(shared, sharedData{key.NotificationID, digests[key], key.Data})
		}
	}
	if len(shared) > 0 {
		rows = slices.Clone(rows)
		for i := range rows {
			rows[i].Data = cmp.Or(digests[sharedData{NotificationID: rows[i].NotificationID, Data: rows[i].Data}], rows[i].Data)
		}
	}
	if err := sharedDataColumns.insert(ctx, s, shared); err != nil {
		return err
	}
	return s.AddDeliveries(ctx, rows)
}

// PageToSend is [Store.DeliveriesOfWorkflow] in bounded memory. It reads what an
// attempt needs, and leaves Data of more than some bytes unread.
func (s *Store) PageToSend(ctx context.Context, workflowID string, after Delivery, limit, inline int) ([]Delivery, error) {
	return s.toSend(ctx, workflowID, "workflow_id = ? AND (backend, id) > (?, ?)", "backend, id", inline, limit, workflowID, after.Backend, after.ID)
}

// FirstInLine is [Store.PageToSend] for what a destination's workflow should send next.
func (s *Store) FirstInLine(ctx context.Context, workflowID string, limit, inline int) ([]Delivery, error) {
	if workflowID != WorkEndpoint.WorkflowID(Relay) {
		return s.PageToSend(ctx, workflowID, Delivery{}, limit, inline)
	}
	return s.toSend(ctx, workflowID, "workflow_id = 'endpoint/"+Relay+"'", "place, id", inline, limit) // spelled as in its index
}

func (s *Store) toSend(ctx context.Context, workflowID, condition, order string, inline, limit int, args ...any) ([]Delivery, error) {
	const columns = "id, notification_id, backend, recipient, attempts, throttles, destination, place"
	return scanEach(s.read(ctx).Raw(`
		SELECT `+columns+`, CASE WHEN octet_length(data) <= ? THEN data ELSE ? END FROM (
			SELECT `+columns+`, `+wholeData+` AS data
			FROM deliveries WHERE `+condition+` AND `+unfinished+` ORDER BY `+order+` LIMIT ?
		) page ORDER BY `+order, slices.Concat([]any{inline, unreadData}, args, []any{limit})...),
		func(d *Delivery) []any {
			d.WorkflowID = workflowID
			return []any{&d.ID, &d.NotificationID, &d.Backend, &d.Recipient, &d.Attempts, &d.Throttles, &d.Destination, &d.Place, &d.Data}
		})
}

// DeliveryData returns a delivery's Data, which it reads if the delivery does not hold it.
func (s *Store) DeliveryData(ctx context.Context, d *Delivery) (string, error) {
	if d.Data != unreadData && !strings.HasPrefix(d.Data, sharedMark) {
		return d.Data, nil
	}
	return scan[string](s.read(ctx).Raw("SELECT "+wholeData+" FROM deliveries WHERE id = ?", d.ID))
}

var sharedDataColumns = table[sharedData]{"shared_data", []column[sharedData]{
	text("notification_id", func(d *sharedData) string { return d.NotificationID }),
	text("digest", func(d *sharedData) string { return d.Digest }),
	text("data", func(d *sharedData) string { return d.Data }),
}}
