package demo

import (
	"context"
	_ "embed" // for the authors
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/transfer"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

//go:embed authors.jsonl
var authorLines string

const inclusion = "community-inclusion"

// tale is a sample request with its past. Its methods each add what happened next.
type tale struct {
	author, title string
	// age is in days, and pace is the hours from one event to the next.
	age, pace int
	fields    notify.Object
	events    []notify.Object
	checks    []models.Check
	files     []notify.Object
}

// idOf is the same at each start, so that one that was interrupted adds nothing twice.
func idOf(parts ...any) string {
	return uuid.NewSHA1(uuid.NameSpaceOID, fmt.Append(nil, parts...)).String()
}

func submit(author string, age int, title string) *tale {
	return &tale{author: author, title: title, age: age, pace: 2 + age, fields: notify.Object{"type": "community-submission", "status": models.StatusSubmitted}}
}

func include(author string, age int, title string) *tale {
	t := submit(author, age, title)
	t.fields["type"] = inclusion
	return t
}

// at returns the time of the nth event.
func (t *tale) at(n int) time.Time {
	return time.Now().UTC().Truncate(time.Hour).Add(time.Duration(n*t.pace-t.age*24) * time.Hour)
}

func (t *tale) add(by, typ string, payload models.EventPayload) *tale {
	n := len(t.events) + 1
	t.events = append(t.events, notify.Object{"id": idOf(t.title, n), "type": typ, "payload": payload, "created_by": notify.User(by), "created": t.at(n)})
	return t
}

func (t *tale) set(field string, value any) *tale {
	t.fields[field] = value
	return t
}

func (t *tale) describe(text string) *tale { return t.set("description", text) }

func (t *tale) say(by, text string) *tale {
	return t.add(by, models.EventComment, models.EventPayload{Content: "<p>" + text + "</p>", Format: "html"})
}

func (t *tale) note(by, text string) *tale {
	return t.add(by, models.EventComment, models.EventPayload{Content: "<p>" + text + "</p>", Format: "html", Internal: true})
}

// attach adds a file to the last comment.
func (t *tale) attach(name, content string) *tale {
	comment, id := t.events[len(t.events)-1], idOf(t.title, name)
	payload, _ := comment["payload"].(models.EventPayload)
	payload.Files = append(payload.Files, models.FileRef{ID: id})
	comment["payload"] = payload
	t.files = append(t.files, notify.Object{
		"id": id, "request_id": idOf(t.title), "comment_id": comment["id"], "key": name, "original_filename": name, "created_by": comment["created_by"], "content": []byte(content),
	})
	return t
}

func (t *tale) claim(by string) *tale {
	assignees := []notify.Ref{notify.User(by)}
	return t.set("assignees", assignees).add(by, models.EventLog, models.EventPayload{Event: models.LoggedAssignees, Content: "claimed the request", Assignees: assignees})
}

func (t *tale) label(by, name string) *tale {
	return t.set("labels", []string{name}).add(by, models.EventLog, models.EventPayload{Event: models.LoggedLabels, Content: "set the labels: " + name, Labels: []string{name}})
}

func (t *tale) check(name, status, summary string) *tale {
	t.checks = append(t.checks, models.Check{Name: name, Status: status, Summary: summary, Updated: t.at(len(t.events))})
	return t.set("checks", t.checks)
}

func (t *tale) approve(by string) *tale {
	return t.set("approvals", []models.Approval{{User: by, Created: t.at(len(t.events) + 1)}}).add(by, models.EventLog, models.EventPayload{Event: request.Approve})
}

func (t *tale) askForChanges(by, text string) *tale {
	return t.set("waiting_on", request.ByCreator).add(by, models.EventLog, models.EventPayload{Event: "request-changes"}).say(by, text)
}

func (t *tale) resubmit(text string) *tale {
	delete(t.fields, "waiting_on")
	return t.add(t.author, models.EventLog, models.EventPayload{Event: "resubmit"}).say(t.author, text)
}

func (t *tale) close(by, status string) *tale {
	return t.set("status", status).add(by, models.EventLog, models.EventPayload{Event: status})
}

func (t *tale) record() string { return "r" + idOf(t.title)[:8] }

func (t *tale) line() notify.Object {
	open := t.fields["status"] == models.StatusSubmitted
	t.set("id", idOf(t.title)).set("created_by", notify.User(t.author)).set("events", t.events).set("is_open", open).set("is_closed", !open)
	t.set("receiver", notify.NewRef(notify.KindCommunity, community)).set("topic", notify.NewRef(notify.KindRecord, t.record()))
	return t.set("created", t.at(0)).set("updated", t.at(len(t.events))).fields
}

// queueEntities returns the directory's lines for the authors and records of the tales.
func queueEntities(tales []*tale) string {
	var lines strings.Builder
	for _, t := range tales {
		lines.WriteString(input.Encode(notify.Object{"kind": notify.KindRecord, "id": t.record(), "metadata": notify.Object{"title": t.title}, "owners": []string{t.author}}) + "\n")
	}
	return authorLines + lines.String()
}

// importQueue brings the tales in as a site's past is imported: with their dates, and without any mail.
func importQueue(ctx context.Context, requests *request.Service, tales []*tale) error {
	var failures []error
	session := &transfer.Session{Service: &transfer.Service{Requests: requests}, Done: func(o transfer.Outcome) { failures = append(failures, o.Refusal) }}
	lineOf := func(fields notify.Object) input.Line { return input.Line{Text: []byte(input.Encode(fields))} }
	settings := notify.Object{"community": community, "labels": desk.Labels, "saved_replies": desk.SavedReplies, "approvals": desk.Approvals}
	if err := session.Add(ctx, transfer.KindDesk, lineOf(settings)); err != nil {
		return err
	}
	slices.SortStableFunc(tales, func(a, b *tale) int { return b.age - a.age })
	for _, t := range tales {
		if err := session.AddRequest(ctx, lineOf(t.line())); err != nil {
			return err
		}
	}
	if err := session.Flush(ctx); err != nil {
		return err
	}
	for _, t := range tales {
		for _, file := range t.files {
			if err := session.Add(ctx, transfer.KindFile, lineOf(file)); err != nil {
				return err
			}
		}
	}
	return errors.Join(failures...)
}
