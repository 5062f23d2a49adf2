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
}

var malformed = map[string]string{
	`"type":["Accept","Reject"]`: "more than one verb",
	`"type":["Announce","coar-notify:ReviewAction","coar-notify:EndorsementAction"]`: "more than one action",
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

func TestFaultsAreNamed(t *testing.T) {
	for fields, want := range malformed {
		_, err := activity.Read(message(fields))
		var faults activity.Faults
		require.ErrorAs(t, err, &faults, fields)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnActionBesideAnotherVerbIsNoReview(t *testing.T) {
	for _, types := range []string{`"Offer","coar-notify:ReviewAction"`, `"Delete","coar-notify:ReviewAction"`, `"Announce","coar-notify:IngestAction"`, `"Note"`} {
		_, err := activity.Read(message(`"type":[` + types + `]`))
		assert.ErrorIs(t, err, activity.ErrUnsupported, types)
	}
}

func TestDocketReadsWhatItWrites(t *testing.T) {
	from, to := activity.Service(a, a), activity.Service(b, b)
	offer := activity.NewOffer(from, to, activity.Review, activity.Resource{ID: a})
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
		require.NotEmpty(t, got.ActorID+got.OriginID)
		require.NotEmpty(t, got.Records)
		require.Regexp(t, `(?i)^(https?://|$)`, got.Link)
		again, err := activity.Read([]byte(got.Canonical))
		require.NoError(t, err)
		require.Equal(t, got, again)
	})
}
