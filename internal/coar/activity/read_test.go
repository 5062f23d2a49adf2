package activity_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/input"
)

const a, b = "https://a.example/1", "https://b.example/2#review"

// message is a valid announcement of b about a. A repeated key replaces its field.
func message(fields string) []byte {
	return []byte(`{"@context":["https://www.w3.org/ns/activitystreams","https://coar-notify.net/"],"actor":{"id":"https://s.example"},
		"type":["Announce","coar-notify:ReviewAction"],"context":{"id":"` + a + `"},"object":{"id":"` + b + `"},` + fields + `}`)
}

var understood = []struct {
	fields       string
	kind         activity.Kind
	record, link string
}{
	{`"inReplyTo":null,"id":"","unknown":7`, activity.Review, a, b},
	{`"type":"coar-notify:ReviewAction"`, activity.Review, b, a},
	{`"type":["coar-notify:EndorsementAction","Announce","Announce"]`, activity.Endorsement, a, b},
	{`"type":"Announce","context":"` + a + `","object":["` + b + `"]`, activity.Result, a, b},
	{`"actor":null,"origin":"https://s.example","@context":"https://purl.org/coar/notify"`, activity.Review, a, b},
	{`"object":{"id":"` + b + `","ietf:cite-as":"https://doi.org/10.1/x"}`, activity.Review, a, "https://doi.org/10.1/x"},
	{`"object":{"id":"` + b + `","ietf:cite-as":"10.1/x"}`, activity.Review, a, b},
	{`"type":["TentativeReject","coar-notify:ReviewAction"]`, activity.TentativeReject, a, ""},
	{`"type":"Reject","context":null,"object":{"id":"urn:x","object":"` + b + `"}`, activity.Reject, b, ""},
	{`"type":["Announce","coar-notify:RelationshipAction"],"object":{"id":"urn:x","as:subject":"` + b + `","as:relationship":"r","as:object":"` + a + `"}`, activity.Relationship, a, b},
	{`"@context":["https://www.w3.org/ns/activitystreams"]`, activity.Review, a, b},
	{`"@context":"http://www.w3.org/ns/activitystreams#"`, activity.Review, a, b},
	{`"type":["Announce","EndorsementAction"]`, activity.Endorsement, a, b},
	{`"type":"EndorsementAction"`, activity.Endorsement, b, a},
	{`"type":["https://www.w3.org/ns/activitystreams#Announce","http://coar-notify.net/specification/vocabulary/ReviewAction","ReviewAction"]`, activity.Review, a, b},
	{`"type":["as:Announce","http://purl.org/coar/notify_vocabulary/EndorsementAction"]`, activity.Endorsement, a, b},
	{`"@context":{"@vocab":"https://www.w3.org/ns/activitystreams#","n":"http://coar-notify.net/specification/vocabulary/"},"type":["Announce","n:ReviewAction"]`, activity.Review, a, b},
	{`"@context":["https://coar-notify.net",{"Blessing":{"@id":"coar-notify:EndorsementAction"},"x":"y","y":"x"}],"type":["Announce","Blessing","x"]`, activity.Endorsement, a, b},
	{`"@context":["https://coar-notify.net",{"ReviewAction":"http://schema.org/ReviewAction"}],"type":["Announce","ReviewAction"]`, activity.Result, a, b},
	{`"type":["Announce","notify:ReviewAction"]`, activity.Review, a, b},
	{`"type":["activity:Announce","coar:endorsementAction"]`, activity.Endorsement, a, b},
	{`"@context":["https://coar-notify.net",{"n":"https://coar-notify.net/"}],"type":["Announce","n:ReviewAction"]`, activity.Review, a, b},
	{`"@context":["https://coar-notify.net",{"n":"https://other.example/"}],"type":["Announce","n:ReviewAction"]`, activity.Result, a, b},
	{`"type":["Announce","sorg:ReviewAction"]`, activity.Result, a, b},
	{`"type":null,"@type":["Announce","ReviewAction"],"object":{"@id":"urn:x","http://www.iana.org/assignments/relation/cite-as":"` + b + `"}`, activity.Review, a, b},
	{`"type":["Announce","RelationshipAction"],"object":{"id":"urn:x","subject":"` + b + `","relationship":"r","object":"` + a + `"}`, activity.Relationship, a, b},
	{`"type":["Announce","coar-notify:IngestAction"]`, activity.Result, a, b},
	{`"object":{"id":"doi:10.1/X"}`, activity.Review, a, "https://doi.org/10.1/x"},
	{`"object":{"id":"urn:uuid:1","type":["Note","sorg:WebPage"],"content":"Sound."}`, activity.Review, a, ""},
	{`"object":{"id":"urn:uuid:1","type":"Note"}`, activity.Review, a, ""},
	{`"object":{"contentMap":{"de":"Gut."}}`, activity.Review, a, ""},
}

