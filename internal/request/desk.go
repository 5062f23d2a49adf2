package request

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Limits on a community's saved replies. The lengths are in characters.
const (
	MaxSavedReplies                   = 100
	maxReplyTitle, maxSavedReplyChars = 100, 10_000
)

// managers are those who set a community's rules.
var managers = &Type{Roles: directory.Roles[:2]}

// DeskPatch replaces the parts of a community's desk that it sets.
type DeskPatch struct {
	Labels       input.Optional[[]models.Label]      `json:"labels,omitzero"`
	SavedReplies input.Optional[[]models.SavedReply] `json:"saved_replies,omitzero"`
	Approvals    input.Optional[map[string]int]      `json:"approvals,omitzero"`
}

// Desk returns a community's labels, saved replies and approval rules to those who curate it.
func (s *Service) Desk(ctx context.Context, who Identity, idOrSlug string) (models.Desk, error) {
	community, err := s.curated(ctx, who, idOrSlug)
	if err != nil {
		return models.Desk{}, err
	}
	return s.Store.Desk(ctx, community)
}

// MaySetApprovals reports whether someone may change a community's approval rules.
// A curator may not, since they could then accept alone.
func (who Identity) MaySetApprovals(community notify.Ref) bool {
	return who.Has(auth.ScopeAdmin) || who.ActsFor(managers, community)
}

// SetDesk changes a community's desk.
func (s *Service) SetDesk(ctx context.Context, who Identity, idOrSlug string, patch DeskPatch) (desk models.Desk, err error) {
	community, err := s.curated(ctx, who, idOrSlug)
	if err != nil {
		return desk, err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) (err error) {
		if desk, err = s.Store.LockDesk(ctx, community); err != nil {
			return err
		}
		if patch.Labels.Set {
			if desk.Labels, err = checkLabels(patch.Labels.Value); err != nil {
				return err
			}
		}
		if patch.SavedReplies.Set {
			if desk.SavedReplies, err = checkReplies(patch.SavedReplies.Value); err != nil {
				return err
			}
		}
		if patch.Approvals.Set {
			if err := s.setApprovals(ctx, who, &desk, patch.Approvals.Value); err != nil {
				return err
			}
		}
		return s.Store.PutDesk(ctx, desk)
	})
	return desk, err
}

var hexColour = regexp.MustCompile(`^#?(?:([0-9a-f]{6})|([0-9a-f])([0-9a-f])([0-9a-f]))$`)

func checkLabels(given []models.Label) ([]models.Label, error) {
	if len(given) > MaxCommunityLabels {
		return nil, fault.OverLimit("labels", "A community keeps at most %d labels.", MaxCommunityLabels)
	}
	labels := []models.Label{}
	for i, in := range given {
		name, err := tidyName(fmt.Sprintf("labels.%d.name", i), in.Name, MaxLabelLength)
		if err != nil {
			return nil, err
		}
		label, listed := labelIn(labels, name)
		switch colour := strings.ToLower(strings.TrimSpace(in.Color)); {
		case listed:
			return nil, fault.InvalidField(fmt.Sprintf("labels.%d.name", i), "%q is listed twice.", name)
		case hexColour.MatchString(colour):
			label.Color = hexColour.ReplaceAllString(colour, "#$1$2$2$3$3$4$4")
		case colour != "":
			return nil, fault.InvalidField(fmt.Sprintf("labels.%d.color", i), "Expected a colour such as #d93f0b.")
		}
		labels = append(labels, label)
	}
	return labels, nil
}

func checkReplies(given []models.SavedReply) ([]models.SavedReply, error) {
	if len(given) > MaxSavedReplies {
		return nil, fault.OverLimit("saved_replies", "A community keeps at most %d saved replies.", MaxSavedReplies)
	}
	replies := []models.SavedReply{}
	for i, in := range given {
		field := fmt.Sprintf("saved_replies.%d.", i)
		title, err := tidyName(field+"title", in.Title, maxReplyTitle)
		if err != nil {
			return nil, err
		}
		content := strings.TrimSpace(strings.ReplaceAll(in.Content, "\r\n", "\n"))
		if content == "" {
			return nil, fault.InvalidField(field+"content", "It cannot be empty.")
		}
		if err := input.CheckLength(field+"content", content, maxSavedReplyChars); err != nil {
			return nil, err
		}
		replies = append(replies, models.SavedReply{Title: title, Content: content})
	}
	return replies, nil
}

// Raisable reports whether a community may ask for more approvals in a type.
func (t *Type) Raisable() bool {
	return t.countsApprovals && slices.Contains(t.Receiver, notify.KindCommunity)
}

func (s *Service) setApprovals(ctx context.Context, who Identity, desk *models.Desk, wanted map[string]int) error {
	// Asking for what a type needs anyway is no rule of the community's.
	raised := maps.Collect(maps.All(wanted))
	maps.DeleteFunc(raised, func(id string, n int) bool { return s.Types[id] != nil && n == s.Types[id].Approvals })
	before := desk.Approvals
	desk.Approvals = raised
	for _, id := range distinct(slices.AppendSeq(slices.Collect(maps.Keys(raised)), maps.Keys(before))) {
		n, named := raised[id]
		if old, had := before[id]; n == old && named == had {
			continue
		}
		if !who.MaySetApprovals(desk.Community) {
			return fault.Forbidden("Permission denied: only a community's owners and managers change how many approvals it needs.")
		}
		if named {
			if err := s.checkApprovals(ctx, desk.Community, id, n); err != nil {
				return err
			}
		}
		open, err := s.Store.SetCommunityApprovals(ctx, desk.Community, id, n)
		// Otherwise an owner could lower the rule, accept alone and raise it again, with no trace.
		for i := 0; i < len(open) && err == nil && n < before[id]; i++ {
			entry := models.EventPayload{Event: models.LoggedRule, Content: "lowered the number of approvals that the community needs"}
			_, err = s.log(ctx, &models.Request{ID: open[i]}, who.Ref, models.EventLog, entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) checkApprovals(ctx context.Context, community notify.Ref, typ string, n int) error {
	t, field := s.Types[typ], "approvals."+input.Storable(typ, 80)
	switch {
	case t == nil || !t.Raisable():
		return fault.InvalidField(field, "This is not a type of request that a community decides.")
	case n < t.Approvals || n > MaxApprovals:
		return fault.InvalidField(field, "Expected a number from %d to %d. A community can only raise what the type needs.", t.Approvals, MaxApprovals)
	}
	deciders, err := s.Store.Users(ctx, community, t.Roles, notify.Ref{}, n)
	if err == nil && len(deciders) < n {
		return fault.InvalidField(field, "Only %d of the community's members may decide these, so none could be accepted.", len(deciders))
	}
	return err
}
