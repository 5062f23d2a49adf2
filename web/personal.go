package web

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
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

var personalBackends = []string{notify.BackendEmail, notify.BackendInbox, notify.BackendSlack, notify.BackendMattermost}

// rule is a row of the table of preferences. Each cell's value is on, off or "" for no choice.
type rule struct {
	Type  string
	Cells []choice
}

func (v *visit) preferencesPage() error {
	p, err := v.Notifications.Preferences(v.ctx, v.caller.Ref)
	if err != nil {
		return err
	}
	hasWebhook := p.Chat != nil
	if v.posted() { // and refused
		v.readPreferences(&p)
	}
	var chosen, others []rule
	for _, typ := range append([]string{"*"}, v.Notifications.Types()...) {
		row := rule{Type: typ}
		for _, backend := range personalBackends {
			cell := choice{Label: backend}
			if on, set := p.Types[typ][backend]; set {
				cell.Value = map[bool]string{true: "on", false: "off"}[on]
			}
			row.Cells = append(row.Cells, cell)
		}
		if typ == "*" || len(p.Types[typ]) > 0 {
			chosen = append(chosen, row)
		} else {
			others = append(others, row)
		}
	}
	return v.render("preferences", vars{"p": p, "has_webhook": hasWebhook, "chosen": chosen, "others": others})
}

// readPreferences puts the form's choices over the stored ones. Those that the form does not show stay.
func (v *visit) readPreferences(p *notification.Preferences) {
	p.Enabled, p.Digest, p.Chat = v.field("enabled") != "", v.field("digest"), nil
	if service := v.field("chat"); service != "" || v.field("chat_url") != "" {
		p.Chat = &notification.Chat{Service: service, URL: v.field("chat_url")}
	}
	for _, typ := range append([]string{"*"}, v.Notifications.Types()...) {
		cells := p.Types[typ]
		if cells == nil {
			cells = map[string]bool{}
		}
		for _, backend := range personalBackends {
			if value := v.field(typ + " " + backend); value != "" {
				cells[backend] = value == "on"
			} else {
				delete(cells, backend)
			}
		}
		if p.Types[typ] = cells; len(cells) == 0 {
			delete(p.Types, typ)
		}
	}
}

func (v *visit) savePreferences() error {
	p, err := v.Notifications.Preferences(v.ctx, v.caller.Ref)
	if err != nil {
		return err
	}
	v.readPreferences(&p)
	if p.Chat != nil && p.Chat.Service == "" {
		return fault.InvalidField("chat", "Choose the service that this webhook belongs to.")
	}
	patch := notification.PreferencesPatch{Enabled: input.Given(p.Enabled), Digest: input.Given(p.Digest), Types: input.Given(p.Types), Chat: input.Given(p.Chat)}
	if v.field("unmute") != "" {
		patch.Muted = input.Given([]string{})
	}
	_, err = v.Notifications.SetPreferences(v.ctx, v.caller.Ref, patch)
	return v.finish(err, "/preferences", "saved")
}

func (v *visit) unsubscribePage() error {
	owner, typ, err := v.Links.ReadUnsubscribe(v.field("token"))
	if err != nil {
		return err
	}
	return v.render("unsubscribe", vars{"type": typ, "all": typ == notification.DigestType, "done": v.posted(), "has_account": owner.Kind == notify.KindUser})
}

func (v *visit) endorsementsPage() error {
	list, counts, err := v.COAR.Endorsements(v.ctx, v.caller, coar.Search{Record: v.id()}, v.page())
	if err != nil {
		return err
	}
	name, err := v.nameOf(notify.NewRef(notify.KindRecord, v.id()))
	if err != nil {
		return err
	}
	for i := range list.Rows {
		list.Rows[i].URL = webURL(list.Rows[i].URL)
	}
	return v.render("endorsements", vars{"record": v.id(), "name": name, "rows": list.Rows, "counts": counts, "pager": v.pager(v.page(), list.Total)})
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
