package pass

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/notify"
)

// Model gives templates the variables, and mail the headers, that PASS does.
type Model struct {
	Links   *link.Maker
	From    string
	CC, BCC []string
	// AppDomain is PASS's host name.
	AppDomain string
}

// Decorate implements [notify.Decorator].
func (model Model) Decorate(m *notify.Message, variables notify.Object) {
	n := m.Notification
	m.Headers = map[string]string{"X-PASS-Submission-ID": notify.Text(n.Context, "submission.id"), "X-PASS-Notification-Type": n.Type}
	if n.Type == Success && n.Context[keyFromCore] == true { // people's mail filters know PASS's name
		m.Headers["X-PASS-Notification-Type"] = Submitted
	}
	m.Private = m.Private || n.Type == ApprovalInvite
	cc, bcc := strings.Join(model.CC, ","), strings.Join(model.BCC, ",")
	if m.Private {
		cc, bcc = "", ""
	}
	links := []any{}
	if href := cmp.Or(notify.Text(n.Context, "link"), notify.Text(n.Context, "request.links.self_html")); href != "" {
		rel := map[string]string{ApprovalInvite: "review-invite", ApprovalRequested: "review", ChangesRequested: "review"}[n.Type]
		links = append(links, notify.Object{"rel": "submission-" + cmp.Or(rel, "view"), "href": href})
	}
	maps.Copy(variables, notify.Object{
		"to": m.Recipient.Email(), "cc": cc, "bcc": bcc, "from": model.From, "subject": "", "app_domain": model.AppDomain,
		"resource_metadata": resourceMetadata(notify.Lookup(n.Context, "submission.metadata")),
		"event_metadata":    model.eventMetadata(n),
		"link_metadata":     links,
	})
}

func (model Model) eventMetadata(n *notify.Notification) notify.Object {
	given, _ := n.Context["event"].(notify.Object)
	event := notify.Object{
		"id":            model.Links.API("/notifications/" + n.ID),
		"comment":       richtext.Plain(notify.Text(n.Context, "comment")),
		"performedDate": n.Created.UTC().Format(time.RFC3339),
		"performedBy":   model.Links.API("/entities/user/" + url.PathEscape(n.Actor.ID)),
		"performerRole": map[request.Party]string{request.ByCreator: rolePreparer, request.ByReceiver: roleSubmitter}[request.Party(notify.Text(n.Context, "performer"))],
	}
	if n.Actor.Kind == notify.KindEmail {
		event["performedBy"] = "mailto:" + n.Actor.ID
	} else if n.Actor.IsZero() {
		event["performedBy"] = ""
	}
	for name, typ := range typeOfEvent {
		if typ == n.Type {
			event["eventType"] = name
		}
	}
	maps.Copy(event, given)
	return event
}

// resourceMetadata picks PASS's fields out of a submission's metadata, which
// may be JSON text and may hold them at any depth.
func resourceMetadata(metadata any) notify.Object {
	metadata = decoded(metadata)
	picked := notify.Object{}
	for _, key := range []string{"title", "journal-title", "volume", "issue", "abstract", "doi", "publisher"} {
		picked[key] = notify.IDOf(shallowest(metadata, key))
	}
	switch authors := decoded(shallowest(metadata, "authors")).(type) {
	case []any:
		picked["authors"] = authors
	case notify.Object:
		picked["authors"] = []any{authors}
	default:
		if picked["authors"] = []any{}; notify.IDOf(authors) != "" {
			picked["authors"] = []any{notify.Object{"author": notify.IDOf(authors)}}
		}
	}
	return picked
}

// decoded returns the object or array that a JSON text holds, and any other value as it is.
func decoded(value any) any {
	var inner any
	if text, _ := value.(string); strings.ContainsAny(text, "[{") && input.JSON([]byte(text), &inner) == nil {
		return inner
	}
	return value
}

func shallowest(root any, key string) any {
	for queue := []any{root}; len(queue) > 0; queue = queue[1:] {
		switch value := queue[0].(type) {
		case []any:
			queue = append(queue, value...)
		case notify.Object:
			if value[key] != nil {
				return value[key]
			}
			for _, name := range slices.Sorted(maps.Keys(value)) {
				queue = append(queue, value[name])
			}
		}
	}
	return nil
}
