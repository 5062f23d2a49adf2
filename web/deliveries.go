package web

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (v *visit) workflowURL(id string) string {
	t := v.Config.Temporal
	if t.UIURL == "" || id == "" {
		return ""
	}
	return strings.TrimSuffix(t.UIURL, "/") + "/namespaces/" + url.PathEscape(t.Namespace) + "/workflows/" + url.PathEscape(id)
}

type namedDelivery struct {
	delivery.View
	Name string
}

func (v *visit) named(list models.List[delivery.View]) ([]namedDelivery, error) {
	entities, err := v.Directory.Expand(v.ctx, models.Map(list, func(d *delivery.View) notify.Ref { return d.Recipient }).Rows...)
	return models.Map(list, func(d *delivery.View) namedDelivery {
		if entity := entities[d.Recipient]; !directory.IsGhost(entity) {
			return namedDelivery{*d, cmp.Or(directory.NameOf(entity), d.Recipient.String())}
		}
		return namedDelivery{*d, d.Recipient.String()}
	}).Rows, err
}

func (v *visit) deliveriesPage() (err error) {
	q := models.DeliveryQuery{Status: v.field("status"), RequestID: v.field("request"), NotificationID: v.field("notification")}
	var list models.List[delivery.View]
	if q.Recipients, err = v.Notifications.RecipientsNamed(v.ctx, v.field("recipient")); err == nil {
		list, err = v.Sender.Find(v.ctx, q, v.page())
	}
	if err = v.explain(err); err != nil {
		return err
	}
	rows, err := v.named(list)
	if err != nil {
		return err
	}
	return v.render("admin-deliveries", vars{"rows": rows, "statuses": models.DeliveryStatuses, "pager": v.pager(v.page(), list.Total)})
}

func (v *visit) deliveryPage() error {
	d, err := v.Sender.Get(v.ctx, v.id())
	if err != nil {
		return err
	}
	rows, err := v.named(models.List[delivery.View]{Rows: []delivery.View{d}})
	if err != nil {
		return err
	}
	shown := vars{"d": rows[0], "workflow": v.workflowURL(d.WorkflowID), "stopped": d.Cancelled()}
	if shown["message"], err = v.Notifications.Preview(v.ctx, d.ID); fault.Status(err) != 0 {
		shown["no_message"] = err.Error()
	} else if err != nil {
		return err
	}
	return v.render("admin-delivery", shown)
}

func (v *visit) changeDelivery() error {
	here := "/admin/deliveries/" + url.PathEscape(v.id())
	if v.field("do") == "cancel" {
		return v.finish(v.Sender.Cancel(v.ctx, v.id()), here, "cancelled")
	}
	return v.finish(v.Sender.Retry(v.ctx, v.id(), false), here, "retried")
}

// framedMail serves a mail's HTML with no origin, script or remote image, even if it is opened outside its frame.
func (v *visit) framedMail() error {
	content, err := v.Notifications.Preview(v.ctx, v.id())
	if err != nil {
		return err
	}
	v.c.Response().Header().Set("Content-Security-Policy",
		"sandbox allow-top-navigation-by-user-activation; default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'self'")
	return v.c.HTML(http.StatusOK, strings.Replace(content.HTML, "<head>", `<head><base target="_top">`, 1))
}
