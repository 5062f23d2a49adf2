package notification

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Where a recipient's data holds its choices.
const (
	choices     = "preferences.notifications"
	enabled     = choices + ".enabled"
	chatService = choices + ".chat.service"
)

const maxMuted = 5000

// Preferences are what a user, guest or community has chosen.
type Preferences struct {
	// Enabled is false to turn everything off. The host can do that too.
	Enabled bool `json:"enabled"`
	// Types turns backends on or off by type. "*" stands for any type or backend.
	Types map[string]map[string]bool `json:"types"`
	// Categories does the same by category. A type's own choice outranks its category's, and that outranks "*".
	Categories map[string]map[string]bool `json:"categories,omitempty"`
	// Muted lists requests by id.
	Muted []string `json:"muted"`
	// Digest is off, daily or weekly.
	Digest string `json:"digest"`
	Chat   *Chat  `json:"chat"`
}

// Chat is a channel's incoming webhook. Its URL is a secret, and is never shown.
type Chat struct {
	Service string `json:"service"`
	URL     string `json:"url,omitempty"`
	// Error is how the service last refused the webhook for good. A new URL or a success clears it.
	Error string `json:"error,omitempty"`
}

// PreferencesPatch changes the fields that it sets.
type PreferencesPatch struct {
	Enabled    input.Optional[bool]                       `json:"enabled,omitzero"`
	Types      input.Optional[map[string]map[string]bool] `json:"types,omitzero"`
	Categories input.Optional[map[string]map[string]bool] `json:"categories,omitzero"`
	Muted      input.Optional[[]string]                   `json:"muted,omitzero"`
	Digest     input.Optional[string]                     `json:"digest,omitzero"`
	Chat       input.Optional[*Chat]                      `json:"chat,omitzero"`
}

func preferencesOf(row *models.Preference) (Preferences, error) {
	p := Preferences{Enabled: true, Types: map[string]map[string]bool{}, Muted: []string{}, Digest: DigestOff}
	if row == nil || row.Body == "" {
		return p, nil
	}
	err := input.JSON([]byte(row.Body), &p)
	return p, err
}

// Portable returns stored preferences as they may go to another Docket: without a chat channel, whose URL is a secret.
func Portable(body string) (string, error) {
	p, err := preferencesOf(&models.Preference{Body: body})
	if p.Chat = nil; err == nil && (p.Types == nil || p.Muted == nil || !slices.Contains([]string{DigestOff, DigestDaily, DigestWeekly}, p.Digest)) {
		err = fault.Invalid("Expected types as an object, muted as a list, and off, daily or weekly as the digest.")
	}
	return input.Encode(p), err
}

// overlay puts an owner's choices over what the host says in its data.
func overlay(data notify.Object, row *models.Preference) error {
	hostAllows := notify.Lookup(data, enabled) != false
	notify.Set(data, enabled, hostAllows)
	merged, _ := notify.Lookup(data, choices).(notify.Object)
	delete(merged, "chat") // only a channel that was checked and sealed counts
	delete(merged, "categories")
	if row == nil {
		return nil
	}
	own, err := input.Object(row.Body)
	maps.Copy(merged, own)
	merged["enabled"] = hostAllows && own["enabled"] != false
	return err
}

func (s *Service) stored(ctx context.Context, owner notify.Ref) (*models.Preference, error) {
	rows, err := s.Store.Preferences(ctx, []notify.Ref{owner})
	if len(rows) == 0 {
		return &models.Preference{Owner: owner}, err
	}
	return &rows[0], err
}

// Preferences returns what an owner has chosen.
func (s *Service) Preferences(ctx context.Context, owner notify.Ref) (Preferences, error) {
	row, err := s.stored(ctx, owner)
	if err != nil {
		return Preferences{}, err
	}
	return preferencesOf(row)
}

func (s *Service) choose(ctx context.Context, owner notify.Ref, change func(*Preferences, *models.Preference) error) (p Preferences, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.Serialize(ctx, "preferences/"+owner.String()); err != nil {
			return err
		}
		row, err := s.stored(ctx, owner)
		if err != nil {
			return err
		}
		if p, err = preferencesOf(row); err != nil {
			return err
		}
		digest := p.Digest
		if err := change(&p, row); err != nil {
			return err
		}
		if len(p.Muted) > maxMuted {
			return fault.OverLimit("muted", "At most %d requests can be muted.", maxMuted)
		}
		row.Body = input.Encode(p)
		if err := s.Store.PutPreference(ctx, row); err != nil || digest == p.Digest {
			return err
		}
		return s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkDigest, Ref: owner.ID})
	})
	return p, err
}

