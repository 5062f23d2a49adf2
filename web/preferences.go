package web

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// categoryTexts are each category's name, and what falls under it.
var categoryTexts = map[string][2]string{
	notification.CategoryRequests:  {mark("Requests for me to answer"), mark("A request or invitation arrives, or comes back with changes")},
	notification.CategoryAssigned:  {mark("Requests given to me"), mark("I am assigned, or asked to review")},
	notification.CategoryReminders: {mark("Reminders"), mark("A request that waits for me is about to expire")},
	notification.CategoryChanges:   {mark("Changes asked of me"), mark("My request needs changes before it is decided")},
	notification.CategoryDecisions: {mark("Decisions"), mark("A request is accepted, declined or approved")},
	notification.CategoryClosed:    {mark("Closed without a decision"), mark("A request is cancelled, or expires")},
	notification.CategoryComments:  {mark("Comments and replies"), mark("Someone writes on a request that concerns me")},
	notification.CategoryMentions:  {mark("Mentions"), mark("Someone writes my @username")},
	notification.CategoryRecords:   {mark("News of my records"), mark("Reviews, endorsements, releases, and records shared with me")},
	notification.CategoryOther:     {mark("Everything else"), mark("Other steps of a request, and this site's own messages")},
}

const viaChat = string(notify.ViaChat)

var backendNames = map[string]string{
	notify.BackendEmail: mark("Mail"), notify.BackendInbox: mark("Inbox"), viaChat: mark("Chat"), "*": mark("Everywhere"),
}

func (v *visit) backendName(backend string) string {
	return v.t(cmp.Or(backendNames[backend], request.Label(backend)))
}

// setting is a control of the page of preferences. The form sends back what it Was
// when the page was opened, so that saving writes only what the person changed.
type setting struct {
	Name, Value, Was string
	Label            string
	Exceptions       int
}

func checked(on bool) string {
	if on {
		return "on"
	}
	return ""
}

func (v *visit) setting(name, stored string) setting {
	if v.posted() && v.c.Request().Form.Has("was."+name) { // the form was refused
		return setting{Name: name, Value: v.field(name), Was: v.field("was." + name)}
	}
	return setting{Name: name, Value: stored, Was: stored}
}

func (v *visit) changed(name string) bool { return v.field(name) != v.field("was."+name) }

// categoryRow is a category, with a checkbox for each backend.
type categoryRow struct {
	Name, Covers string
	Cells        []setting
}

func (v *visit) categoryRows(p notification.Preferences, backends []string) (rows []categoryRow) {
	for _, backend := range backends {
		for i, one := range v.Notifications.Switches(p, backend) {
			if texts := categoryTexts[one.Category]; i == len(rows) {
				rows = append(rows, categoryRow{Name: v.t(texts[0]), Covers: v.t(texts[1])})
			}
			cell := v.setting(one.Category+"."+backend, checked(one.On))
			cell.Label, cell.Exceptions = rows[i].Name+": "+v.backendName(backend), one.Exceptions
			rows[i].Cells = append(rows[i].Cells, cell)
		}
	}
	return rows
}

// exception is a choice for one type, from an unsubscribe link or the API.
type exception struct {
	Type, Name, Says string
	Forget           bool
}

func (v *visit) exceptions(p notification.Preferences) (list []exception) {
	for _, typ := range slices.Sorted(maps.Keys(p.Types)) {
		var says []string
		for _, backend := range slices.Sorted(maps.Keys(p.Types[typ])) {
			text := mark("%(channel)s: off")
			if p.Types[typ][backend] {
				text = mark("%(channel)s: on")
			}
			says = append(says, v.t(text, "channel", v.backendName(backend)))
		}
		if typ != "*" && says != nil { // the table shows what "*" does
			list = append(list, exception{typ, v.notificationName(typ), strings.Join(says, " · "), slices.Contains(v.c.Request().PostForm["forget"], typ)})
		}
	}
	return list
}

