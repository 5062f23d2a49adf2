package render

import (
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/notify"
)

const sampleSite = "https://repository.example.org"

// Sample returns plausible variables for a notification type. A type that it
// does not know is taken for an action on an operator's own kind of request.
func Sample(name string) map[string]any {
	vars := notify.Object{
		"notification": notify.Object{"id": "7f0c1b52-3c1e-4a57-9d55-2f6a8e1d4c90", "type": name, "context": sampleContext(name)},
		"recipient":    notify.Object{"data": sampleUser("3", "noor", "Noor Haddad")},
		"config":       notify.Object{"SITE_NAME": "Example Repository", "SITE_UI_URL": sampleSite},
		"links":        notify.Object{"preferences": sampleSite + "/preferences", "unsubscribe": sampleSite + "/unsubscribe/sample"},
	}
	if strings.HasPrefix(name, "SUBMISSION_") {
		maps.Copy(vars, sampleSubmission(name))
	}
	return vars
}

func sampleEntity(kind, id, name string, body notify.Object) notify.Object {
	maps.Copy(body, notify.Object{"id": id, "entity_kind": kind, "display_name": name})
	return body
}

func sampleUser(id, username, name string) notify.Object {
	return sampleEntity(notify.KindUser, id, name, notify.Object{
		"username": username, "email": username + "@example.org", "profile": notify.Object{"full_name": name},
		"preferences": notify.Object{"locale": "en", "timezone": "Europe/Zurich"},
	})
}

func sampleAuthor() notify.Object  { return sampleUser("1", "mira", "Mira Okafor") }
func sampleCurator() notify.Object { return sampleUser("2", "jonas", "Jonas Lindqvist") }

func sampleCommunity(slug, title string) notify.Object {
	return sampleEntity(notify.KindCommunity, slug, title, notify.Object{"slug": slug, "metadata": notify.Object{"title": title}})
}

const sampleTitle = "Alpine glacier mass balance, 1990–2025"

func sampleRecord() notify.Object {
	return sampleEntity(notify.KindRecord, "k3x9p-7m2qd", sampleTitle, notify.Object{
		"metadata": notify.Object{"title": sampleTitle}, "doi": "10.1234/k3x9p-7m2qd", "links": sampleLinks("/records/k3x9p-7m2qd"),
	})
}

func sampleLinks(path string) notify.Object { return notify.Object{"self_html": sampleSite + path} }

func sampleRequest(prefix, action string) notify.Object {
	climate, ice := sampleCommunity("climate", "Climate Research"), sampleCommunity("cryosphere", "Cryosphere Lab")
	creator, receiver, topic, payload := sampleAuthor(), climate, sampleRecord(), notify.Object{}
	kind, message := prefix, "I would like to compare these data with our own measurements."
	switch prefix {
	case "user-access-request":
		receiver, payload = sampleCurator(), notify.Object{"permission": "view", "message": message}
	case "guest-access-request":
		creator = sampleEntity(notify.KindEmail, "sam@example.net", "sam@example.net", notify.Object{"email": "sam@example.net"})
		payload = notify.Object{"permission": "view", "message": message, "full_name": "Sam Rivera", "email": "sam@example.net"}
	case "record-deletion":
		receiver, payload = nil, notify.Object{"reason": "duplicate", "comment": "I published the same data twice by mistake."}
	case "file-modification":
		receiver, payload = nil, notify.Object{"comment": "One table has the wrong units in its header."}
	case "quota-increase":
		receiver, payload = nil, notify.Object{"quota_size": "150"}
	case "community-invitation":
		creator, receiver, topic = climate, sampleUser("3", "noor", "Noor Haddad"), climate
		payload = notify.Object{"role": "curator", "message": "We would be glad of your help with new submissions."}
	case "community-membership-request":
		topic, payload = climate, notify.Object{"role": "reader", "message": "I have just joined the glaciology group."}
	case "subcommunity-request":
		kind, creator, topic = "subcommunity", ice, ice
	case "subcommunity-invitation-request":
		kind, creator, receiver, topic = "subcommunity-invitation", climate, ice, ice
	case "user-moderation":
		creator = sampleEntity(notify.KindGroup, "moderators", "Moderators", notify.Object{"name": "Moderators"})
		receiver, topic = creator, sampleAuthor()
	case "ownership-transfer", "record-claim":
		receiver = sampleCurator()
	case "request":
		kind = "data-review"
	}
	status, closed := map[string]string{"accept": "accepted", "decline": "declined", "cancel": "cancelled", "expire": "expired"}[action]
	if !closed {
		status = "submitted"
	}
	request := notify.Object{
		"id": "b1946ac9-2d6f-4c1a-8e3b-5a7c9d0e1f23", "number": "42", "type": kind, "type_name": sentenceCase(kind),
		"title": topic["display_name"], "description": "", "payload": payload, "status": status, "expires_at": "2027-03-15T12:00:00Z",
		"created_by": creator, "receiver": nil, "topic": topic, "links": sampleLinks("/requests/42"),
	}
	if receiver != nil {
		request["receiver"] = receiver
	}
	return request
}

func sentenceCase(id string) string {
	first := min(1, len(id))
	return strings.ToUpper(id[:first]) + strings.ReplaceAll(id[first:], "-", " ")
}

