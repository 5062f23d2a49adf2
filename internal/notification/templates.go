package notification

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// variant is a notification type, about one type of request.
type variant struct{ typ, requestType string }

// AddVariant names a template that outranks a notification type's own for one type of request.
func (s *Service) AddVariant(typ, requestType, template string) {
	s.variants[variant{typ, requestType}] = template
}

// AddAlias gives a registered type a second name, for its template, its declaration and the API.
func (s *Service) AddAlias(alias, typ string) {
	b := s.builders[typ]
	b.Templates = append(slices.Clip(b.Templates), alias)
	s.builders[typ], s.aliases[alias] = b, typ
}

func (s *Service) typeNamed(name string) string { return cmp.Or(s.aliases[name], name) }

func (s *Service) templatesFor(n *notify.Notification, b notify.Builder) []string {
	names := append([]string{n.Type}, b.Templates...)
	if name := s.variants[variant{n.Type, notify.Text(n.Context, "request.type")}]; name != "" {
		return slices.Insert(names, 0, name)
	}
	return names
}

// TemplateNames returns the names under which the template of a type, or of a variant, is looked for.
func (s *Service) TemplateNames(typ string) []string {
	typ = s.typeNamed(typ)
	for v, name := range s.variants {
		if name == typ && v.typ != typ {
			return slices.Concat([]string{name, v.typ}, s.builders[v.typ].Templates)
		}
	}
	return append([]string{typ}, s.builders[typ].Templates...)
}

// UnusedTemplates reports each of the operator's files that no message can be written from.
func (s *Service) UnusedTemplates() []error {
	names := slices.Collect(maps.Values(s.variants))
	for typ := range s.builders {
		names = append(names, s.TemplateNames(typ)...)
	}
	// A delivery by chat is one by Slack or by Mattermost.
	backends := slices.DeleteFunc(s.Backends(), func(id string) bool { return id == string(notify.ViaChat) })
	return append(s.Renderer.Unused(names, backends), s.Renderer.Outranked(s.aliases)...)
}

// config returns what templates know as config.
func (s *Service) config() notify.Object {
	config := notify.Object{"SITE_NAME": s.SiteName, "SITE_UI_URL": s.SiteURL}
	maps.Copy(config, s.TemplateConfig)
	return config
}

func (s *Service) declareTemplateConfig(section input.Node) (err error) {
	s.TemplateConfig = notify.Object{}
	for name, node := range section.Entries() {
		value, problem := configValue(node)
		if text, _ := value.(string); text == "" && (name == "SITE_NAME" || name == "SITE_UI_URL") {
			problem = node.Errorf("%s must be a text", name)
		}
		s.TemplateConfig[name], err = value, errors.Join(err, problem)
	}
	return err
}

// configValue reads YAML as JSON's values. What YAML would respell, such as
// 1.10, +41227676111, 0123 or a date, prints as it was written.
func configValue(node input.Node) (_ any, err error) {
	var value any
	if err := node.Decode(&value); err != nil {
		return nil, err
	}
	switch value.(type) {
	case nil, bool, string:
		return value, nil
	case []any:
		list := []any{}
		for _, item := range node.Items() {
			value, problem := configValue(item)
			list, err = append(list, value), errors.Join(err, problem)
		}
		return list, err
	case map[string]any, map[any]any:
		object := notify.Object{}
		for key, field := range node.Entries() {
			value, problem := configValue(field)
			object[key], err = value, errors.Join(err, problem)
		}
		return object, err
	}
	var written string
	if err := node.Decode(&written); err != nil || !json.Valid([]byte(written)) {
		return written, err
	}
	return json.Number(written), nil
}