// SetPreferences changes what an owner has chosen.
func (s *Service) SetPreferences(ctx context.Context, owner notify.Ref, patch PreferencesPatch) (Preferences, error) {
	return s.choose(ctx, owner, func(p *Preferences, row *models.Preference) error { return s.patch(p, row, patch) })
}

func (s *Service) patch(p *Preferences, row *models.Preference, patch PreferencesPatch) error {
	if patch.Enabled.Set {
		p.Enabled = patch.Enabled.Value
	}
	if patch.Muted.Set {
		p.Muted = append([]string{}, patch.Muted.Value...)
	}
	if patch.Digest.Set {
		if p.Digest = strings.ToLower(strings.TrimSpace(patch.Digest.Value)); p.Digest == "" {
			p.Digest = DigestOff
		}
		if p.Digest != DigestOff && (row.Owner.Kind != notify.KindUser || p.Digest != DigestDaily && p.Digest != DigestWeekly) {
			return fault.InvalidField("digest", "Expected off or, for a user, daily or weekly.")
		}
	}
	if patch.Types.Set {
		if err := s.setTypes(p, patch.Types.Value); err != nil {
			return err
		}
	}
	if patch.Categories.Set {
		if err := s.setCategories(p, patch.Categories.Value); err != nil {
			return err
		}
	}
	if patch.Chat.Set {
		return s.setChat(p, row, patch.Chat.Value)
	}
	return nil
}

func (s *Service) setTypes(p *Preferences, types map[string]map[string]bool) error {
	for typ, backends := range types {
		if _, known := s.builders[typ]; !known && typ != "*" && p.Types[typ] == nil {
			return fault.InvalidField("types", "There is no notification type %.80q.", typ)
		}
		if err := s.checkBackends("types", backends); err != nil {
			return err
		}
	}
	clear(p.Types)
	maps.Copy(p.Types, types)
	return nil
}

// Muted reports whether an owner has muted a request.
func (s *Service) Muted(ctx context.Context, owner notify.Ref, requestID string) (bool, error) {
	p, err := s.Preferences(ctx, owner)
	return slices.Contains(p.Muted, requestID), err
}

func (s *Service) setCategories(p *Preferences, categories map[string]map[string]bool) error {
	for category, backends := range categories {
		if !slices.Contains(Categories, category) {
			return fault.InvalidField("categories", "%.40q is not one of %s.", category, strings.Join(Categories, ", "))
		}
		if err := s.checkBackends("categories", backends); err != nil {
			return err
		}
	}
	p.Categories = categories
	return nil
}

func (s *Service) checkBackends(field string, backends map[string]bool) error {
	for backend := range backends {
		if known := s.Backends(); backend != "*" && !slices.Contains(known, backend) {
			return fault.InvalidField(field, "%.40q is not one of the backends %s.", backend, strings.Join(known, ", "))
		}
	}
	return nil
}

// Mute stops, or starts again, all messages to an owner about one request.
func (s *Service) Mute(ctx context.Context, owner notify.Ref, requestID string, muted bool) error {
	_, err := s.choose(ctx, owner, func(p *Preferences, _ *models.Preference) error {
		if p.Muted = slices.DeleteFunc(p.Muted, func(id string) bool { return id == requestID }); muted {
			p.Muted = append(p.Muted, requestID)
		}
		return nil
	})
	return err
}

// Unsubscribe stops the mail that an unsubscribe link names. A digest's link stops all mail.
func (s *Service) Unsubscribe(ctx context.Context, token string) error {
	owner, typ, err := s.Links.ReadUnsubscribe(token)
	if err != nil {
		return err
	}
	_, err = s.choose(ctx, owner, func(p *Preferences, _ *models.Preference) error {
		types := []string{typ}
		if typ == DigestType {
			types = append(slices.Collect(maps.Keys(p.Types)), "*")
			for _, backends := range p.Categories {
				if len(backends) > 0 {
					backends[notify.BackendEmail] = false
				}
			}
		}
		for _, typ := range types {
			if p.Types[typ] == nil {
				p.Types[typ] = map[string]bool{}
			}
			p.Types[typ][notify.BackendEmail] = false
		}
		return nil
	})
	return err
}
