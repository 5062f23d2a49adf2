package web

import (
	"github.com/docket-project/docket/models"
)

func (s *site) inboundPages() {
	s.get("/admin/inbound", operators, (*visit).inboundListPage)
	s.get("/admin/inbound/:id", operators, (*visit).inboundMailPage)
	s.post("/admin/inbound/:id", operators, func(v *visit) error {
		_, err := v.Inbound.Dismiss(v.ctx, v.id())
		return v.finish(err, "/admin/inbound?status="+models.InboundUnmatched, "acted")
	}, (*visit).inboundMailPage)
	s.get("/admin/suppressions", operators, (*visit).suppressionsPage)
	s.post("/admin/suppressions", operators, func(v *visit) error {
		return v.finish(v.Inbound.Clear(v.ctx, v.field("clear")), "/admin/suppressions", "cleared")
	}, (*visit).suppressionsPage)
}

func (v *visit) inboundListPage() error {
	list, err := v.Inbound.Find(v.ctx, models.InboundQuery{Status: v.field("status"), DeliveryID: v.field("delivery")}, v.page())
	if err = v.explain(err); err != nil {
		return err
	}
	mailboxes, err := v.Inbound.Mailboxes(v.ctx)
	if err != nil {
		return err
	}
	return v.render("admin-inbound", vars{"rows": list.Rows, "mailboxes": mailboxes, "statuses": models.InboundStatuses, "pager": v.pager(v.page(), list.Total)})
}

func (v *visit) inboundMailPage() error {
	m, err := v.Inbound.Get(v.ctx, v.id())
	if err != nil {
		return err
	}
	return v.render("admin-inbound-mail", vars{"m": m, "has_person": !m.Person.IsZero()})
}

func (v *visit) suppressionsPage() error {
	list, err := v.Inbound.Suppressions(v.ctx, v.field("q"), v.page())
	if err != nil {
		return err
	}
	return v.render("admin-suppressions", vars{"rows": list.Rows, "pager": v.pager(v.page(), list.Total)})
}
