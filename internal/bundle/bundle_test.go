package bundle

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime"
	"mime/multipart"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
)

func event(t *testing.T, fields string) Event {
	t.Helper()
	parsed, err := ParseEvent([]byte(`{"replica": "aws", "uuid": "u", ` + fields + `}`))
	require.NoError(t, err)
	return parsed
}

func TestIncompleteEventNamesTheField(t *testing.T) {
	for extra, field := range map[string]string{
		`"event_type": "UPDATE"`: "event_type", `"replica": ""`: "replica", `"uuid": " "`: "uuid", `"version": null`: "version",
		`"event_type": "DELETE", "version": ""`: "version", `"manifest": "x"`: "manifest", `"files": []`: "files",
		`"files": {"": 1}`: "files", `"versions": ["1"]`: "versions", `"admin_deleted": {}`: "admin_deleted",
		`"event_type": "TOMBSTONE", "version": "", "versions": [""]`: "versions",
	} {
		_, err := ParseEvent([]byte(`{"event_type": "CREATE", "replica": "aws", "uuid": "u", "version": "1", ` + extra + `}`))
		var refusal *fault.Error
		require.ErrorAs(t, err, &refusal, extra)
		require.Equal(t, field, refusal.Errors[0].Field, extra)
	}
}

func TestDocumentOfEachEvent(t *testing.T) {
	const info = `"bundle_info": {"uuid": "u", "version": "7"}`
	for fields, want := range map[string]string{
		`"event_type": "create", "version": 7`: `{"event_type": "CREATE", ` + info + `, "manifest": {"version": "7", "files": []}, "files": {}}`,
		`"event_type": "CREATE", "version": "7", "manifest": [{"name": "x"}], "files": {"p_10.json": 10, "p_2.json": 2, "q\".json": null}`: `{
			"event_type": "CREATE", ` + info + `, "manifest": {"version": "7", "files": [{"name": "x"}]},
			"files": {"p_json": [2, 10], "q\"_json": [null]}}`,
		`"event_type": "CREATE", "version": "7", "manifest": {"format": "1"}`: `{"event_type": "CREATE", ` + info + `,
			"manifest": {"format": "1"}, "files": {}}`,
		`"event_type": "DELETE", "version": "7", "files": {"a.json": 1}`: `{"event_type": "DELETE", ` + info + `}`,
		`"event_type": "TOMBSTONE", "version": "7", "email": "a@example.org", "reason": "r", "admin_deleted": "true"`: `{
			"event_type": "TOMBSTONE", ` + info + `, "email": "a@example.org", "reason": "r", "admin_deleted": "true", "version": "7"}`,
		`"event_type": "TOMBSTONE"`: `{"event_type": "TOMBSTONE", "bundle_info": {"uuid": "u", "version": null},
			"email": "", "reason": "", "admin_deleted": true}`,
	} {
		require.JSONEq(t, want, string(event(t, fields).Document()))
	}
}

func TestTombstoneOfAllVersionsSplitsIntoOneEach(t *testing.T) {
	require.Equal(t, []Event{
		event(t, `"event_type": "TOMBSTONE", "reason": "r", "version": "1"`),
		event(t, `"event_type": "TOMBSTONE", "reason": "r", "version": "2"`),
	}, event(t, `"event_type": "TOMBSTONE", "reason": "r", "versions": ["2", "1", "2"]`).Split())
}

func TestFileKeyStripsOnlyANumericSuffix(t *testing.T) {
	for name, key := range map[string]string{
		"project_0.json": "project_json", "links.json": "links_json", "cell_suspension.json": "cell_suspension_json",
		"a_1_2.json": "a_1_json", "a.b.json": "a_b_json", "file1.json": "file1_json", "x_0.JSON": "x_0_JSON", "data_0.txt": "data_0_txt",
	} {
		require.Equal(t, key, FileKey(name))
	}
}

func TestPayloadHasTheDataStoresShape(t *testing.T) {
	notice := Notice{
		API: "https://dss.example/", TransactionID: "t", SubscriptionID: "s", Type: Create, UUID: "u", Version: "1+2", Query: "a",
		At: time.Date(2027, 1, 2, 4, 4, 5, 6000, time.FixedZone("", 3600)), Attachments: json.RawMessage(`{"a":null}`),
	}
	const common = `{"transaction_id": "t", "subscription_id": "s", "event_timestamp": "2027-01-02T030405.000006Z", "dss_api": "https://dss.example",`
	body, err := notice.Payload()
	require.NoError(t, err)
	require.JSONEq(t, common+`"event_type": "CREATE", "bundle_url": "https://dss.example/v1/bundles/u?version=1%2B2",
		"match": {"bundle_uuid": "u", "bundle_version": "1+2"}, "jmespath_query": "a", "attachments": {"a": null}}`, string(body))

	notice.Type, notice.Version, notice.Query = Tombstone, "1", ""
	body, err = notice.Payload()
	require.NoError(t, err)
	require.JSONEq(t, common+`"event_type": "TOMBSTONE", "bundle_url": "https://dss.example/v1/bundles/u?version=1",
		"match": {"bundle_uuid": "u", "bundle_version": "1"}}`, string(body))

	notice.Version = ""
	_, err = notice.Payload()
	require.ErrorIs(t, err, ErrNoVersion)
}

