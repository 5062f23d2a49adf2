package request

import (
	"cmp"
	_ "embed"
	"errors"
	"regexp"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

//go:embed types.yaml
var builtinTypes []byte

var (
	plainName  = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,63}$`)
	partyKinds = []string{notify.KindUser, notify.KindGroup, notify.KindCommunity, notify.KindEmail, KindSystem}
	// reserved are names that an extra action cannot take.
	reserved = []string{Create, Delete, Expire, Remind, Invite}
)

// LoadTypes returns the built-in types and those that an operator declares.
// Declaring a built-in type's id changes only the keys that are given.
func LoadTypes(declared input.Node) (Types, error) {
	builtin, err := input.YAML("types.yaml", builtinTypes)
	if err != nil {
		return nil, err
	}
	if err := declared.Decode(new(map[string]any)); err != nil {
		return nil, err
	}
	types, sources := Types{}, map[string]input.Node{}
	for _, file := range []input.Node{builtin, declared} {
		for id, node := range file.Entries() {
			t := cmp.Or(types[id], &Type{ID: id, Name: Label(id), Approvals: 1})
			if node.At("payload").Exists() {
				t.Payload = nil // a schema is replaced, not merged
			}
			if err := node.Decode(t); err != nil {
				return nil, err
			}
			types[id], sources[id] = t, node
		}
	}
	for _, t := range types.Sorted() {
		t.complete()
		err = errors.Join(err, t.check(sources[t.ID]), t.compile(sources[t.ID]))
	}
	return types, err
}

// complete fills in the defaults and the standard actions. Cancel and expire
// lead out of every open status, so none is a dead end.
func (t *Type) complete(alsoOpen ...string) {
	if t.Roles == nil {
		t.Roles = slices.Clone(directory.Roles[:3])
	}
	if t.Topic == nil {
		t.Topic = []string{KindNone}
	}
	if t.DeadlineBy == nil {
		if t.DeadlineBy = []Party{ByCreator}; t.Joins != ByReceiver && !t.Invites {
			t.DeadlineBy = append(t.DeadlineBy, ByReceiver)
		}
	}
	if t.Actions == nil {
		t.Actions = map[string]Action{}
	}
	draft, submitted := []string{models.StatusCreated}, []string{models.StatusSubmitted}
	open := t.openStatuses(alsoOpen...)
	for name, standard := range map[string]Action{
		Submit:  {By: []Party{ByCreator}, From: draft, To: models.StatusSubmitted},
		Delete:  {By: []Party{ByCreator}, From: draft, To: StatusDeleted},
		Accept:  {By: []Party{ByReceiver}, From: submitted, To: models.StatusAccepted},
		Decline: {By: []Party{ByReceiver}, From: submitted, To: models.StatusDeclined},
		Cancel:  {By: []Party{ByCreator}, From: open, To: models.StatusCancelled},
		Expire:  {By: []Party{BySystem}, From: open, To: models.StatusExpired},
	} {
		declared := t.Actions[name]
		if declared.By != nil {
			standard.By = declared.By
		}
		if declared.From != nil {
			standard.From = declared.From
		}
		standard.NeedsComment = declared.NeedsComment
		t.Actions[name] = standard
	}
	if _, declared := t.Actions[Approve]; !declared && t.hasSeveralDeciders() {
		t.Actions[Approve], t.countsApprovals = Action{By: t.Actions[Accept].By, From: t.Actions[Accept].From}, true
	}
}

func (t *Type) openStatuses(more ...string) []string {
	statuses := append([]string{models.StatusSubmitted}, more...)
	for _, action := range t.Actions {
		statuses = append(statuses, action.To)
	}
	slices.Sort(statuses)
	return slices.DeleteFunc(slices.Compact(statuses), func(status string) bool {
		return status == "" || status == StatusDeleted || !(&models.Request{Status: status}).IsOpen()
	})
}

func (t *Type) check(node input.Node) error {
	if !plainName.MatchString(t.ID) || t.ID == GenericPrefix {
		return node.Errorf("%q cannot be a type's id; use lower-case letters, digits and dashes", t.ID)
	}
	err := errors.Join(
		checkAmong(node, "creator", t.Creator, partyKinds),
		checkAmong(node, "receiver", t.Receiver, slices.Concat(partyKinds, []string{notify.KindActor, KindNone})),
		checkAmong(node, "topic", t.Topic, slices.Concat(directory.Kinds, []string{KindNone})),
		checkAmong(node, "deadline_by", t.DeadlineBy, []Party{ByCreator, ByReceiver, BySystem}),
	)
	if len(t.ReceiverAmong) > 0 {
		err = errors.Join(err, checkAmong(node, "receiver_among", t.ReceiverAmong, []Relation{TopicMembers, TopicCommunities, Staff}))
	}
	if len(t.TopicAmong) > 0 {
		err = errors.Join(err, checkAmong(node, "topic_among", t.TopicAmong, []Party{ByCreator, ByReceiver}))
	}
	if len(t.Roles) == 0 || slices.ContainsFunc(t.Roles, func(role string) bool { return !directory.RoleName.MatchString(role) }) {
		err = errors.Join(err, node.At("roles").Errorf("roles must list community roles, such as [owner, manager]"))
	}
	if t.Joins != "" {
		err = errors.Join(err, t.checkJoins(node))
	}
	err = errors.Join(err, t.checkRequirements(node))
	for name, declared := range node.At("actions").Entries() {
		err = errors.Join(err, t.checkAction(name, declared))
	}
	for occasion, declared := range node.At("notifications").Entries() {
		if _, isAction := t.Actions[occasion]; !isAction && occasion != Remind && occasion != Invite {
			err = errors.Join(err, declared.Errorf("%q is not an action of this type, nor remind or invite", occasion))
		}
	}
	return err
}

func (t *Type) checkRequirements(node input.Node) error {
	for _, name := range t.RequiredChecks {
		if tidy, err := checkName(name); err != nil || tidy != name {
			return node.At("required_checks").Errorf("required_checks: %q cannot be a check's name", name)
		}
	}
	switch _, hasApprove := t.Actions[Approve]; {
	case t.Approvals < 1 || t.Approvals > MaxApprovals:
		return node.At("approvals").Errorf("approvals must be from 1 to %d", MaxApprovals)
	case t.Approvals == 1 || t.countsApprovals:
		return nil
	case hasApprove:
		return node.At("approvals").Errorf("approvals needs the action approve, but this type declares one of its own; rename that")
	}
	return node.At("approvals").Errorf("approvals needs several deciders: a receiver that is a community, a group or none, or reviewers who accept")
}

func (t *Type) checkJoins(node input.Node) error {
	member, community := t.Receiver, t.Creator
	if t.Joins == ByCreator {
		member, community = community, member
	}
	only := []string{notify.KindCommunity}
	if t.Joins != ByCreator && t.Joins != ByReceiver || !slices.Equal(community, only) || !slices.Equal(t.Topic, only) ||
		slices.ContainsFunc(member, func(kind string) bool { return kind != notify.KindUser && kind != notify.KindGroup }) {
		return node.At("joins").Errorf("joins names the creator or the receiver, who must be a user or group; the other party and the topic must be [community]")
	}
	return nil
}

func (t *Type) checkAction(name string, node input.Node) error {
	action, open := t.Actions[name], t.openStatuses()
	standard := slices.Contains([]string{Submit, Accept, Decline, Cancel}, name)
	switch {
	case !plainName.MatchString(name) || slices.Contains(reserved, name):
		return node.Errorf("%q cannot be declared as an action", name)
	case action.WaitsOn != "" && action.WaitsOn != ByCreator && action.WaitsOn != ByReceiver, standard && node.At("waits_on").Exists():
		return node.At("waits_on").Errorf("waits_on is creator or receiver, on an action of your own")
	case action.NeedsComment && name == Submit:
		return node.At("needs_comment").Errorf("submit cannot need a comment, since a request may be made and submitted at once")
	case standard && node.At("to").Exists():
		return node.At("to").Errorf("%s always leads to %s; declare an action of your own", name, action.To)
	case !standard && action.To != "" && !slices.Contains(open, action.To) && action.To != models.StatusDeclined && action.To != models.StatusCancelled,
		action.To != "" && !plainName.MatchString(action.To):
		return node.At("to").Errorf("an extra action leads to an open status of your own, or to submitted, declined or cancelled; not to %q", action.To)
	}
	if name == Submit {
		open = append(open, models.StatusCreated)
	}
	return errors.Join(
		checkAmong(node, "by", action.By, []Party{ByCreator, ByReceiver, ByReviewer, BySystem}),
		checkAmong(node, "from", action.From, open),
	)
}

func checkAmong[T ~string](node input.Node, key string, given, known []T) error {
	names := joined(known, ", ")
	if len(given) == 0 {
		return node.At(key).Errorf("%s must list at least one of %s", key, names)
	}
	for _, name := range given {
		if !slices.Contains(known, name) {
			return node.At(key).Errorf("%s: %q is not one of %s", key, name, names)
		}
	}
	return nil
}

func (t *Type) compile(node input.Node) (err error) {
	if t.schema, err = compileSchema(t.Payload); err != nil {
		return node.At("payload").Errorf("payload is not a valid JSON Schema: %v", err)
	}
	if err := t.compileTerms(node); err != nil {
		return err
	}
	if t.AutoAccept != "" {
		if t.rule, err = filter.Compile(t.AutoAccept); err != nil {
			return node.At("auto_accept").Errorf("auto_accept: %v", err)
		}
	}
	return nil
}
