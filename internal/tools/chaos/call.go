package main

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// callPatience is how long a call is repeated before that counts as a problem.
const callPatience = 3 * time.Minute

// refusal is a 4xx: Docket has promised nothing by it.
type refusal struct {
	call string
	dockettest.Response
	// repeated says that an earlier try got no answer, and so may have done the work.
	repeated bool
}

func (r *refusal) Error() string { return fmt.Sprintf("%s was refused: %.300s", r.call, r.Body) }

func refused(err error) bool {
	_, is := errors.AsType[*refusal](err)
	return is
}

// unlessRepeated forgives a refusal that follows a try without an answer. The caller checks the outcome.
func unlessRepeated(err error) error {
	if r, is := errors.AsType[*refusal](err); is && r.repeated {
		return nil
	}
	return err
}

// call is [world.send] for JSON.
func (w *world) call(user, method, path string, body any, header ...string) (dockettest.Value, error) {
	response, err := w.send(user, method, path, body, header...)
	return response.Value(), err
}

// send tries the APIs in turn under one Idempotency-Key, as a careful host does, until one decides. header has names and values.
func (w *world) send(user, method, path string, body any, header ...string) (dockettest.Response, error) {
	key, call := uuid.New(), method+" "+path
	for try, began := 0, time.Now(); ; try++ {
		client := dockettest.NewClient(w.apis[(int(key[0])+try)%len(w.apis)].URL(), dockettest.AdminToken).With("X-Docket-User", user).With("Idempotency-Key", key.String())
		for pair := range slices.Chunk(header, 2) {
			client = client.With(pair[0], pair[1])
		}
		client.Timeout = 5*time.Second + time.Since(began)/2
		response, err := client.Do(method, path, body)
		switch status := worstStatus(path, response); {
		case err != nil:
		case status/100 == 2:
			return response, nil
		case status/100 == 4 && status != http.StatusTooManyRequests:
			return dockettest.Response{}, &refusal{call, response, try > 0}
		case status == http.StatusInternalServerError:
			w.ledger.breach(fmt.Errorf("%s was answered with 500", call))
		default:
			w.ledger.unavailable.Add(1)
		}
		if time.Since(began) > callPatience || w.stopped.Load() {
			return dockettest.Response{}, errors.Join(fmt.Errorf("%s keeps failing: %.300s", call, response.Body), err)
		}
		time.Sleep(min(time.Duration(try+1)*50*time.Millisecond, time.Second))
	}
}

// worstStatus also looks at the status that a bulk call gives each request.
func worstStatus(path string, response dockettest.Response) int {
	status := response.Status
	if path == bulkPath {
		for _, result := range response.Value().List("results") {
			status = max(status, result.Int("status"))
		}
	}
	return status
}

// promised makes a call, and notes what must arrive once it is answered with a 2xx.
func (w *world) promised(m message, user, path string, body any, header ...string) (dockettest.Value, error) {
	answer, err := w.call(user, http.MethodPost, path, body, header...)
	if err == nil {
		w.ledger.promise(m)
	}
	return answer, err
}

// expect notes what a path must answer once the faults are over.
func (w *world) expect(channel, user, path string, holds func(dockettest.Value) bool) {
	w.ledger.expect(channel, func() error {
		answer, err := w.call(user, http.MethodGet, path, nil)
		if err == nil && !holds(answer) {
			err = fmt.Errorf("%s answers %.600s", path, answer)
		}
		return err
	})
}

// hits reads all pages of a list. Its path ends in ? or &.
func (w *world) hits(user, path string) (hits []dockettest.Value, err error) {
	const size = 500
	for page := 1; ; page++ {
		list, err := w.call(user, http.MethodGet, fmt.Sprintf("%ssize=%d&page=%d", path, size, page), nil)
		if hits = append(hits, list.List("hits.hits")...); err != nil || page*size >= list.Int("hits.total") {
			return hits, err
		}
	}
}