var malformed = map[string]string{
	`"type":["Accept","Reject"]`: "more than one verb",
	`"type":["Announce","coar-notify:ReviewAction","coar-notify:EndorsementAction"]`: "more than one action",
	`"object":{"id":"urn:uuid:1"}`: "or a text as its content", `"@context":{"s":"https://schema.org/"}`: "@context must include",
	`"type":"Undo","object":null,"inReplyTo":"urn:x"`: "Missing required field: object", `"actor":[7,"urn:x"]`: "actor must be a string",
	`"type":"Reject","object":{"content":"No."}`: "Missing required field: object.id", `"type":"ReviewAction","object":{"content":"Which?"}`: "Missing required field: object.id",
	`"type":[{}]`: "type must be a string", `"type":[]`: "Missing required field: type",
	`"@context":["https://schema.org"]`: "@context must include", `"id":7`: "id must be a string",
	`"actor":{"name":"S"}`: "Missing required field: actor.id", `"context":{}`: "Missing required field: context",
	`"object":"javascript:alert(1)"`: "object needs an HTTP(S) URL", `"summary":"\u0000"`: "NUL",
	`"id":"` + strings.Repeat("x", activity.MaxURI+1) + `"`: "longer than 2000",
	`"type":["Announce","coar-notify:RelationshipAction"]`:  "Missing required field: object.as:subject",
}

func TestTheTypeDecidesKindAndDirection(t *testing.T) {
	for _, c := range understood {
		got, err := activity.Read(message(c.fields))
		require.NoError(t, err, c.fields)
		assert.Equal(t, []any{c.kind, c.record, c.link}, []any{got.Kind, got.Records[0].ID, got.Link}, c.fields)
	}
}

func TestANoteKeepsItsText(t *testing.T) {
	for object, want := range map[string]string{
		`"content":" n < 5\n<b>holds</b> "`: "n < 5\n<b>holds</b>", `"contentMap":{"de":"Gut.","en":"Good."}`: "Good.", `"as:content":["One."]`: "One.",
		`"content":{"@value":"Gut.","@language":"de"}`: "Gut.", `"content":["One.",null,{"@value":"Two."}]`: "One.\n\nTwo.",
		`"content":[{"@value":"Gut.","@language":"de"},{"@value":"Good.","@language":"en-GB"}]`: "Good.", `"contentMap":{"fr":["Un.","Deux."]}`: "Un.\n\nDeux.",
	} {
		got, err := activity.Read(message(`"object":{"id":"urn:uuid:1",` + object + `}`))
		require.NoError(t, err)
		assert.Equal(t, want, got.Content)
	}
}

func TestReferencesComeInEveryShape(t *testing.T) {
	got, err := activity.Read(message(`"type":"Accept","object":null,"context":null,"inReplyTo":["urn:x:1",{"id":"urn:x:2"}],
		"actor":[{"name":"Nobody"},{"@id":"` + a + `"},"` + b + `"],"origin":{"id":"` + a + `","inbox":{"id":"` + b + `"}}`))
	require.NoError(t, err)
	assert.Equal(t, []any{[]string{"urn:x:1", "urn:x:2"}, []string{a, b}, b}, []any{got.Answers, got.ActorIDs, got.OriginInbox})
}

func TestFaultsAreNamed(t *testing.T) {
	for fields, want := range malformed {
		_, err := activity.Read(message(fields))
		var faults activity.Faults
		require.ErrorAs(t, err, &faults, fields)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnActionBesideAnotherVerbIsNoReview(t *testing.T) {
	for _, types := range []string{`"Offer","coar-notify:ReviewAction"`, `"Delete","coar-notify:ReviewAction"`, `"Announce","coar-notify:OtherAction"`, `"as:Offer","IngestAction"`, `"Note"`, `"x:Offer","ReviewAction"`, `"Announce","notify:OtherAction"`} {
		_, err := activity.Read(message(`"type":[` + types + `]`))
		assert.ErrorIs(t, err, activity.ErrUnsupported, types)
	}
}

func TestDocketReadsWhatItWrites(t *testing.T) {
	from, to := activity.Service(a, a), activity.Service(b, b)
	offer := activity.NewOffer(from, to, activity.Review, activity.Resource{ID: a}, activity.File{})
	for kind, written := range map[activity.Kind]*activity.Node{activity.Undo: activity.NewUndo(*offer), activity.Flag: activity.NewFlag(from, to, offer.ID, "Why")} {
		got, err := activity.Read([]byte(input.Encode(written)))
		require.NoError(t, err)
		assert.Equal(t, []any{kind, []string{offer.ID}}, []any{got.Kind, got.Answers})
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range understood {
		f.Add(message(c.fields))
	}
	for fields := range malformed {
		f.Add(message(fields))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		got, err := activity.Read(body)
		if faults, is := errors.AsType[activity.Faults](err); is {
			require.NotEmpty(t, faults)
			return
		} else if errors.Is(err, activity.ErrUnsupported) {
			return
		}
		require.NoError(t, err)
		require.NotEmpty(t, got.Kind)
		require.NotEmpty(t, strings.Join(got.ActorIDs, "")+got.OriginID)
		require.True(t, len(got.Records) > 0 || !got.Kind.IsAnnouncement() && len(got.Answers) > 0)
		require.Regexp(t, `(?i)^(https?://|$)`, got.Link)
		again, err := activity.Read([]byte(got.Canonical))
		require.NoError(t, err)
		require.Equal(t, got, again)
	})
}
