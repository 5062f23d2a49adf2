// Package activity reads and writes COAR Notify messages as plain JSON. It fetches nothing.
package activity

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// Limits in bytes. A longer URI is refused, and a longer text is cut.
const (
	MaxURI     = 2000
	MaxSummary = 10_000
	maxContent = 100_000
)

// ErrUnsupported is the answer to a well-formed message of a pattern that Docket does not take.
var ErrUnsupported = errors.New("unsupported notification type")

// Faults lists all that is wrong with a message.
type Faults []string

func (f Faults) Error() string { return strings.Join(f, "; ") }

// Resource is something on the web, by its id and its persistent URL. Either may be "".
type Resource struct{ ID, CiteAs string }

// Activity is what Docket needs of a message.
type Activity struct {
	// ID is "" if the sender gave none.
	ID                    string
	Kind                  Kind
	ActorIDs              []string
	OriginID, OriginInbox string
	// Answers are the ids of the messages that this one may answer, likeliest first.
	Answers []string
	// Records are the places that may name the record, likeliest first.
	Records []Resource
	// ResultID names what is announced, and Link is its HTTP(S) URL.
	ResultID, Link string
	// Content is the result's own text. A Note has that in place of a Link.
	Content string
	// ReverseLink is a relationship's other end, for when Link is the record itself.
	ReverseLink string
	Summary     string
	// Canonical is the body with sorted keys and no spacing.
	Canonical string
}

// Read understands a message. Its error is [Faults] or [ErrUnsupported], and then the
// activity holds what could be read, which may say who sent it.
func Read(body []byte) (*Activity, error) {
	var value any
	if err := input.JSON(body, &value); err != nil {
		return &Activity{}, Faults{err.Error()}
	}
	root, isObject := value.(notify.Object)
	if !isObject {
		return &Activity{}, Faults{"A notification is one JSON object"}
	}
	r := &reader{root: root, terms: terms{}, respelled: map[string]notify.Object{}}
	r.readContext()
	a := &Activity{
		ID: r.uri("id"), ActorIDs: r.references("actor"), OriginID: r.reference("origin"), OriginInbox: r.reference("origin.inbox"),
		Summary: r.text("summary", MaxSummary), Canonical: input.Encode(root),
	}
	if len(a.ActorIDs) == 0 && a.OriginID == "" {
		r.missing("actor")
	}
	a.Answers = r.references("inReplyTo")
	kind, reversed := r.classify()
	object, isReply := r.resource("object"), kind != "" && !kind.IsAnnouncement()
	// A reply's inReplyTo is enough, but only an Undo's object says what it undoes.
	needsObject := !isReply || kind == Undo || len(a.Answers) == 0
	if needsObject && object == (Resource{}) && (isReply || r.text("object.content", maxContent) == "") {
		r.missing("object")
	}
	switch a.Kind = kind; {
	case kind.IsAnnouncement():
		r.readAnnouncement(a, reversed)
	case isReply:
		// Older senders leave inReplyTo out, and name the Offer only as the object.
		a.Answers = given(append(a.Answers, object.ID)...)
		if kind == Undo {
			slices.Reverse(a.Answers) // its object is what it undoes
		}
		a.Records = given(r.resource("context"), r.resource("object.object"), object)
	}
	switch {
	case len(r.faults) > 0:
		return a, r.faults
	case kind == "":
		return a, ErrUnsupported
	}
	return a, nil
}

// readAnnouncement lets the type decide the direction, never which URL is local:
// a review may itself be deposited in the repository.
func (r *reader) readAnnouncement(a *Activity, reversed bool) {
	if r.resource("context") == (Resource{}) {
		r.missing("context")
	}
	recordAt, resultAt := "context", "object"
	if reversed {
		recordAt, resultAt = resultAt, recordAt
	}
	record, result := r.resource(recordAt), r.resource(resultAt)
	a.Records, a.ResultID, a.Link = given(record), result.ID, cmp.Or(webURL(result.CiteAs), webURL(result.ID))
	if a.Kind == Relationship {
		subject, object := r.required("object.as:subject"), r.required("object.as:object")
		a.Records, a.Link, a.ReverseLink = given(record, Resource{ID: object}), webURL(subject), webURL(object)
		a.ResultID = strings.Join([]string{subject, r.required("object.as:relationship"), object}, " ")
		return
	}
	if record == (Resource{}) {
		r.missing(recordAt)
	}
	a.Link, a.Content = cmp.Or(a.Link, DOIURL(result.CiteAs), DOIURL(result.ID)), r.text(resultAt+".content", maxContent)
	isNote := slices.ContainsFunc(r.set(resultAt+".type"), func(value any) bool {
		name, _ := value.(string)
		return r.terms.typeName(name) == "Note"
	})
	if a.Link == "" && a.ResultID == "" {
		a.ResultID = a.Content
	}
	if a.Link == "" && a.Content == "" && !isNote && result != (Resource{}) {
		r.fault("Invalid field: %s needs an HTTP(S) URL as its id or ietf:cite-as, or a text as its content", resultAt)
	}
}

