package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/models"
)

// running lists the ids of the newest workflows that run.
func running(temporal client.Client, most int32) (ids []string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	list, err := temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{PageSize: most, Query: `ExecutionStatus = "Running"`})
	for _, execution := range list.GetExecutions() {
		ids = append(ids, execution.GetExecution().GetWorkflowId())
	}
	return ids, err
}

// terminate ends workflows as an operator does in Temporal Web. The receivers stall meanwhile, so that some are amid their sends.
func terminate(w *world, f fault) (struck int, err error) {
	_, resume := stallAll(receiverRelays(w))
	defer resume()
	time.Sleep(time.Second + f.lasts)
	err = w.withTemporal(func(temporal client.Client) error {
		ids, err := running(temporal, 60)
		for began := time.Now(); err != nil && time.Since(began) < callPatience; ids, err = running(temporal, 60) {
			time.Sleep(time.Second) // it may still be getting over the fault before
		}
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		for _, id := range ids {
			if temporal.TerminateWorkflow(ctx, id, "", "by hand") == nil { // it may have ended meanwhile
				struck++
			}
		}
		return err
	})
	return struck, err
}

// poison stores items that can never be processed, each between two sound ones, and all in one commit so
// that they share workflows. The API refuses such items, so they are written as a damaged restore would.
func poison(w *world, f fault) (int, error) {
	const typ = "grant-user-access.create"
	bad := []*models.Notification{
		{Type: typ, Context: `{"record": "r", "rec`},
		{Type: typ, Context: `[]`},
		{Type: "no-such.type", Context: `{}`},
		{Type: "bundle.created", Source: models.WorkEvent, Context: "\x01"},
	}
	var rows []*models.Notification
	var sound []message
	for i := range len(bad) + 1 {
		marker := fmt.Sprintf("chaos-%d-beside", f.turn*(len(bad)+1)+i)
		if err := w.addRecord(marker, marker); err != nil {
			return 0, err
		}
		rows = append(rows, &models.Notification{Type: typ, Context: input.Encode(object{"record": marker, "receiver": author, "permission": "view"})})
		if sound = append(sound, mail(author, typ, marker)); i < len(bad) {
			rows = append(rows, bad[i])
		}
	}
	ghosts := []models.Outbox{{Kind: models.WorkRequest}, {Kind: models.WorkDelivery}, {Kind: models.WorkNotification, Detail: "{"}, {Kind: models.WorkMessage}}
	for i := range ghosts {
		ghosts[i].Ref = models.NewID() // of nothing that exists
	}
	if err := w.withStore(func(ctx context.Context, store *models.Store) error {
		return store.AddNotificationsAndWork(ctx, rows, ghosts...)
	}); err != nil {
		return 0, err
	}
	for _, m := range sound {
		w.ledger.promise(m)
	}
	for _, n := range bad {
		w.expect("poison", "", "/api/notifications/"+n.ID, func(v dockettest.Value) bool { return v.Text("status") == "failed" && v.Text("reason") != "" })
	}
	return len(bad) + len(ghosts) + 1, w.mailNobody(f)
}

// mailNobody sends a mail whose address the server refuses for good.
func (w *world) mailNobody(f fault) error {
	user := fmt.Sprint("nobody", f.turn)
	w.receivers.smtp.Refuse(address(user), 550)
	if _, err := w.call("", http.MethodPut, "/api/entities/user/"+user, object{"email": address(user)}); err != nil {
		return err
	}
	made, err := w.call("", http.MethodPost, "/api/notifications", share("r", user))
	if err == nil {
		w.ledger.meantToFail(made.Text("id"))
		w.expect("poison", "", "/api/deliveries?backend=email&notification="+made.Text("id"), dockettest.Is("hits.hits.0.status", "failed"))
	}
	return err
}
