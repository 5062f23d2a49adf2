// Package coar exchanges COAR Notify messages with peer-review services.
package coar

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Service is the inbox, the outbox and the registry of actors. Its methods that
// take no caller are for operators.
type Service struct {
	Store         *models.Store
	Keys          *secret.Keys
	Links         *link.Maker
	Outbound      *outbound.Client
	Auth          *auth.Service
	Directory     *directory.Service
	Requests      *request.Service
	Subscriptions *subscription.Service
	Deliveries    *delivery.Sender
	Guard         *crash.Guard
	// SiteName and SiteURL are how the repository names itself to services.
	SiteName, SiteURL string
}

// InboxURL is where services send their messages.
func (s *Service) InboxURL() string { return s.Links.API("/notify/inbox") }

// Forget removes what depended on a deleted entity.
func (s *Service) Forget(ctx context.Context, ref notify.Ref) error {
	switch ref.Kind {
	case notify.KindActor:
		return s.Store.DeleteActor(ctx, ref.ID)
	case notify.KindRecord:
		return s.Store.DeleteEndorsementsOf(ctx, ref.ID)
	case notify.KindUser:
		return s.eraseFromAnswers(ctx, ref.ID)
	}
	return nil
}

// eraseFromAnswers is needed because a reply repeats the Offer, with the name
// and address of whoever asked, and its summary may greet them.
func (s *Service) eraseFromAnswers(ctx context.Context, userID string) error {
	answers, err := s.Store.LockAnswersTo(ctx, userID)
	if err != nil {
		return err
	}
	for i := range answers {
		if err := eraseAsker(&answers[i]); err != nil {
			return err
		}
		if err := s.Store.PutCOARMessage(ctx, &answers[i]); err != nil {
			return err
		}
	}
	return nil
}

const erasedText = "This text was removed when a user was deleted."

func eraseAsker(m *models.COARMessage) error {
	if m.Status == models.MessageRefused { // its body may be anything
		m.Body, m.Digest = "", ""
		return nil
	}
	body, err := input.Object(m.Body)
	if err != nil {
		return err
	}
	delete(body, "summary")
	delete(body, "summaryMap")
	// A result's text may greet them too. Something takes its place, so that the message can still be read.
	if result, _ := body["object"].(notify.Object); result["content"] != nil || result["contentMap"] != nil {
		delete(result, "contentMap")
		result["content"] = erasedText
	}
	for _, part := range body {
		dropActors(part)
	}
	m.Body = input.Encode(body)
	return nil
}

func dropActors(value any) {
	parts, _ := value.([]any)
	if object, is := value.(notify.Object); is {
		delete(object, "actor")
		for _, part := range object {
			parts = append(parts, part)
		}
	}
	for _, part := range parts {
		dropActors(part)
	}
}

// optional turns "not found" into nil.
func optional[T any](row *T, err error) (*T, error) {
	if fault.IsNotFound(err) {
		return nil, nil
	}
	return row, err
}
