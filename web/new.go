package web

import (
	"cmp"
	"maps"
	"slices"
	"strings"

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

func (v *visit) newPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	options, err := v.suggestions(who)
	if err != nil {
		return err
	}
	if v.field("type") == "" {
		types := slices.DeleteFunc(v.Requests.Types.Sorted(), func(t *request.Type) bool { return !v.canAsk(who, t, options) })
		slices.SortFunc(types, func(a, b *request.Type) int { return strings.Compare(a.Name, b.Name) })
		return v.render("new-type", vars{"types": types})
	}
	t, err := v.Requests.Types.Named(v.field("type"))
	if err != nil {
		return err
	}
	pickers, err := v.pickers(who, t, options)
	if err != nil {
		return err
	}
	fields := fieldsOf(t)
	for i := range fields {
		fields[i].Value = v.field("payload." + fields[i].Key)
	}
	return v.render("new", vars{"type": t, "fields": fields, "pickers": pickers})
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
