package outbound

import (
	"context"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// CheckNoTransaction refuses a network call whose context carries a transaction: other
// writers would wait for as long as the other side does. See [models.Outside].
func CheckNoTransaction(ctx context.Context) error {
	if models.InTx(ctx) {
		return &notify.Failure{Cause: notify.CauseInternal, Detail: "Docket makes no network call inside a database transaction."}
	}
	return nil
}