func sampleContext(name string) notify.Object {
	prefix, action, _ := strings.Cut(name, ".")
	submission := sampleRequest("community-submission", "submit")
	switch prefix {
	case "sign-in":
		return notify.Object{"sign_in_url": sampleSite + "/sign-in/sample"}
	case "mail-reply":
		return notify.Object{"cause": "sender", "created": "2027-02-15T08:30:00Z", "request_url": sampleSite + "/requests/42"}
	case "digest":
		return notify.Object{"period": "daily", "more": 3, "items": []any{
			notify.Object{"subject": "New comment on “" + sampleTitle + "”", "url": sampleSite + "/requests/42", "type": "comment-request-event.create", "created": "2027-02-15T08:30:00Z"},
			notify.Object{"subject": "Invitation to join Climate Research", "url": sampleSite + "/requests/43", "type": "community-invitation.submit", "created": "2027-02-15T14:05:00Z"},
		}}
	case "subscription":
		return notify.Object{"cause": "timeout", "subscription": notify.Object{
			"uuid": "3d1f6a0e-8b42-4f7d-a6c5-91e2b7d04c38", "callback_host": "hooks.example.net", "replica": "aws",
		}}
	case "new-endorsement", "endorsement-update":
		context := notify.Object{"record": sampleRecord(), "actor": sampleEntity(notify.KindActor, "1", "Open Peer Review", notify.Object{"name": "Open Peer Review"})}
		if prefix == "new-endorsement" {
			context["kind"], context["result_url"] = "endorsement", "https://reviews.example.net/endorsements/7"
		} else {
			context["kind"], context["summary"], context["request"] = "tentative_reject", "Please describe how the stakes were calibrated.", submission
		}
		return context
	case "grant-user-access":
		return notify.Object{"record": sampleRecord(), "receiver": sampleUser("3", "noor", "Noor Haddad"), "permission": "edit", "message": "Could you check the figures for 2024?"}
	case "guest-access-request-token":
		return notify.Object{"request": sampleRequest("guest-access-request", action), "record": sampleRecord(), "verify_url": sampleSite + "/verify/sample"}
	case "repository-release":
		context := notify.Object{
			"provider": "github", "repository_provider_id": "5150", "repository_full_name": "cryolab/massbalance", "release_tag": "v2.1.0",
			"record": sampleRecord(), "draft": sampleRecord(), "request": submission, "community": submission["receiver"], "warnings": []any{},
		}
		if action == "failure" {
			context["error_message"] = "CITATION.cff names no authors."
		}
		return context
	case "comment-request-event", "comment-subcommunity-request", "comment-subcommunity-invitation-request":
		if prefix != "comment-request-event" {
			submission = sampleRequest(strings.TrimPrefix(prefix, "comment-"), "submit")
		}
		event := notify.Object{
			"id": "c4ca4238", "parent_id": nil, "created_by": sampleCurator(), "links": sampleLinks("/requests/42#commentevent-c4ca4238"),
			"payload": notify.Object{"content": "<p>Thank you! Two things <strong>before we publish</strong>:</p><ul><li>add a licence</li><li>name the units</li></ul>"},
		}
		if action == "reply" {
			event["parent_id"] = "a87ff679"
		}
		return notify.Object{"request": submission, "request_event": event, "executing_user": sampleCurator()}
	case "request-reviewer":
		return notify.Object{"request": submission, "executing_user": sampleCurator()}
	}
	if strings.HasPrefix(name, "SUBMISSION_") {
		return notify.Object{}
	}
	request := sampleRequest(prefix, action)
	context := notify.Object{"request": request, "executing_user": sampleAuthor()}
	if role := notify.Text(request, "payload.role"); role != "" {
		context["role"] = role
	}
	if message := notify.Text(request, "payload.message"); message != "" && action == "submit" {
		context["message"] = message
	}
	switch {
	case action == "accept" || action == "decline":
		context["executing_user"], context["comment"] = sampleCurator(), "<p>Thank you for your patience.</p>"
	case action == "expire" || action == "remind":
		context["executing_user"] = sampleEntity(notify.KindUser, notify.System.ID, "System", notify.Object{})
	case action == "action":
		context["action"] = "request-changes"
	case !slices.Contains([]string{"submit", "submitted", "create", "cancel"}, action):
		context["action"] = action
	}
	if name == "guest-access-request.accept" {
		context["access_url"] = sampleSite + "/records/k3x9p-7m2qd?token=sample"
	}
	return context
}

func sampleSubmission(name string) notify.Object {
	rel, role, comment := "submission-view", "submitter", ""
	eventType := strings.NewReplacer("SUBMISSION_", "", "SUCCESS", "SUBMITTED", "INVITE", "REQUESTED_NEWUSER").Replace(name)
	switch name {
	case "SUBMISSION_APPROVAL_REQUESTED":
		rel, role, comment = "submission-review", "preparer", "I have added both grants."
	case "SUBMISSION_APPROVAL_INVITE":
		rel, role = "submission-review-invite", "preparer"
	case "SUBMISSION_CHANGES_REQUESTED":
		rel, comment = "submission-review", "Please attach the accepted manuscript.\nThis file is the preprint."
	}
	return notify.Object{
		"to": "noor@example.org", "cc": "", "bcc": "", "from": "no-reply@example.org", "subject": "", "app_domain": strings.TrimPrefix(sampleSite, "https://"),
		"resource_metadata": notify.Object{
			"title": sampleTitle, "journal-title": "Journal of Examples", "volume": "71", "issue": "4", "doi": "10.1234/joe.2027.18",
			"abstract": "We report 35 years of measurements.", "publisher": "Example Press",
			"authors": []any{notify.Object{"author": "Noor Haddad"}, notify.Object{"author": "Mira Okafor"}},
		},
		"event_metadata": notify.Object{
			"id": sampleSite + "/events/9", "comment": comment, "performedDate": "2027-02-15T08:30:00Z",
			"performedBy": sampleSite + "/users/1", "performerRole": role, "eventType": eventType,
		},
		"link_metadata": []any{notify.Object{"rel": rel, "href": sampleSite + "/submissions/17"}},
	}
}
