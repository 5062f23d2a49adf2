package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// importSheet imports users from CSV. Its one bad row must fail alone.
func (w *world) importSheet(o operation) error {
	const good = 20
	sheet := "id,email\nbad,no address\n"
	for i := range good {
		sheet += fmt.Sprintf("u%d-%d,u%[1]d-%d@example.org\n", o.number, i)
	}
	result, err := w.call("", http.MethodPost, "/api/entities", sheet, "Content-Type", "text/csv")
	if err != nil {
		return err
	}
	if result.Int("imported") != good || result.Int("failed") != 1 {
		return fmt.Errorf("an import of %d good rows and a bad one answered %.300s", good, result)
	}
	user := fmt.Sprintf("u%d-%d", o.number, o.number%good)
	w.expect("import", "", "/api/entities/user/"+user, dockettest.Is("email", address(user)))
	return nil
}

// importRequest runs `docket import` until it succeeds. The request must come once, with its comment, and work like any other.
func (w *world) importRequest(o operation) error {
	if err := w.addRecord(o.marker(), "Ice"); err != nil {
		return err
	}
	id, now := uuid.NewString(), time.Now().UTC().Format(time.RFC3339)
	line := input.Encode(object{
		"kind": "request", "id": id, "type": submission, "status": "submitted", "created": now,
		"created_by": object{"user": author}, "receiver": object{"community": "c"}, "topic": object{"record": o.marker()},
		"events": []object{{"id": uuid.NewString(), "type": "C", "created_by": object{"user": author}, "created": now, "payload": object{"content": o.marker()}}},
	})
	for began := time.Now(); ; time.Sleep(time.Second) {
		out, err := w.runImport(line)
		if err == nil {
			break
		}
		if time.Since(began) > callPatience || w.stopped.Load() {
			return fmt.Errorf("docket import keeps failing: %w: %.300s", err, out)
		}
	}
	w.ledger.opened(id, decided)
	w.expect("import", "", "/api/requests/"+id+"/timeline", func(v dockettest.Value) bool { return strings.Count(v.String(), o.marker()) == 1 })
	return w.end(id, "accept")
}

func (w *world) runImport(lines string) ([]byte, error) {
	w.powered.RLock()
	defer w.powered.RUnlock()
	if w.stopped.Load() {
		return nil, errors.New("the run has ended")
	}
	var out strings.Builder
	command := w.apis[0].Command("import", "-")
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(lines), &out, &out
	if err := command.Start(); err != nil {
		return nil, err
	}
	defer time.AfterFunc(callPatience, func() { _ = command.Process.Kill() }).Stop()
	err := command.Wait()
	return []byte(out.String()), err
}
