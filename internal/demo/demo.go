// Package demo loads a sample repository through the real API and import, and keeps it apart from real installations.
package demo

import (
	"context"
	_ "embed" // for the repository
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

//go:embed repository.jsonl
var repository string

// Curator is the sample user for whom a request waits.
const Curator = "2"

// Users lists the ids of the sample users.
var Users = []string{"1", Curator, "3", "4"}

// Story tells a newcomer what the demo did, and leads to a command.
const Story = `The community Climate Research has a queue, and twelve weeks of history. At the first start, Mira
submitted two more records, and Jonas accepted one. Open the pages and pick a sample user,
or ask what waits for Jonas:`

// Staff is the sample group that decides requests without a receiver.
const Staff = "staff"

const (
	community = "climate"
	// loadedProperty holds the edition of the samples that was loaded.
	loadedProperty = "demo"
	edition        = "2"
)

// submitted are the records that the story submits. The first is accepted.
var submitted = []string{"permafrost", "glaciers"}

// Load gives the community a queue with a past. Then it takes one submission all
// the way and leaves another open. It does nothing if that was done before.
func Load(ctx context.Context, requests *request.Service, baseURL, token string) error {
	store := requests.Store
	done, err := store.Property(ctx, loadedProperty)
	if err != nil || done == edition {
		return err
	}
	client := outbound.Trusted()
	// Idempotency keys let a start that was interrupted go on.
	post := func(user, path, key, body string) (location string, err error) {
		header := http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}, "Idempotency-Key": {key}}
		if user != "" {
			header.Set("X-Docket-User", user)
		}
		for {
			response, err := client.Do(ctx, outbound.Request{Method: http.MethodPost, URL: baseURL + path, Header: header, Body: []byte(body)})
			if response.Status == http.StatusTooManyRequests {
				time.Sleep(time.Second)
				continue
			}
			if err == nil && response.Status/100 != 2 {
				err = fmt.Errorf("POST %s answered %d: %s", path, response.Status, response.Body)
			}
			return response.Header.Get("Location"), err
		}
	}
	if _, err := post("", "/api/entities", "", repository); err != nil {
		return err
	}
	if done != "" { // an earlier edition has told the story
		return store.SetProperty(ctx, loadedProperty, edition)
	}
	tales := append(closedTales(), openTales()...)
	if _, err := post("", "/api/entities", "", queueEntities(tales)); err != nil {
		return err
	}
	if err := importQueue(ctx, requests, tales); err != nil {
		return err
	}
	var first string
	for _, record := range submitted {
		location, err := post("1", "/api/requests", "demo-"+record,
			`{"type": "community-submission", "receiver": {"community": "`+community+`"}, "topic": {"record": "`+record+`"}, "submit": true}`)
		if err != nil {
			return err
		}
		if first == "" {
			first = location[strings.LastIndex(location, "/")+1:]
		}
	}
	if r, err := store.Request(ctx, first); err != nil {
		return err
	} else if r.IsOpen() {
		if _, err := post(Curator, "/api/requests/"+first+"/actions/accept", "", `{"payload": {"content": "<p>Well documented. Thank you!</p>"}}`); err != nil {
			return err
		}
	}
	awaitMail(ctx, store)
	return store.SetProperty(ctx, loadedProperty, edition)
}

// awaitMail gives the first attempts a moment, so that the mail is there when the newcomer looks.
func awaitMail(ctx context.Context, store *models.Store) {
	for range 50 {
		unplanned, _ := store.FindNotifications(ctx, models.NotificationQuery{Status: models.NotificationPending}, models.Page{Number: 1, Size: 1})
		counts, err := store.CountDeliveries(ctx, models.DeliveryQuery{})
		if err != nil || unplanned.Total+counts[models.DeliveryPending] == 0 {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
}
