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
	passing = []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusRequestTimeout, http.StatusTooManyRequests}
	// turnedAway are the server errors by which an inbox says that it did nothing.
	turnedAway = []int{http.StatusNotImplemented, http.StatusServiceUnavailable}
	saysRepeat = regexp.MustCompile(`(?i)already (been )?(exists|received)|duplicate (notification|id)|\bid\b.{0,25}\btaken`)
	// saysSameMessage leaves no doubt about what the service has already.
	saysSameMessage = regexp.MustCompile(`(?i)notification (has |was )?already|duplicate notification`)
	brokenOff       = regexp.MustCompile(`closed the connection|reset by peer|broken pipe|no valid HTTP answer`)
	htmlPageTag     = regexp.MustCompile(`(?i)^<(!doctype|html)`)
)

// isFinal reports whether an inbox would give the same answer to the same message again.
func isFinal(status int) bool {
	return status >= http.StatusMultipleChoices && status < http.StatusInternalServerError && !slices.Contains(passing, status)
}

// mayHaveArrived reports whether a service may have stored a message, although the attempt failed.
// An inbox can fail after storing it, and a proxy can lose the inbox's answer.
func mayHaveArrived(a models.Attempt) bool {
	return a.Cause == notify.CauseTimeout || a.Cause == notify.CauseConnection && brokenOff.MatchString(a.Detail) ||
		a.Code >= http.StatusInternalServerError && !slices.Contains(turnedAway, a.Code)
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
	earlier, err := s.Store.Attempts(ctx, []string{deliveryID})
	return slices.ContainsFunc(earlier, mayHaveArrived) || len(earlier) > 0 && saysSameMessage.MatchString(answer.Response), err
}

func (s *Service) answered(ctx context.Context, requestID string) (bool, error) {
	o, err := s.Store.Offer(ctx, requestID)
	if err != nil {
		return false, err
	}
	return s.Store.OfferAnswered(ctx, o)
}

// deliveryOf returns the delivery of a request's Offer, or nil if there is none.
func (s *Service) deliveryOf(ctx context.Context, requestID string) (*models.Delivery, error) {
	one := models.Page{Number: 1, Size: 1}
	sent, err := s.Store.FindNotifications(ctx, models.NotificationQuery{Type: offerNotification, RequestID: requestID}, one)
	if err != nil || len(sent.Rows) == 0 {
		return nil, err
	}
	deliveries, err := s.Store.FindDeliveries(ctx, models.DeliveryQuery{NotificationID: sent.Rows[0].ID, Backend: Backend}, one)
	if err != nil || len(deliveries.Rows) == 0 {
		return nil, err
	}
	return &deliveries.Rows[0], nil
}

// confirm ends the attempts at a request's Offer, which its service has answered.
func (s *Service) confirm(ctx context.Context, requestID string) error {
	d, err := s.deliveryOf(ctx, requestID)
	if d == nil || d.Status == models.DeliverySent {
		return err
	}
	return s.Deliveries.Confirm(ctx, d.ID, "coar: the service has answered it")
}

// abandoned reports whether the attempts at an Offer have ended without a sign that it arrived.
func (s *Service) abandoned(ctx context.Context, o *models.Offer) (bool, error) {
	d, err := s.deliveryOf(ctx, o.RequestID)
	if d == nil || d.Status != models.DeliveryFailed && d.Status != models.DeliverySkipped {
		return false, err
	}
	answered, err := s.Store.OfferAnswered(ctx, o)
	return !answered, err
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
// A new request replaces such a one.
func (s *Service) giveUp(ctx context.Context, c delivery.Change) error {
	o, err := s.Store.Offer(ctx, c.Notification.RequestID)
	if err != nil {
		return err
	}
	if answered, err := s.Store.OfferAnswered(ctx, o); answered || err != nil {
		return err
	}
	action, kind, note, why := actionNote, kindUndelivered, "The request could not be delivered to the service. You can ask again.", ""
	if c.Attempt != nil && isFinal(c.Attempt.Code) {
		attempts, err := s.Store.Attempts(ctx, []string{c.Delivery.ID})
		if err != nil {
			return err
		}
		if why = refusalOf(c.Attempt); slices.ContainsFunc(attempts, mayHaveArrived) {
			note = "The service refused the request when it was sent again. An earlier attempt may have arrived, so the request stays open. If you hear nothing, you can ask again."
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
