package activity

import (
	"slices"
	"strings"
)

// Kind is the pattern of a message that Docket takes.
type Kind string

// The kinds.
const (
	Endorsement     Kind = "endorsement"
	Review          Kind = "review"
	Relationship    Kind = "relationship"
	Result          Kind = "result"
	Accept          Kind = "accept"
	TentativeAccept Kind = "tentative_accept"
	TentativeReject Kind = "tentative_reject"
	Reject          Kind = "reject"
	Undo            Kind = "undo"
	Flag            Kind = "flag"
)

// IsAnnouncement reports whether messages of a kind bring a result.
func (k Kind) IsAnnouncement() bool {
	return k == Endorsement || k == Review || k == Relationship || k == Result
}

const (
	reviewAction      = "coar-notify:ReviewAction"
	endorsementAction = "coar-notify:EndorsementAction"
)

var (
	replies = map[string]Kind{
		"Accept": Accept, "TentativeAccept": TentativeAccept, "TentativeReject": TentativeReject, "Reject": Reject, "Undo": Undo, "Flag": Flag,
	}
	announced = map[string]Kind{
		reviewAction: Review, endorsementAction: Endorsement, "coar-notify:RelationshipAction": Relationship, "coar-notify:IngestAction": Result,
	}
	// otherVerbs are the rest of Activity Streams' activities. Beside an action,
	// one must not be taken for no verb at all.
	otherVerbs = strings.Fields("Announce Offer Add Arrive Block Create Delete Dislike Follow Ignore Invite Join Leave Like Listen Move Question Read Remove Travel Update View")
)

// classify goes by the verb first, and returns "" for a pattern that is not supported.
// An action without a verb has the record and the review in each other's places.
func (r *reader) classify() (kind Kind, reversed bool) {
	types := r.set("type")
	if len(types) == 0 {
		r.missing("type")
	}
	var verbs, actions []string
	for _, value := range types {
		name, isText := value.(string)
		switch name = r.terms.typeName(name); {
		case !isText:
			r.fault("Invalid field: type must be a string or a list of strings")
		case replies[name] != "" || slices.Contains(otherVerbs, name):
			verbs = append(verbs, name)
		case strings.HasPrefix(name, notifyPrefix) && strings.HasSuffix(name, "Action"):
			actions = append(actions, name)
		}
	}
	verb, action := r.only("verb", verbs), r.only("action", actions)
	switch kind = announced[action]; {
	case replies[verb] != "":
		return replies[verb], false
	case verb == "Announce" && action == "":
		return Result, false
	case verb == "Announce":
		return kind, false
	case verb == "" && (kind == Review || kind == Endorsement):
		return kind, true
	}
	return "", false
}

func (r *reader) only(what string, names []string) string {
	slices.Sort(names)
	if names = slices.Compact(names); len(names) > 1 {
		r.fault("Invalid field: type has more than one %s: %.200s", what, strings.Join(names, ", "))
	}
	return strings.Join(names, " ")
}
