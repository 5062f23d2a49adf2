package coar

import (
	"cmp"
	"context"
	"fmt"
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// kindUndelivered stands in a notification where the kind of a service's message would.
const kindUndelivered = "undelivered"

var (
	passing     = []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusRequestTimeout, http.StatusTooManyRequests}
	saysRepeat  = regexp.MustCompile(`(?i)already (exists|received)|duplicate (notification|id)`)
	brokenOff   = regexp.MustCompile(`closed the connection|reset by peer`)
	htmlPageTag = regexp.MustCompile(`(?i)^<(!doctype|html)`)
)

// isFinal reports whether an inbox would give the same answer to the same message again.
func isFinal(status int) bool {
	return status >= http.StatusMultipleChoices && status < http.StatusInternalServerError && !slices.Contains(passing, status)
}

// mayHaveArrived reports whether an earlier attempt at a delivery ended without the service's answer.
func (s *Service) mayHaveArrived(ctx context.Context, deliveryID string) (bool, error) {
	attempts, err := s.Store.Attempts(ctx, []string{deliveryID})
	return slices.ContainsFunc(attempts, func(a models.Attempt) bool {
		return a.Cause == notify.CauseTimeout || a.Code == http.StatusGatewayTimeout || a.Cause == notify.CauseConnection && brokenOff.MatchString(a.Detail)
	}), err
}

// refusedAsRepeat reports whether a refusal only says that the service has the Offer already. PCI says so with 400.
func (s *Service) refusedAsRepeat(ctx context.Context, deliveryID, offerID string, answer notify.Receipt) (bool, error) {
	says := saysRepeat.MatchString(answer.Response)
	if says && strings.Contains(answer.Response, offerID) {
		return true, nil
	}
	if !says && answer.Status != http.StatusConflict {
		return false, nil
	}
	return s.mayHaveArrived(ctx, deliveryID)
}

func (s *Service) answered(ctx context.Context, requestID string) (bool, error) {
	o, err := s.Store.Offer(ctx, requestID)
	if err != nil {
		return false, err
	}
	return s.Store.OfferAnswered(ctx, o)
}

// confirm ends the attempts at an Offer that its service has answered.
func (s *Service) confirm(ctx context.Context, o *models.Offer) error {
	one := models.Page{Number: 1, Size: 1}
	sent, err := s.Store.FindNotifications(ctx, models.NotificationQuery{Type: offerNotification, RequestID: o.RequestID}, one)
	if err != nil || len(sent.Rows) == 0 {
		return err
	}
	deliveries, err := s.Store.FindDeliveries(ctx, models.DeliveryQuery{NotificationID: sent.Rows[0].ID, Backend: Backend}, one)
	if err != nil || len(deliveries.Rows) == 0 || deliveries.Rows[0].Status == models.DeliverySent {
		return err
	}
	return s.Deliveries.Confirm(ctx, deliveries.Rows[0].ID, "coar: the service has answered it")
}

// Observe tells a record's owners of an Offer that was given up on.
func (s *Service) Observe(ctx context.Context, changes []delivery.Change) error {
	for _, c := range changes {
		if c.Notification.Type != offerNotification || c.Delivery.Status != models.DeliveryFailed {
			continue
		}
		// A request that was closed or has lapsed meanwhile takes no action.
		if err := s.giveUp(ctx, c); err != nil && fault.Status(err) == 0 {
			return err
		}
	}
	return nil
}

// giveUp closes a request whose Offer was refused, so that its owner can ask again. It leaves open one that the service
// never answered, since an operator may retry the delivery, and one whose refusal may only be that of a repeat.
func (s *Service) giveUp(ctx context.Context, c delivery.Change) error {
	o, err := s.Store.Offer(ctx, c.Notification.RequestID)
	if err != nil {
		return err
	}
	if answered, err := s.Store.OfferAnswered(ctx, o); answered || err != nil {
		return err
	}
	action, kind, note, why := actionNote, kindUndelivered, "The request could not be delivered to the service.", ""
	if c.Attempt != nil && isFinal(c.Attempt.Code) {
		doubt, err := s.mayHaveArrived(ctx, c.Delivery.ID)
		if err != nil {
			return err
		}
		if why = refusalOf(c.Attempt); doubt && c.Attempt.Code == http.StatusBadRequest {
			note = "The service refused the request when it was sent again. An earlier attempt got no answer and may have arrived, so the request stays open."
		} else {
			action, kind, note = request.Decline, string(activity.Flag), "The request could not be delivered: the service refused it. You can ask again."
		}
	}
	if err := s.advance(ctx, o.RequestID, action, "<p>"+html.EscapeString(note)+"</p>"+quoted(why)); err != nil {
		return err
	}
	return s.Store.AddNotifications(ctx, &models.Notification{
		Type: updateNotification, Actor: notify.NewRef(notify.KindActor, o.ActorID), RequestID: o.RequestID, ResourceID: o.RecordID,
		Context: input.Encode(notify.Object{"record": o.RecordID, "actor": o.ActorID, "request": o.RequestID, "kind": kind, "result_url": "", "summary": why}),
	})
}

// refusalOf returns an inbox's status, and what its answer says as text.
func refusalOf(a *models.Attempt) string {
	said := strings.TrimSpace(a.Response)
	if body, err := input.Object(said); err == nil && body != nil && body["errors"] == nil {
		said = cmp.Or(notify.Text(body, "detail"), notify.Text(body, "message"), notify.Text(body, "summary"), notify.Text(body, "error"), said)
	} else if htmlPageTag.MatchString(said) {
		said = strings.Join(strings.Fields(richtext.Plain(said)), " ")
	}
	status := strings.TrimSpace(fmt.Sprintf("The service's inbox answered %d %s", a.Code, http.StatusText(a.Code)))
	if said = input.Storable(said, len(said)); a.Code < http.StatusBadRequest {
		return status + ". Its address has changed, which the site's staff must correct."
	} else if said == "" {
		return status + "."
	}
	return status + ": " + said
}
