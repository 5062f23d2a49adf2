package web

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// picker chooses one side of a request: from a list, or as typed.
type picker struct {
	Name, Label, Typed, Hint string
	Options, Kinds           []choice
	Optional                 bool
	// Empty is what it says while nothing is chosen.
	Empty string
}

// suggestions are the caller's own things, the communities that they may see, and the services to ask.
func (v *visit) suggestions(who request.Identity) (options []choice, err error) {
	communities, err := v.Directory.Refs(v.ctx, notify.KindCommunity, models.Page{Number: 1, Size: 200})
	if err != nil {
		return nil, err
	}
	refs := communities.Rows
	for _, m := range who.Memberships[:min(len(who.Memberships), 500)] {
		refs = append(refs, m.Owner)
	}
	viewer, err := v.Requests.ViewerOf(v.ctx, who, nil, refs...)
	if err != nil {
		return nil, err
	}
	entities, err := v.Directory.Expand(v.ctx, refs...)
	if err != nil {
		return nil, err
	}
	for ref, entity := range entities {
		if viewer.Sees(ref) && ref.Kind != notify.KindActor {
			options = append(options, choice{Label: directory.NameOf(entity), Value: ref.String()})
		}
	}
	services, err := v.COAR.Askable(v.ctx)
	for _, service := range services {
		options = append(options, choice{Label: v.serviceLabel(service), Value: notify.NewRef(notify.KindActor, service.ID).String()})
	}
	return options, err
}

func (v *visit) picker(name, label string, kinds []string, options []choice) picker {
	p := picker{Name: name, Label: label, Typed: v.field(name + "_id"), Hint: v.t("Its id: the last part of the address of its page"), Empty: v.t("Choose…"), Optional: slices.Contains(kinds, request.KindNone)}
	for _, option := range options {
		if ref, _ := notify.ParseRef(option.Value); slices.Contains(kinds, ref.Kind) {
			option.Chosen = option.Value == v.field(name)
			p.Options = append(p.Options, option)
		}
	}
	alphabet := v.alphabet()
	slices.SortFunc(p.Options, func(a, b choice) int { return alphabet.CompareString(a.Label, b.Label) })
	typedKind := v.field(name + "_kind")
	// A link may name something that the list lacks.
	if ref, err := notify.ParseRef(v.field(name)); err == nil && p.Typed == "" && !slices.ContainsFunc(p.Options, func(c choice) bool { return c.Chosen }) {
		typedKind, p.Typed = ref.Kind, ref.ID
	}
	if slices.Contains(kinds, notify.KindUser) && slices.Contains(kinds, notify.KindGroup) {
		p.Hint = v.t("A person's whole username or email address, or a group's id")
	} else if slices.Contains(kinds, notify.KindUser) {
		p.Hint = v.t("Their whole username, or their email address")
	} else if slices.Contains(kinds, notify.KindEmail) {
		p.Hint = v.t("Email address")
	}
	for _, kind := range kinds {
		if kind != request.KindNone && kind != request.KindSystem {
			p.Kinds = append(p.Kinds, choice{Label: v.kindName(kind), Value: kind, Chosen: kind == typedKind})
		}
	}
	return p
}

// pickers returns the sides of a type that the caller chooses, with the choices that its rules allow.
func (v *visit) pickers(who request.Identity, t *request.Type, options []choice) (pickers []picker, err error) {
	if !slices.Contains(t.Creator, notify.KindUser) {
		pickers = append(pickers, v.creatorPicker(who, t, options))
	}
	if t.Joins == "" {
		pickers = append(pickers, v.topicPicker(who, t, options))
	}
	pickers = slices.DeleteFunc(pickers, func(p picker) bool { return p.Kinds == nil })
	if len(t.ReceiverAmong) > 0 {
		receiver, err := v.ruledReceiver(who, t)
		return append(pickers, receiver), err
	}
	if receiver := v.picker("receiver", v.t("To"), t.Receiver, options); receiver.Kinds != nil {
		pickers = append(pickers, receiver)
	}
	return pickers, nil
}

func (v *visit) creatorPicker(who request.Identity, t *request.Type, options []choice) picker {
	return v.picker("creator", v.t("On behalf of"), t.Creator, only(options, func(ref notify.Ref) bool { return who.ActsFor(t, ref) }))
}

// topicLabel names the kind of a type's topic, where it has only one.
func (v *visit) topicLabel(t *request.Type) string {
	if kinds := slices.DeleteFunc(slices.Clone(t.Topic), func(kind string) bool { return kind == request.KindNone }); len(kinds) == 1 {
		return v.kindName(kinds[0])
	}
	return v.t("About")
}

func (v *visit) topicPicker(who request.Identity, t *request.Type, options []choice) picker {
	isCreator := slices.Equal(t.TopicAmong, []request.Party{request.ByCreator})
	return v.picker("topic", v.topicLabel(t), t.Topic, only(options, func(ref notify.Ref) bool {
		return t.MayAsk(who, ref) && (!isCreator || who.ActsFor(t, ref))
	}))
}

// ruledReceiver lists the receivers that follow from the chosen topic, and takes no other.
func (v *visit) ruledReceiver(who request.Identity, t *request.Type) (picker, error) {
	p := picker{Name: "receiver", Label: v.t("To"), Empty: v.t("Choose…")}
	topic, err := v.picked("topic")
	if err != nil && fault.Status(err) == 0 {
		return p, err
	}
	receivers, err := v.Requests.Receivers(v.ctx, who, t, topic)
	for _, receiver := range receivers {
		ref, _ := notify.RefOf(receiver)
		name := v.entityName(receiver)
		if unnamed, hidden := strings.CutSuffix(name, " ("+ref.ID+")"); hidden && slices.Contains([]string{mark("An owner"), mark("A community")}, unnamed) {
			name = v.t(unnamed) + " (" + ref.ID + ")"
		}
		p.Options = append(p.Options, choice{Label: name, Value: ref.String(), Chosen: ref.String() == v.field(p.Name)})
	}
	switch {
	case slices.Contains(t.Receiver, request.KindNone):
		p.Empty = v.t("The site's staff")
	case len(p.Options) == 1: // it is derived, also if the topic changes
		p.Empty, p.Options = p.Options[0].Label, nil
	case p.Options == nil:
		p.Empty = v.t("This follows from what the request is about. If there is a choice, you are asked.")
	}
	return p, err
}

// canAsk reports whether the caller has anything with which to make a request of a type.
func (v *visit) canAsk(who request.Identity, t *request.Type, options []choice) bool {
	if !slices.Contains(t.Creator, notify.KindUser) && v.creatorPicker(who, t, options).Options == nil {
		return false
	}
	if !t.TopicMembersCreate {
		return t.MayAsk(who, notify.Ref{})
	}
	return t.StaffCreate && who.IsStaff() || slices.ContainsFunc(who.Memberships, func(m models.Member) bool {
		return slices.Contains(t.Topic, m.Owner.Kind) && t.MayAsk(who, m.Owner)
	}) || slices.Contains(t.Topic, notify.KindUser)
}

func only(options []choice, keep func(notify.Ref) bool) []choice {
	return slices.DeleteFunc(slices.Clone(options), func(option choice) bool {
		ref, _ := notify.ParseRef(option.Value)
		return !keep(ref)
	})
}
