package main

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const (
	submission = "community-submission"
	// inclusion needs two approvals and the check "scan".
	inclusion = "community-inclusion"
	bulkPath  = "/api/requests/bulk"
)

var toBothCurators = object{"receiver": object{"community": "d"}}

// submit has the author submit a new record, and returns the request's id.
func (w *world) submit(record string, f fate, more ...object) (string, error) {
	if err := w.addRecord(record, "Ice"); err != nil {
		return "", err
	}
	body := object{"type": submission, "receiver": object{"community": "c"}, "topic": object{"record": record}, "submit": true}
	for _, fields := range more {
		maps.Copy(body, fields)
	}
	made, err := w.call(author, http.MethodPost, "/api/requests", body)
	if err == nil {
		w.ledger.opened(made.Text("id"), f)
		w.ledger.promise(mail(curator, made.Text("type")+".submit", made.Text("id")))
	}
	return made.Text("id"), err
}

// race makes calls at once.
func race(choices []string, call func(choice string) error) []error {
	errs := make([]error, len(choices))
	var racing sync.WaitGroup
	for i, choice := range choices {
		racing.Go(func() { errs[i] = call(choice) })
	}
	racing.Wait()
	return errs
}

// decide submits a request, and takes some actions on it at once. Without any, it is left to expire.
func decide(actions ...string) func(*world, operation) error {
	return func(w *world, o operation) error {
		if len(actions) == 0 {
			date := time.Now().Add(8 * time.Second).Truncate(time.Second)
			_, err := w.submit(o.marker(), overdue, object{"expires_at": date.Format(time.RFC3339)})
			if refused(err) && time.Now().After(date) {
				return nil // an outage outlasted its date
			}
			return err
		}
		id, err := w.submit(o.marker(), decided)
		if err != nil {
			return err
		}
		return errors.Join(race(actions, func(action string) error { return w.end(id, action) })...)
	}
}

// end takes an action that closes a request.
func (w *world) end(id, action string) error {
	user := curator
	if action == "cancel" {
		user = author
	}
	_, err := w.call(user, http.MethodPost, "/api/requests/"+id+"/actions/"+action, nil)
	if refused(err) {
		return nil // another action won, or this one did and its answer was lost
	} else if err == nil {
		w.ledger.acted(id, action)
	}
	return err
}

// step takes an action that leaves a request open. If-Match keeps a try that was held up from taking it again later.
func (w *world) step(user, id, action string, body any) error {
	request, err := w.call("", http.MethodGet, "/api/requests/"+id, nil)
	if err == nil {
		_, err = w.call(user, http.MethodPost, "/api/requests/"+id+"/actions/"+action, body, "If-Match", strconv.Quote(strconv.Itoa(request.Int("revision_id"))))
	}
	return unlessRepeated(err)
}

// expectOnce notes events that a request's timeline must have exactly once.
func (w *world) expectOnce(channel, id string, events ...string) {
	w.expect(channel, "", "/api/requests/"+id+"/timeline", func(timeline dockettest.Value) bool {
		logged := slices.DeleteFunc(timeline.Each("hits.hits", "payload.event"), func(event string) bool { return !slices.Contains(events, event) })
		return slices.Equal(logged, events)
	})
}

// raceClaims has two curators claim a request at once. One must get it, and keep it.
func (w *world) raceClaims(o operation) error {
	id, err := w.submit(o.marker(), decided, toBothCurators)
	if err != nil {
		return err
	}
	claimers := []string{curator, colleague}
	errs := race(claimers, func(user string) error {
		_, err := w.call(user, http.MethodPost, "/api/requests/"+id+"/claim", nil)
		return err
	})
	winner := slices.Index(errs, nil)
	if winner < 0 || !refused(errs[1-winner]) {
		return fmt.Errorf("two claims of request %s got %v", id, errs)
	}
	w.expect("claim", "", "/api/requests/"+id, dockettest.Is("assignees", []object{{"user": claimers[winner]}}))
	return w.end(id, "accept")
}

func (w *world) askForChanges(o operation) error {
	id, err := w.submit(o.marker(), decided)
	if err != nil {
		return err
	}
	if err := w.step(curator, id, "request-changes", says(o.marker())); err != nil {
		return err
	}
	w.ledger.promise(mail(author, submission+".request-changes", o.marker()))
	if err := w.step(author, id, "resubmit", nil); err != nil {
		return err
	}
	w.ledger.promise(mail(curator, submission+".resubmit", id))
	w.expectOnce("changes", id, "request-changes", "resubmit")
	return w.end(id, "accept")
}

// approve tries to accept too early, and then gives the check and the approval in either order.
func (w *world) approve(o operation) error {
	id, err := w.submit(o.marker(), decided, toBothCurators, object{"type": inclusion})
	if err != nil {
		return err
	}
	check := func() error {
		_, err := w.call("", http.MethodPut, "/api/requests/"+id+"/checks/scan", object{"status": "success"})
		return err
	}
	steps, events := []func() error{check, func() error { return w.step(colleague, id, "approve", nil) }}, []string{"check_updated", "approve"}
	if o.number%2 == 0 {
		slices.Reverse(steps)
		slices.Reverse(events)
	}
	if err := steps[0](); err != nil {
		return err
	}
	if _, err := w.call(curator, http.MethodPost, "/api/requests/"+id+"/actions/accept", nil); !refused(err) {
		return errors.Join(fmt.Errorf("accepting request %s without its %s was not refused", id, events[1]), err)
	}
	if err := steps[1](); err != nil {
		return err
	}
	w.ledger.promise(mail(curator, "request.approve", id))
	w.expectOnce("approval", id, events...)
	return w.end(id, "accept")
}

// bulk labels and declines three requests in one call.
func (w *world) bulk(o operation) error {
	var ids []string
	for _, word := range []string{"a", "b", "c"} {
		id, err := w.submit(o.part(word), decided)
		if ids = append(ids, id); err != nil {
			return err
		}
	}
	if _, err := w.call(curator, http.MethodPost, bulkPath, object{"ids": ids, "action": "decline", "add_labels": []string{"late"}, "comment": "Too late."}); err != nil {
		return err
	}
	for _, id := range ids {
		w.ledger.acted(id, "decline")
		w.expectOnce("bulk", id, "labels_updated", "declined")
	}
	return nil
}
