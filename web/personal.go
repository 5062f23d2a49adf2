package web

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (s *site) personalPages() {
	s.get("/inbox", users, (*visit).inboxPage)
	s.post("/inbox", users, func(v *visit) error {
		if err := v.Notifications.MarkRead(v.ctx, v.caller.Ref, v.field("item")); err != nil && !fault.IsNotFound(err) { // it may have been pruned
			return err
		}
		return v.goTo(strings.TrimSuffix("/inbox"+v.with("page", v.field("page")), "?"))
	}, nil)
	s.get("/preferences", users, (*visit).preferencesPage)
	s.post("/preferences", users, (*visit).savePreferences, (*visit).preferencesPage)
	s.get("/unsubscribe", anyone, (*visit).unsubscribePage)
	s.post("/unsubscribe", mailClients, func(v *visit) error {
		if err := v.Notifications.Unsubscribe(v.ctx, v.field("token")); err != nil {
			return err
		}
		return v.unsubscribePage() // RFC 8058 forbids a redirect
	}, nil)
	s.get("/records/:id/endorsements", members, (*visit).endorsementsPage)
	s.get("/mail", users, (*visit).mailboxPage)
	s.get("/mail/:id", users, func(v *visit) error {
		d, err := v.Sender.Get(v.ctx, v.id())
		if err != nil {
			return err
		}
		if !v.inDemo() || d.Recipient != v.caller.Ref {
			return errNoMailbox
		}
		return v.framedMail()
	})
}

func (v *visit) inboxPage() error {
	list, err := v.Notifications.Inbox(v.ctx, v.caller.Ref, v.field("unread") != "", v.page())
	if err != nil {
		return err
	}
	for i := range list.Rows {
		list.Rows[i].URL = webURL(list.Rows[i].URL)
	}
	return v.render("inbox", vars{"rows": list.Rows, "pager": v.pager(v.page(), list.Total)})
}

func (v *visit) unsubscribePage() error {
	owner, typ, err := v.Links.ReadUnsubscribe(v.field("token"))
	if err != nil {
		return err
	}
	return v.render("unsubscribe", vars{"about": v.notificationName(typ), "all": typ == notification.DigestType, "done": v.posted(), "has_account": owner.Kind == notify.KindUser})
}

func (v *visit) endorsementsPage() error {
	list, counts, err := v.COAR.Endorsements(v.ctx, v.caller, coar.Search{Record: v.id()}, v.page())
	if err != nil {
		return err
	}
	ref := notify.NewRef(notify.KindRecord, v.id())
	records, err := v.Directory.Expand(v.ctx, ref)
	if err != nil {
		return err
	}
	for i := range list.Rows {
		list.Rows[i].URL = webURL(list.Rows[i].URL)
	}
	return v.render("endorsements", vars{"record": v.id(), "name": v.entityName(records[ref]), "url": webURL(notify.Text(records[ref], "links.self_html")), "rows": list.Rows, "counts": counts, "pager": v.pager(v.page(), list.Total)})
}

var errNoMailbox = fault.NotFound("Only the demo shows mail here, and only your own.")

// mailboxPage stands in for a mail client in the demo.
func (v *visit) mailboxPage() error {
	if !v.inDemo() {
		return errNoMailbox
	}
	list, err := v.Sender.Find(v.ctx, models.DeliveryQuery{Recipients: []notify.Ref{v.caller.Ref}, Backend: notify.BackendEmail, Status: models.DeliverySent}, models.Page{Number: 1, Size: pageSize})
	if err != nil {
		return err
	}
	var letters []choice
	for _, d := range list.Rows {
		content, err := v.Notifications.Preview(v.ctx, d.ID)
		if err == nil {
			letters = append(letters, choice{Label: content.Subject, Value: d.ID})
		} else if fault.Status(err) == 0 {
			return err
		}
	}
	if letters != nil {
		letters[max(0, slices.IndexFunc(letters, func(c choice) bool { return c.Value == v.field("open") }))].Chosen = true
	}
	return v.render("mailbox", vars{"letters": letters})
}
