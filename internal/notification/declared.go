package notification

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/notify"
)

// Declare adds what the operator's YAML declares. docs/notifications.md explains each key.
func (s *Service) Declare(config input.Node) (err error) {
	for _, section := range []struct {
		key     string
		declare func(string, input.Node) error
	}{{"resolvers", s.declareResolver}, {"backends", s.declareChannel}, {"builders", s.declareBuilder}} {
		for name, node := range config.At(section.key).Entries() {
			err = errors.Join(err, section.declare(name, node))
		}
	}
	return errors.Join(err, s.declareTemplateConfig(config.At("template_config")))
}

type declaredBuilder struct {
	Context []struct {
		Key      string `yaml:"key"`
		Kind     string `yaml:"kind"`
		Optional bool   `yaml:"optional"`
	} `yaml:"context"`
	Recipients []declaredRecipient `yaml:"recipients"`
	// MoreRecipients keeps the built-in ones.
	MoreRecipients []declaredRecipient `yaml:"more_recipients"`
	Filters        []string            `yaml:"filters"`
	Backends       []string            `yaml:"backends"`
	Templates      []string            `yaml:"templates"`
	Category       string              `yaml:"category"`
}

type declaredRecipient struct {
	Key          string   `yaml:"key"`
	Kind         string   `yaml:"kind"`
	Participants string   `yaml:"participants"`
	User         string   `yaml:"user"`
	Group        string   `yaml:"group"`
	Community    string   `yaml:"community"`
	Email        string   `yaml:"email"`
	Roles        []string `yaml:"roles"`
}

// declareBuilder makes a builder or, for a known type, replaces the parts that the YAML names.
func (s *Service) declareBuilder(typ string, node input.Node) (err error) {
	var d declaredBuilder
	if err := node.Decode(&d); err != nil {
		return err
	}
	typ = s.typeNamed(typ)
	b, known := s.builders[typ]
	switch {
	case s.reserved[typ]:
		return node.Errorf("the builder of %s cannot be changed", typ)
	case !known && d.Recipients == nil && d.Backends == nil:
		return node.Errorf("%s is not a known type, so its builder needs recipients", typ)
	case !known:
		b = ToPeople(typ, nil)
	}
	b.Context, b.Recipients = slices.Clone(b.Context), slices.Clone(b.Recipients)
	for i, c := range d.Context {
		if c.Key == "" {
			err = errors.Join(err, node.At("context").Items()[i].Errorf("expected a key, such as {key: record, kind: record}"))
		}
		b.Context = append(b.Context, notify.EntityResolve(c))
	}
	if d.Recipients != nil {
		b.Recipients = nil
	}
	items := slices.Concat(node.At("recipients").Items(), node.At("more_recipients").Items())
	for i, r := range slices.Concat(d.Recipients, d.MoreRecipients) {
		generator, problem := r.generator(items[i])
		b.Recipients, err = append(b.Recipients, generator), errors.Join(err, problem)
	}
	err = errors.Join(err, declareFilters(&b, d.Filters, node.At("filters")), s.declareBackends(&b, d.Backends, node.At("backends")))
	b.Templates = slices.Concat(d.Templates, b.Templates)
	s.AddBuilders(b)
	if s.categories[typ] = d.Category; d.Category != "" && !slices.Contains(Categories, d.Category) {
		err = errors.Join(err, node.At("category").Errorf("%q is not one of %s", d.Category, strings.Join(Categories, ", ")))
	}
	if !s.Renderer.Has(render.Query{Names: s.TemplateNames(typ), Backend: notify.BackendEmail}) {
		err = errors.Join(err, node.Errorf("there is no template for %s; add %[1]s.jinja to DOCKET_TEMPLATES_DIR", typ))
	}
	return err
}

func (r declaredRecipient) generator(node input.Node) (notify.RecipientGenerator, error) {
	if r.Email != "" {
		mailbox, err := input.Mailbox("email", r.Email)
		if err != nil {
			return nil, node.Errorf("%v", err)
		}
		r.Email = mailbox.Address
	}
	var given []notify.RecipientGenerator
	for kind, id := range map[string]string{notify.KindUser: r.User, notify.KindGroup: r.Group, notify.KindCommunity: r.Community, notify.KindEmail: r.Email} {
		if id != "" {
			given = append(given, notify.Fixed{Refs: []notify.Ref{notify.NewRef(kind, id)}, Roles: r.Roles})
		}
	}
	if r.Key != "" {
		given = append(given, notify.Entities{Key: r.Key, Kind: r.Kind, Roles: r.Roles})
	}
	if r.Participants != "" {
		given = append(given, notify.Participants{Key: r.Participants})
	}
	if len(given) != 1 {
		return nil, node.Errorf("a recipient has exactly one of key, participants, user, group, community and email")
	}
	return given[0], nil
}

func declareFilters(b *notify.Builder, names []string, node input.Node) error {
	if names != nil {
		b.Filters = nil
	}
	for _, name := range names {
		filter := map[string]notify.RecipientFilter{"actor": notify.ActorFilter{}, "preferences": notify.PreferencesFilter{}}[name]
		if filter == nil {
			return node.Errorf("there is no filter %q; expected actor or preferences", name)
		}
		b.Filters = append(b.Filters, filter)
	}
	return nil
}

func (s *Service) declareBackends(b *notify.Builder, names []string, node input.Node) error {
	if names != nil {
		b.Backends = nil
	}
	for _, name := range names {
		if c, ok := s.channels[name]; ok {
			b.Recipients, b.Backends = append(b.Recipients, c), append(b.Backends, c)
		} else if slices.Contains(s.Backends(), name) {
			b.Backends = append(b.Backends, notify.Via(name))
		} else {
			known := slices.AppendSeq(s.Backends(), maps.Keys(s.channels))
			return node.Errorf("there is no backend %q; expected one of %s", name, strings.Join(known, ", "))
		}
	}
	return nil
}
