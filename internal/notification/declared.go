package notification

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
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
	return err
}

// hostResolver fetches entities from the host.
type hostResolver struct {
	URL   string `yaml:"url"`
	Token string `yaml:"token"`

	client *outbound.Client
}

func (s *Service) declareResolver(kind string, node input.Node) error {
	r := hostResolver{client: outbound.Trusted()}
	if err := node.Decode(&r); err != nil {
		return err
	}
	if r.client.CheckURL(strings.ReplaceAll(r.URL, "{id}", "1")) != nil || !strings.Contains(r.URL, "{id}") {
		return node.At("url").Errorf("expected a url such as https://repository.example.org/api/records/{id}")
	}
	s.Resolvers[kind] = r
	return nil
}

func (r hostResolver) Resolve(ctx context.Context, ref notify.Ref) (entity notify.Object, err error) {
	if strings.Trim(ref.ID, ".") == "" {
		return nil, notify.ErrUnknown // it would climb the path
	}
	header := http.Header{"Accept": {"application/json"}}
	if r.Token != "" {
		header.Set("Authorization", "Bearer "+r.Token)
	}
	address := strings.ReplaceAll(r.URL, "{id}", strings.ReplaceAll(url.QueryEscape(ref.ID), "+", "%20"))
	response, err := r.client.Do(ctx, outbound.Request{URL: address, Header: header, MaxResponse: 1 << 20})
	switch {
	case err != nil:
		return nil, err
	case response.Status == http.StatusNotFound || response.Status == http.StatusGone:
		return nil, notify.ErrUnknown
	case response.Status != http.StatusOK:
		err = fmt.Errorf("it answered %d", response.Status)
	default:
		var body []byte
		if body, err = input.UTF8(response.Body, ""); err == nil {
			err = input.JSON(body, &entity)
		}
	}
	if err != nil {
		return nil, &notify.Failure{Cause: notify.CauseRejected, Detail: fmt.Sprintf("The host's resolver for the kind %s failed: %v", ref.Kind, err)}
	}
	return entity, nil
}

// channel is a chat channel of the operator's. A builder that names it as a
// backend posts there once for each notification.
type channel struct {
	Service string `yaml:"service"`
	URL     string `yaml:"url"`

	name string
}

func (s *Service) declareChannel(name string, node input.Node) error {
	c := channel{name: name}
	if err := node.Decode(&c); err != nil {
		return err
	}
	if s.backends[name] != nil || notify.Via(name) == notify.ViaChat {
		return node.Errorf("the backend %q exists already; choose another name", name)
	}
	if err := s.checkChat(Chat{c.Service, c.URL}); err != nil {
		return node.Errorf("%v", err)
	}
	s.channels[name] = c
	return nil
}

func (c channel) Recipients(context.Context, notify.Directory, *notify.Notification) iter.Seq2[notify.Recipient, error] {
	ref := notify.Ref{Kind: notify.KindChannel, ID: c.name}
	data := directory.Label(ref, notify.Object{"name": c.name})
	notify.Set(data, enabled, true)
	return func(yield func(notify.Recipient, error) bool) { yield(notify.Recipient{Ref: ref, Data: data}, nil) }
}

func (c channel) Backends(_ *notify.Notification, r notify.Recipient) []string {
	if r.Ref != (notify.Ref{Kind: notify.KindChannel, ID: c.name}) {
		return nil
	}
	return []string{c.Service}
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
	if !s.Renderer.Has(render.Query{Names: s.TemplateNames(typ), Backend: notify.BackendEmail}) {
		err = errors.Join(err, node.Errorf("there is no template for %s; add %[1]s.jinja to DOCKET_TEMPLATES_DIR", typ))
	}
	return err
}

func (r declaredRecipient) generator(node input.Node) (notify.RecipientGenerator, error) {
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
	if r.Email != "" {
		if err := input.CheckAddress("email", strings.TrimSpace(r.Email)); err != nil {
			return nil, node.Errorf("%v", err)
		}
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

// Backends lists the backends that builders and preferences may name.
func (s *Service) Backends() []string {
	names := append(slices.Collect(maps.Keys(s.backends)), string(notify.ViaChat))
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return name == "hook" || name == "coar" })
}
