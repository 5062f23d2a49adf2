package web

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/tracking"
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

// names returns what to call recipients. One that the directory lacks goes by its reference.
func (v *visit) names(refs []notify.Ref) (map[notify.Ref]string, error) {
	entities, err := v.Directory.Expand(v.ctx, refs...)
	names := map[notify.Ref]string{}
	for _, ref := range refs {
		if names[ref] = ref.String(); !directory.IsGhost(entities[ref]) {
			names[ref] = cmp.Or(directory.NameOf(entities[ref]), ref.String())
		}
	}
	return names, err
}

type namedDelivery struct {
	delivery.View
	Name string
}

func (v *visit) named(list models.List[delivery.View]) ([]namedDelivery, error) {
	names, err := v.names(models.Map(list, func(d *delivery.View) notify.Ref { return d.Recipient }).Rows)
	return models.Map(list, func(d *delivery.View) namedDelivery { return namedDelivery{*d, names[d.Recipient]} }).Rows, err
}

// withSubjects gives the messages to people that have no stored subject the one that they would have now.
func (v *visit) withSubjects(rows []namedDelivery) []namedDelivery {
	ctx, cancel := context.WithTimeout(v.ctx, 2*time.Second) // a host's resolver may hang
	defer cancel()
	backends := v.Notifications.Backends()
	for i := range rows {
		if d := &rows[i]; d.Subject == "" && slices.Contains(backends, d.Backend) {
			content, _ := v.Notifications.Preview(ctx, d.ID) // without one, the row shows its type
			d.Subject = content.Subject
		}
	}
	return rows
}

type namedHeld struct {
	tracking.Held
	Names string
}

func (v *visit) namedHeld(held []tracking.Held) ([]namedHeld, error) {
	var refs []notify.Ref
	for _, h := range held {
		refs = append(refs, h.Recipients...)
	}
	names, err := v.names(refs)
	rows := make([]namedHeld, len(held))
	for i, h := range held {
		var to []string
		for _, ref := range h.Recipients {
			to = append(to, names[ref])
		}
		rows[i] = namedHeld{h, strings.Join(to, ", ")}
	}
	return rows, err
}

// filter reads the search from the address, so that a button's own fields do not change it.
func (v *visit) filter() tracking.Filter {
	return tracking.FilterOf(func(name string) string { return strings.TrimSpace(v.c.QueryParam(name)) })
}

func (v *visit) deliveriesPage() error {
	backends := slices.DeleteFunc(v.Notifications.Backends(), func(name string) bool { return name == string(notify.ViaChat) })
	shown := vars{"statuses": tracking.Statuses, "backends": append(backends, v.Hooks.ID(), subscription.Backend, coar.Backend), "here": v.with()}
	search, err := v.Tracking.Search(v.ctx, v.caller, v.filter())
	if shown["refused"] = err != nil; err == nil {
		err = v.findDeliveries(search, shown)
	}
	if err = v.explain(err); err != nil {
		return err
	}
	return v.render("admin-deliveries", shown)
}

func (v *visit) findDeliveries(search tracking.Search, shown vars) error {
	const heldAbove, retriedDays = 5, 7
	list, err := search.Deliveries(v.ctx, v.page())
	if err != nil {
		return err
	}
	rows, err := v.named(list)
	if err != nil {
		return err
	}
	// Held mail has its own pages. Otherwise its first few stand above the deliveries.
	onlyHeld, heldPage := v.field("status") == models.NotificationHeld, models.Page{Number: 1, Size: heldAbove}
	if onlyHeld {
		heldPage = v.page()
	}
	held, err := search.Held(v.ctx, heldPage)
	if err != nil {
		return err
	}
	if shown["held"], err = v.namedHeld(held.Rows); err != nil {
		return err
	}
	if onlyHeld {
		list.Total = held.Total
	} else if held.Total > heldAbove {
		shown["all_held"] = v.with("status", models.NotificationHeld)
	}
	recent, since := search.Since(v.Now().AddDate(0, 0, -retriedDays).Truncate(24 * time.Hour))
	shown["retriable"], err = recent.Retriable(v.ctx)
	shown.Update(vars{"rows": v.withSubjects(rows), "held_total": held.Total, "retry_since": since, "pager": v.pager(v.page(), list.Total)})
	return err
}

// changeDeliveries releases held mail, or retries all that a search finds.
func (v *visit) changeDeliveries() error {
	here := "/admin/deliveries" + strings.TrimSuffix(v.with(), "?")
	if id := v.field("release"); id != "" {
		return v.finish(v.Notifications.Retry(v.ctx, id), here, "released")
	}
	filter := v.filter()
	filter.Since = v.field("retry_since")
	search, err := v.Tracking.Search(v.ctx, v.caller, filter)
	if err != nil {
		return err
	}
	n, err := search.Retry(v.ctx)
	if n == 0 && err == nil {
		return fault.Conflict("Nothing is left to retry.")
	}
	return v.finish(err, here, "retried")
}

func (v *visit) deliveryPage() error {
	d, err := v.Tracking.Delivery(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	rows, err := v.named(models.List[delivery.View]{Rows: []delivery.View{d}})
	if err != nil {
		return err
	}
	shown := vars{"d": rows[0], "workflow": v.workflowURL(d.WorkflowID), "retriable": d.Retriable()}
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
