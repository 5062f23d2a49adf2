package notification

import (
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Switch is a category by one backend, as a person sees and sets it.
type Switch struct {
	Category string
	// Backend is email, inbox or chat.
	Backend string
	On      bool
	// Exceptions counts the category's types whose own choice says the opposite.
	Exceptions int
}

// Switches returns how an owner's categories stand for one backend. Those without a type are left out.
func (s *Service) Switches(p Preferences, backend string) (switches []Switch) {
	types := s.TypesByCategory()
	for _, category := range Categories {
		if types[category] == nil {
			continue
		}
		general := p
		general.Types = map[string]map[string]bool{"*": p.Types["*"]}
		one := Switch{Category: category, Backend: backend, On: s.refusing(general, types[category][:1], backend, true) == nil}
		if one.Exceptions = len(s.refusing(p, types[category], backend, one.On)); one.Exceptions == len(types[category]) {
			one.On, one.Exceptions = !one.On, 0
		}
		switches = append(switches, one)
	}
	return switches
}

// refusing returns those of some types for which a backend is not as wanted. It asks the filter that sending asks.
func (s *Service) refusing(p Preferences, types []string, backend string, want bool) (others []string) {
	if backend == string(notify.ViaChat) && p.Chat != nil {
		backend = p.Chat.Service
	}
	chosen, _ := input.Object(input.Encode(Preferences{Enabled: true, Types: p.Types, Categories: p.Categories}))
	r := notify.Recipient{Data: notify.Object{"preferences": notify.Object{"notifications": chosen}}}
	for _, typ := range types {
		if on := (notify.PreferencesFilter{}).Skip(&notify.Notification{Type: typ}, s.withCategory(r, typ), backend) == ""; on != want {
			others = append(others, typ)
		}
	}
	return others
}

// Changes are what a person changed on the page of preferences. All else stays as it is stored.
type Changes struct {
	PreferencesPatch
	Switches []Switch
	// Forget names types whose own choices end.
	Forget []string
}

// ChangePreferences applies changes to what is stored now.
func (s *Service) ChangePreferences(ctx context.Context, owner notify.Ref, changes Changes) error {
	_, err := s.choose(ctx, owner, func(p *Preferences, row *models.Preference) error {
		for _, typ := range changes.Forget {
			delete(p.Types, typ)
		}
		for _, one := range changes.Switches {
			s.flip(p, one)
		}
		return s.patch(p, row, changes.PreferencesPatch)
	})
	return err
}

// flip sets a category. Its types keep their own choices, unless that would leave the switch without any effect.
func (s *Service) flip(p *Preferences, to Switch) {
	set := func(choices map[string]bool) map[string]bool {
		changed := map[string]bool{}
		maps.Copy(changed, choices)
		maps.DeleteFunc(changed, func(backend string, _ bool) bool { return isChat(backend) && to.Backend == string(notify.ViaChat) })
		changed[to.Backend] = to.On
		return changed
	}
	if p.Categories == nil {
		p.Categories = map[string]map[string]bool{}
	}
	p.Categories[to.Category] = set(p.Categories[to.Category])
	types := s.TypesByCategory()[to.Category]
	if !slices.Equal(s.refusing(*p, types, to.Backend, to.On), types) {
		return
	}
	for _, typ := range types {
		own := set(p.Types[typ])
		if _, forAll := own["*"]; !forAll {
			delete(own, to.Backend)
		}
		if p.Types[typ] = own; len(own) == 0 {
			delete(p.Types, typ)
		}
	}
}
