package web

import (
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/subscription"
)

func (v *visit) storagePage() error {
	list, err := v.Subscriptions.StorageChanges(v.ctx, v.field("status"), v.field("uuid"), v.page())
	if err = v.explain(err); err != nil {
		return err
	}
	return v.render("admin-storage", vars{"rows": list.Rows, "statuses": subscription.ChangeStatuses, "pager": v.pager(v.page(), list.Total)})
}

func (v *visit) changeStorage() (err error) {
	done := "retried"
	switch {
	case v.field("retry") != "":
		_, err = v.Subscriptions.RetryChange(v.ctx, v.field("retry"))
	case v.field("cancel") != "":
		_, err = v.Subscriptions.CancelChange(v.ctx, v.field("cancel"))
		done = "saved"
	case v.field("do") == "retry-failed":
		_, err = v.Subscriptions.RetryFailedChanges(v.ctx)
	default:
		err = fault.Invalid("The form does not say what to do.")
	}
	return v.finish(err, "/admin/storage", done)
}
