package activity

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/notify"
)

var (
	knownContext = regexp.MustCompile(`^https?://(?:www\.w3\.org/ns/activitystreams(?:\.jsonld)?|(?:www\.)?coar-notify\.net(?:/.*)?|purl\.org/coar/notify)[/#]?$`)
	// namespaces are the vocabularies that Docket reads, with the prefix under which this package knows each.
	namespaces = []struct {
		iri    *regexp.Regexp
		prefix string
	}{
		{regexp.MustCompile(`^(?:https?://www\.w3\.org/ns/activitystreams#|as:)`), ""},
		{regexp.MustCompile(`^https?://(?:(?:www\.)?coar-notify\.net/specification/vocabulary|purl\.org/coar/notify_vocabulary)[/#]`), notifyPrefix},
		{regexp.MustCompile(`^https?://www\.iana\.org/assignments/relation/`), "ietf:"},
	}
	// notifyTerms need no prefix, since COAR's context defines them.
	notifyTerms = strings.Fields("ReviewAction EndorsementAction IngestAction RelationshipAction UnprocessableNotification")
	// otherPrefixes stand for other vocabularies without being defined. schema.org has a ReviewAction of its own.
	otherPrefixes = strings.Fields("sorg schema ietf ldp vcard xsd urn")
	// looseName is a prefix that nothing has defined, or any address of COAR's, and then a local name.
	looseName = regexp.MustCompile(`^(?:([\w.-]+):|https?://(?:(?:www\.)?coar-notify\.net|purl\.org/coar)(?:/.*)?[/#])(\w+)$`)
)

const notifyPrefix = "coar-notify:"

// terms are the names and prefixes that a message's own @context defines.
type terms map[string]string

// readContext wants Activity Streams or COAR Notify among the contexts, by URL or inline. It fetches none.
func (r *reader) readContext() {
	contexts, known := r.set("@context"), false
	for _, context := range contexts {
		text, _ := context.(string)
		known = known || knownContext.MatchString(strings.TrimSpace(text))
		inline, _ := context.(notify.Object)
		for term, meaning := range inline {
			iri, _ := meaning.(string)
			if definition, is := meaning.(notify.Object); is {
				iri, _ = definition["@id"].(string)
			}
			if iri != "" && len(iri) <= MaxURI {
				r.terms[term] = iri
				known = known || knownContext.MatchString(iri) || namespaces[0].iri.MatchString(iri) || namespaces[1].iri.MatchString(iri)
			}
		}
	}
	if len(contexts) == 0 {
		r.missing("@context")
	} else if !known {
		r.fault("Invalid field: @context must include %s or %s", streamsContext, notifyContext)
	}
}

// name returns the one spelling by which this package knows a type or a key:
// Activity Streams' without a prefix, and the others' with their usual one.
func (t terms) name(spelled string) string {
	const mostSteps = 4 // definitions may go round in a circle
	name := strings.TrimSpace(spelled)
	for range mostSteps {
		prefix, rest, prefixed := strings.Cut(name, ":")
		if iri := t[name]; iri != "" && iri != name {
			name = iri
		} else if prefixed && t[prefix] != "" && !strings.HasPrefix(rest, "//") && !slices.Contains([]string{"as", "coar-notify", "ietf"}, prefix) {
			name = t[prefix] + rest
		} else {
			break
		}
	}
	if name == "@id" || name == "@type" {
		return name[1:]
	}
	if slices.Contains(notifyTerms, name) {
		return notifyPrefix + name
	}
	if strings.Contains(name, ":") {
		for _, namespace := range namespaces {
			if at := namespace.iri.FindStringIndex(name); at != nil {
				return namespace.prefix + name[at[1]:]
			}
		}
	}
	return name
}

// typeName is name for a type. One whose vocabulary is unclear goes by its local name, and COAR's
// may be in any case. Passing over it would turn a review into a plain result, or an Offer into a review.
func (t terms) typeName(spelled string) string {
	name := t.name(spelled)
	local, loose := name, false
	if match := looseName.FindStringSubmatch(name); match != nil && !slices.Contains(otherPrefixes, match[1]) {
		local, loose = match[2], true
	}
	if i := slices.IndexFunc(notifyTerms, func(term string) bool { return strings.EqualFold(term, local) }); i >= 0 {
		return notifyPrefix + notifyTerms[i]
	}
	if loose && strings.HasSuffix(local, "Action") {
		return notifyPrefix + local
	}
	return local
}

// field returns an object's value for a key, in whichever spelling it has it.
func (r *reader) field(path string, object notify.Object, key string) any {
	if value := object[key]; value != nil || len(object) == 0 || key == "@context" {
		return value
	}
	if r.respelled[path] == nil {
		r.respelled[path] = notify.Object{}
		for _, spelled := range slices.Sorted(maps.Keys(object)) {
			if object[spelled] != nil {
				r.respelled[path][r.terms.name(spelled)] = object[spelled]
			}
		}
	}
	return r.respelled[path][strings.TrimPrefix(key, "as:")]
}
