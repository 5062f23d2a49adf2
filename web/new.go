package web

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// field is one property of a type's payload, as a control.
type field struct {
	Key, Label, Help, Value string
	// Control is text, long, number, select or json.
	Control           string
	Options, Examples []string
	Required          bool
	// literal says that what is typed is JSON, not a string.
	literal bool
}

func fieldsOf(t *request.Type) (fields []field) {
	properties, _ := t.Payload["properties"].(notify.Object)
	required := textsOf(t.Payload["required"])
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		if key == "token" { // a guest's secret
			continue
		}
		schema, _ := properties[key].(notify.Object)
		f := field{
			Key: key, Label: cmp.Or(notify.Text(schema, "title"), request.Label(key)), Help: notify.Text(schema, "description"),
			Control: "text", Options: textsOf(schema["enum"]), Examples: textsOf(schema["examples"]), Required: slices.Contains(required, key), literal: true,
		}
		switch notify.Text(schema, "type") {
		case "boolean":
			f.Options = []string{"true", "false"}
		case "integer", "number":
			f.Control = "number"
		case "array", "object":
			f.Control = "json"
		default:
			if f.literal = false; len(input.Encode(schema["maxLength"])) > len("1000") {
				f.Control = "long"
			}
		}
		if f.Options != nil {
			f.Control = "select"
		}
		fields = append(fields, f)
	}
	first := map[bool]int{true: -1}
	slices.SortStableFunc(fields, func(a, b field) int { return first[a.Required] - first[b.Required] })
	return fields
}

func textsOf(list any) (texts []string) {
	items, _ := list.([]any)
	for _, item := range items {
		text, plain := item.(string)
		if !plain {
			text = input.Encode(item)
		}
		texts = append(texts, text)
	}
	return texts
}

// picker chooses one side of a request: from a list, or as typed.
type picker struct {
	Name, Label, Typed, Hint string
	Options, Kinds           []choice
	Optional                 bool
}

// suggestions are the caller's own things, the communities that anyone may see, and the services to ask.
func (v *visit) suggestions() (own, public []choice, err error) {
	memberships, err := v.Directory.Memberships(v.ctx, v.caller.Ref)
	if err != nil {
		return nil, nil, err
	}
	communities, err := v.Directory.Refs(v.ctx, notify.KindCommunity, models.Page{Number: 1, Size: 200})
	if err != nil {
		return nil, nil, err
	}
	mine, refs := map[notify.Ref]bool{}, communities.Rows
	for _, m := range memberships[:min(len(memberships), 500)] {
		mine[m.Owner], refs = true, append(refs, m.Owner)
	}
	entities, err := v.Directory.Expand(v.ctx, refs...)
	if err != nil {
		return nil, nil, err
	}
	for ref, entity := range entities {
		if option := (choice{Label: directory.NameOf(entity), Value: ref.String()}); mine[ref] {
			own = append(own, option)
		} else if notify.Text(entity, "access.visibility") != "restricted" {
			public = append(public, option)
		}
	}
	services, err := v.COAR.Askable(v.ctx)
	for _, service := range services {
		public = append(public, choice{Label: service.Name, Value: notify.NewRef(notify.KindActor, service.ID).String()})
	}
	return own, public, err
}

func (v *visit) picker(name, label string, kinds []string, options []choice) picker {
	p := picker{Name: name, Label: label, Typed: v.field(name + "_id"), Hint: "Id", Optional: slices.Contains(kinds, request.KindNone)}
	for _, option := range options {
		if ref, _ := notify.ParseRef(option.Value); slices.Contains(kinds, ref.Kind) {
			option.Chosen = option.Value == v.field(name)
			p.Options = append(p.Options, option)
		}
	}
	slices.SortFunc(p.Options, func(a, b choice) int { return strings.Compare(a.Label, b.Label) })
	typedKind := v.field(name + "_kind")
	// A link may name something that the list lacks.
	if ref, err := notify.ParseRef(v.field(name)); err == nil && p.Typed == "" && !slices.ContainsFunc(p.Options, func(c choice) bool { return c.Chosen }) {
		typedKind, p.Typed = ref.Kind, ref.ID
	}
	if slices.Contains(kinds, notify.KindUser) {
		p.Hint = "Username, mail address or id"
	} else if slices.Contains(kinds, notify.KindEmail) {
		p.Hint = "Mail address or id"
	}
	for _, kind := range kinds {
		if kind != request.KindNone && kind != request.KindSystem {
			p.Kinds = append(p.Kinds, choice{Label: request.Label(kind), Value: kind, Chosen: kind == typedKind})
		}
	}
	return p
}

func (v *visit) newPage() error {
	own, public, err := v.suggestions()
	if err != nil {
		return err
	}
	if v.field("type") == "" {
		types := slices.DeleteFunc(v.Requests.Types.Sorted(), func(t *request.Type) bool {
			return !slices.Contains(t.Creator, notify.KindUser) && v.picker("", "", t.Creator, own).Options == nil
		})
		slices.SortFunc(types, func(a, b *request.Type) int { return strings.Compare(a.Name, b.Name) })
		return v.render("new-type", vars{"types": types})
	}
	t, err := v.Requests.Types.Named(v.field("type"))
	if err != nil {
		return err
	}
	var pickers []picker
	if !slices.Contains(t.Creator, notify.KindUser) {
		pickers = append(pickers, v.picker("creator", "On behalf of", t.Creator, own))
	}
	if t.Joins == "" {
		pickers = append(pickers, v.picker("topic", "About", t.Topic, slices.Concat(own, public)))
	}
	pickers = append(pickers, v.picker("receiver", "To", t.Receiver, slices.Concat(own, public)))
	fields := fieldsOf(t)
	for i := range fields {
		fields[i].Value = v.field("payload." + fields[i].Key)
	}
	return v.render("new", vars{"type": t, "fields": fields, "pickers": slices.DeleteFunc(pickers, func(p picker) bool { return p.Kinds == nil })})
}

func (v *visit) create() error {
	t, err := v.Requests.Types.Named(v.field("type"))
	if err != nil {
		return err
	}
	in := request.New{Type: t.ID, Title: v.field("title"), Description: v.field("description"), Payload: notify.Object{}, Submit: v.field("draft") == ""}
	for name, side := range map[string]*notify.Ref{"creator": &in.CreatedBy, "receiver": &in.Receiver, "topic": &in.Topic} {
		if *side, err = v.picked(name); err != nil {
			return err
		}
	}
	for _, f := range fieldsOf(t) {
		text := v.field("payload." + f.Key)
		if text == "" {
			continue
		}
		var value any
		if !f.literal {
			value = text
		} else if err := input.JSON([]byte(text), &value); err != nil {
			return fault.InvalidField(f.Label, "%v", err)
		}
		in.Payload[f.Key] = value
	}
	who, err := v.who()
	if err != nil {
		return err
	}
	r, err := v.Requests.Create(v.ctx, who, in)
	if err != nil {
		return err
	}
	if r.Status == models.StatusCreated {
		return v.finish(nil, "/requests/"+r.ID, "drafted")
	}
	return v.finish(nil, "/requests/"+r.ID, "created")
}
