// Package inbox is the backend that keeps messages for users to read in the app.
package inbox

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const maxBody = 64 << 10

// Backend stores inbox items.
type Backend struct {
	items *batch.Writer[models.InboxItem]
}

// New returns the backend "inbox".
func New(store *models.Store) *Backend {
	items := batch.NewWriter(500, store.AddInboxItems)
	items.Interval = 10 * time.Millisecond
	return &Backend{items}
}

// ID implements [notify.Backend].
func (*Backend) ID() string { return notify.BackendInbox }

// Send implements [notify.Backend]. A repeat adds nothing.
func (b *Backend) Send(ctx context.Context, m *notify.Message) (notify.Receipt, error) {
	content, err := m.Render()
	if err != nil {
		return notify.Receipt{}, err
	}
	n := m.Notification
	err = b.items.Write(ctx, models.InboxItem{
		ID: m.ID, Owner: m.Recipient.Ref, NotificationID: n.ID, Type: n.Type, RequestID: n.RequestID, CreatedAt: n.Created,
		Subject: input.Storable(content.Subject, maxBody), Body: bodyOf(content.Plain), URL: n.URL(),
	})
	if err != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseConnection, Detail: "The inbox could not be written: " + err.Error()}
	}
	return notify.Receipt{}, nil
}

// bodyOf shows where a long text was cut. The item's URL leads to the whole.
func bodyOf(text string) string {
	const cut = " […]"
	if len(text) > maxBody {
		return input.Storable(text, maxBody-len(cut)) + cut
	}
	return input.Storable(text, maxBody)
}