var notificationNames = map[string]string{
	request.CommentNotification: mark("New comments"), request.ReplyNotification: mark("Replies to comments"), request.ReviewerNotification: mark("Being asked to review"),
	request.NoteNotification: mark("Internal notes"), request.MentionNotification: mark("Mentions"), request.AssigneeNotification: mark("Being assigned"),
	"grant-user-access.create": mark("Records shared with me"), "new-endorsement": mark("New reviews and endorsements"), "endorsement-update": mark("News from review services"),
	"repository-release.success": mark("Releases that were archived"), "repository-release.failure": mark("Releases that could not be archived"),
	"repository-release.community-required":  mark("Releases that need a community"),
	"repository-release.community-submitted": mark("Releases that were submitted to a community"),
}

var occasionNames = map[string]string{
	request.Submit: mark("new request"), request.Invite: mark("invitation"), request.Remind: mark("reminder"), request.Accept: mark("accepted"),
	request.Decline: mark("declined"), request.Cancel: mark("cancelled"), request.Expire: mark("expired"),
	"request-changes": mark("changes requested"), "resubmit": mark("resubmitted"), "approve": mark("approved"),
}

// notificationName says in words what a notification type is about.
func (v *visit) notificationName(typ string) string {
	if name := notificationNames[typ]; name != "" {
		return v.t(name)
	}
	for _, name := range v.Notifications.TemplateNames(typ) { // one type may be another's second spelling
		for _, t := range v.Requests.Types.Sorted() {
			var occasions []string
			for _, occasion := range append(slices.Sorted(maps.Keys(t.Actions)), request.Remind, request.Invite) {
				if t.NotificationType(occasion) == name && occasion != request.Create {
					occasions = append(occasions, cmp.Or(v.t(occasionNames[occasion]), v.actionName(occasion)))
				}
			}
			if occasions != nil {
				return v.typeName(t.ID) + " (" + strings.Join(occasions, ", ") + ")"
			}
		}
	}
	return v.t(request.Label(strings.ToLower(strings.ReplaceAll(typ, ".", " "))))
}

func (v *visit) preferencesPage() error {
	p, err := v.Notifications.Preferences(v.ctx, v.caller.Ref)
	if err != nil {
		return err
	}
	backends, chat := []string{notify.BackendEmail, notify.BackendInbox}, notification.Chat{}
	if p.Chat != nil {
		backends, chat = append(backends, viaChat), *p.Chat
	}
	var columns []string
	for _, backend := range backends {
		columns = append(columns, v.backendName(backend))
	}
	return v.render("preferences", vars{
		"enabled": v.setting("enabled", checked(p.Enabled)), "digest": v.setting("digest", p.Digest), "chat": v.setting("chat", chat.Service), "webhook": chat,
		"columns": columns, "rows": v.categoryRows(p, backends), "exceptions": v.exceptions(p), "muted": len(p.Muted),
		"host_refuses": notify.Lookup(v.account(), "preferences.notifications.enabled") == false,
		"address":      notify.Text(v.account(), "email"), "zone": v.locale().Zone().String(),
	})
}

func (v *visit) savePreferences() error {
	changes := notification.Changes{Forget: v.c.Request().PostForm["forget"]}
	if v.changed("enabled") {
		changes.Enabled = input.Given(v.field("enabled") != "")
	}
	if v.changed("digest") {
		changes.Digest = input.Given(v.field("digest"))
	}
	if v.field("unmute") != "" {
		changes.Muted = input.Given([]string{})
	}
	switch service, url := v.field("chat"), v.field("chat_url"); {
	case service == "" && url != "":
		return fault.InvalidField("chat.service", "Choose the service that this webhook belongs to.")
	case service == "" && v.changed("chat"):
		changes.Chat = input.Given[*notification.Chat](nil)
	case url == "" && v.changed("chat"):
		return fault.InvalidField("chat.url", "Paste the address of the incoming webhook that this service gave you.")
	case url != "":
		changes.Chat = input.Given(&notification.Chat{Service: service, URL: url})
	}
	for _, category := range notification.Categories {
		for _, backend := range []string{notify.BackendEmail, notify.BackendInbox, viaChat} {
			if name := category + "." + backend; v.changed(name) {
				changes.Switches = append(changes.Switches, notification.Switch{Category: category, Backend: backend, On: v.field(name) != ""})
			}
		}
	}
	return v.finish(v.Notifications.ChangePreferences(v.ctx, v.caller.Ref, changes), "/preferences", "saved")
}