func resolve(t *testing.T, value any, expressions map[string]string) string {
	t.Helper()
	definitions := map[string]Attachment{}
	for name, expression := range expressions {
		definitions[name] = Attachment{"jmespath", expression}
	}
	attachments, err := CompileAttachments(definitions)
	require.NoError(t, err)
	resolved, err := attachments.Resolve(filter.NewDocument(value))
	require.NoError(t, err)
	return string(resolved)
}

func TestFailedAttachmentIsListedBesideTheOthers(t *testing.T) {
	require.JSONEq(t, `{"good": "x", "absent": null,
		"_errors": [{"name": "bad", "message": "abs() expects number as argument 1, but got string"}]}`,
		resolve(t, "x", map[string]string{"good": "@", "absent": "a", "bad": "abs(@)"}))
	require.Empty(t, resolve(t, "x", nil))
}

func TestAttachmentCapIsMeasuredAsPythonWould(t *testing.T) {
	expressions := map[string]string{"a": "@", "b": "`[1,2]`"}
	fits := "é" + strings.Repeat("<", MaxAttachmentBytes-len(`{"a": "\u00e9", "b": [1, 2]}`))
	require.Equal(t, `{"a":"`+fits+`","b":[1,2]}`, resolve(t, fits, expressions))
	require.JSONEq(t, `{"_errors": [{"name": "_size", "message": "Attachments too large (131073 > 131072)"}]}`,
		resolve(t, fits+"x", expressions))
}

func TestBadAttachmentCarriesItsCode(t *testing.T) {
	tooMany := map[string]Attachment{}
	for i := range MaxAttachments + 1 {
		tooMany[fmt.Sprint(i)] = Attachment{"jmespath", "a"}
	}
	for _, c := range []struct {
		code        string
		definitions map[string]Attachment
	}{
		{"invalid_attachment_name", map[string]Attachment{"_a": {"jmespath", "a"}}},
		{"invalid_attachment_expression", map[string]Attachment{"a": {"jmespath", "a="}}},
		{"illegal_arguments", map[string]Attachment{"a": {"xpath", "a"}}},
		{"illegal_arguments", tooMany},
	} {
		_, err := CompileAttachments(c.definitions)
		var refusal *fault.Error
		require.ErrorAs(t, err, &refusal)
		require.Equal(t, c.code, refusal.Code)
	}
}

func TestMultipartIsTheSameOnEachAttempt(t *testing.T) {
	encoding := Encoding{MediaType: Multipart, FormFields: map[string]string{"z": "a\r\n--b", `q"`: "é", "payload": "overwritten"}}
	body, contentType, err := encoding.Encode([]byte(`{"a":1}`))
	require.NoError(t, err)
	for range 10 {
		again, againType, err := encoding.Encode([]byte(`{"a":1}`))
		require.NoError(t, err)
		require.Equal(t, contentType+string(body), againType+string(again))
	}
	_, params, err := mime.ParseMediaType(contentType)
	require.NoError(t, err)
	form, err := multipart.NewReader(bytes.NewReader(body), params["boundary"]).ReadForm(1 << 20)
	require.NoError(t, err)
	require.Equal(t, map[string][]string{"z": {"a\r\n--b"}, `q"`: {"é"}, "payload": {`{"a":1}`}}, form.Value)
}

func TestEncodingDefaultsToJSONAndRefusesTheUnknown(t *testing.T) {
	body, contentType, err := Encoding{FormFields: map[string]string{"a": "b"}}.Encode([]byte("{}"))
	require.NoError(t, err)
	require.Equal(t, "application/json {}", contentType+" "+string(body))
	require.ErrorContains(t, Encoding{MediaType: "text/xml"}.Validate(), "encoding")
	require.ErrorContains(t, Encoding{PayloadField: "a\r\nb"}.Validate(), "payload_form_field")
	require.ErrorContains(t, Encoding{FormFields: map[string]string{"a\n": ""}}.Validate(), "form_fields")
}

func FuzzValidEventHasAReadableDocument(f *testing.F) {
	f.Add([]byte(`{"event_type":"CREATE","replica":"aws","uuid":1,"version":"v","manifest":[],"files":{"a_0.json":{}}}`))
	f.Add([]byte(`{"event_type":"TOMBSTONE","replica":"gcp","uuid":"u","admin_deleted":null,"versions":["1"]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := ParseEvent(data)
		if err != nil {
			require.NotZero(t, fault.Status(err))
			return
		}
		_, err = filter.Parse(parsed.Document())
		require.NoError(t, err)
	})
}
