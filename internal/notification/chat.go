package notification

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// ChatGoneType tells a chat webhook's owner that it no longer works.
const ChatGoneType = "chat.gone"

func isChat(backend string) bool {
	return backend == notify.BackendSlack || backend == notify.BackendMattermost
}

func (s *Service) setChat(p *Preferences, row *models.Preference, chat *Chat) error {
	switch {
	case chat == nil:
		p.Chat, row.Sealed = nil, ""
	case chat.URL == "" && p.Chat != nil && p.Chat.Service == chat.Service: // as it was read
	default:
		chat.URL = strings.TrimSpace(chat.URL)
		if err := s.checkChat(*chat); err != nil {
			return err
		}
		p.Chat, row.Sealed = &Chat{Service: chat.Service}, s.Links.Keys.Seal(chat.URL)
	}
	return nil
}

func (s *Service) checkChat(chat Chat) error {
	if chat.Service != notify.BackendSlack && chat.Service != notify.BackendMattermost {
		return fault.InvalidField("chat.service", "Expected slack or mattermost.")
	}
	if err := s.Outbound.CheckURL(chat.URL); err != nil {
		return fault.InvalidField("chat.url", "%v", err)
	}
	return nil
}

// ChatURL returns a recipient's incoming webhook, or "".
func (s *Service) ChatURL(ctx context.Context, recipient notify.Ref) (string, error) {
	if recipient.Kind == notify.KindChannel {
		return s.channels[recipient.ID].URL, nil
	}
	row, err := s.stored(ctx, recipient)
	if err != nil || row.Sealed == "" {
		return "", err
	}
	return s.Links.Keys.Open(row.Sealed)
}

// chatDestination names a recipient's webhook, which others may share, without giving it away.
func (s *Service) chatDestination(ctx context.Context, backend string, recipient notify.Ref) string {
	url, _ := s.ChatURL(ctx, recipient) // the attempt reports what is wrong
	return chatID(backend, cmp.Or(url, recipient.String()))
}

func chatID(backend, hook string) string {
	return fmt.Sprintf("%s:%.10x", backend, sha256.Sum256([]byte(hook)))
}

// chatRoute posts one message at a time, so that a channel reads in order.
func chatRoute(d *models.Delivery) destination.Route {
	id := d.Destination
	if id == "" {
		id = chatID(d.Backend, d.Recipient.String())
	}
	return destination.Route{ID: id, Calls: 1, Adapts: true}
}

func chatGoneBuilder() notify.Builder {
	b := ToPeople(ChatGoneType, []string{"community?"}, notify.Entities{Key: "owner"}, notify.Entities{Key: "community", Roles: []string{"owner", "manager"}})
	b.Filters, b.Backends = nil, []notify.BackendGenerator{notify.Via(notify.BackendEmail), notify.Via(notify.BackendInbox)}
	return b
}

// ObserveChat tells a webhook's owner, once, that its service has refused it for good.
func (s *Service) ObserveChat(ctx context.Context, changes []delivery.Change) error {
	latest := map[notify.Ref]delivery.Change{}
	for _, c := range changes {
		gone := c.Failure != nil && c.Failure.Permanent && c.Failure.Cause == notify.CauseAddress
		if c.Attempt != nil && isChat(c.Delivery.Backend) && (gone || c.Attempt.Outcome == models.DeliverySent) {
			latest[c.Delivery.Recipient] = c
		}
	}
	for _, owner := range slices.SortedFunc(maps.Keys(latest), func(a, b notify.Ref) int { return strings.Compare(a.String(), b.String()) }) {
		if err := s.noteChat(ctx, owner, latest[owner]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) noteChat(ctx context.Context, owner notify.Ref, c delivery.Change) error {
	answer := ""
	if c.Failure != nil {
		answer = input.Storable(strings.TrimSpace(fmt.Sprint(c.Attempt.Code, " ", c.Attempt.Response)), 200)
	}
	failed := func(p *Preferences) bool { return p.Chat != nil && p.Chat.Error != "" }
	p, err := s.Preferences(ctx, owner)
	if err != nil || failed(&p) == (answer != "") || p.Chat == nil && owner.Kind != notify.KindChannel {
		return err
	}
	news := false
	_, err = s.choose(ctx, owner, func(p *Preferences, _ *models.Preference) error {
		news = answer != "" && !failed(p)
		if owner.Kind == notify.KindChannel {
			p.Chat = &Chat{Service: c.Delivery.Backend}
		}
		if p.Chat != nil {
			p.Chat.Error = answer
		}
		return nil
	})
	if err != nil || !news {
		return err
	}
	about := notify.Object{"service": c.Delivery.Backend, "answer": answer}
	switch owner.Kind {
	case notify.KindCommunity:
		about["community"] = owner
	case notify.KindChannel:
		slog.Warn("A chat channel's webhook no longer works; set a new url in DOCKET_CONFIG", "channel", owner.ID, "status", c.Attempt.Code)
		about["owner"], about["channel"] = s.Staff, owner.ID
	default:
		about["owner"] = owner
	}
	return s.Store.AddNotifications(ctx, &models.Notification{Type: ChatGoneType, Context: input.Encode(about)})
}