// reader collects faults while it reads, so that one answer lists them all.
type reader struct {
	root  notify.Object
	terms terms
	// respelled holds, by path, the objects whose keys have been put in their known spelling.
	respelled map[string]notify.Object
	faults    Faults
}

func (r *reader) fault(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.faults, text) {
		r.faults = append(r.faults, text)
	}
}

func (r *reader) missing(path string) {
	if object, _ := r.at(path).(notify.Object); len(object) > 0 {
		path += ".id"
	}
	r.fault("Missing required field: %s", path)
}

// at returns the value at a dotted path. As in JSON-LD, a list of one is its item.
func (r *reader) at(path string) any {
	var value any = r.root
	walked := ""
	for key := range strings.SplitSeq(path, ".") {
		object, _ := value.(notify.Object)
		value, walked = r.field(walked, object, key), walked+"."+key
		if list, is := value.([]any); is && len(list) == 0 {
			value = nil
		} else if len(list) == 1 {
			value = list[0]
		}
	}
	return value
}

func (r *reader) uri(path string) string { return r.uriOf(path, r.at(path)) }

func (r *reader) uriOf(path string, value any) string {
	text, isText := value.(string)
	if value != nil && !isText {
		r.fault("Invalid field: %s must be a string", path)
	} else if len(text) > MaxURI {
		r.fault("Invalid field: %s is longer than %d bytes", path, MaxURI)
	}
	return strings.TrimSpace(text)
}

// text reads what people wrote: a string, a JSON-LD value or a list of those, which become paragraphs.
// Of a text that comes in several languages, it takes the English, or else the first.
func (r *reader) text(path string, limit int) string {
	paragraphs := map[string][]string{}
	add := func(language string, value any) {
		if object, is := value.(notify.Object); is {
			language, value = cmp.Or(notify.Text(object, "@language"), language), object["@value"]
		}
		text, _ := value.(string)
		if language, text = strings.ToLower(language), strings.TrimSpace(text); text != "" {
			paragraphs[language] = append(paragraphs[language], text)
		}
	}
	for _, value := range r.set(path) {
		add("", value)
	}
	if byLanguage, _ := r.at(path + "Map").(notify.Object); len(paragraphs) == 0 {
		for _, language := range slices.Sorted(maps.Keys(byLanguage)) {
			for _, value := range listOf(byLanguage[language]) {
				add(language, value)
			}
		}
	}
	languages := slices.Sorted(maps.Keys(paragraphs))
	if len(languages) == 0 {
		return ""
	}
	english := slices.IndexFunc(languages, func(language string) bool { return language == "en" || strings.HasPrefix(language, "en-") })
	return input.Storable(strings.Join(paragraphs[languages[max(english, 0)]], "\n\n"), limit)
}

// reference reads a string, or an object's id.
func (r *reader) reference(path string) string {
	if _, isObject := r.at(path).(notify.Object); isObject {
		path += ".id"
	}
	return r.uri(path)
}

// references reads one reference, or the first few of a list.
func (r *reader) references(path string) (ids []string) {
	const most = 20
	values := r.set(path)
	for i, value := range values[:min(len(values), most)] {
		at := path
		if object, is := value.(notify.Object); is {
			at, value = path+".id", r.field(fmt.Sprint(path, "/", i), object, "id")
		}
		for _, id := range listOf(value) {
			ids = append(ids, r.uriOf(at, id))
		}
	}
	return given(ids[:min(len(ids), most)]...)
}

func (r *reader) required(path string) string {
	id := r.reference(path)
	if id == "" {
		r.missing(path)
	}
	return id
}

func (r *reader) resource(path string) Resource {
	return Resource{r.reference(path), r.reference(path + ".ietf:cite-as")}
}

// set reads one value or a list as a list, without what is empty.
func (r *reader) set(path string) []any { return listOf(r.at(path)) }

func listOf(value any) []any {
	values, isList := value.([]any)
	if !isList {
		values = []any{value}
	}
	return slices.DeleteFunc(slices.Clone(values), func(value any) bool { return value == nil || value == "" })
}

// DOIURL returns the URL of a DOI in any usual spelling, or "" for other text.
func DOIURL(text string) string {
	if doi := directory.NormalDOI(text); doi != "" {
		return (&url.URL{Scheme: "https", Host: "doi.org", Path: "/" + doi}).String()
	}
	return ""
}

func webURL(text string) string {
	if u, err := url.Parse(text); err == nil && u.Hostname() != "" && (u.Scheme == "http" || u.Scheme == "https") {
		return text
	}
	return ""
}

// given drops zero values, and repeats of the one before.
func given[T comparable](values ...T) []T {
	var zero T
	return slices.Compact(slices.DeleteFunc(values, func(value T) bool { return value == zero }))
}
