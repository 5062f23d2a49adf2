package api_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/api"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

func poster(t *testing.T) func(path, body string) (int, string) {
	token := strings.Repeat("t", 32)
	server := api.New(apptest.New(t, storetest.SQLite(t), "", "--admin-token", token), nil)
	return func(path, body string) (int, string) {
		request, answer := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		request.Header.Set("Idempotency-Key", path)
		server.Echo.ServeHTTP(answer, request)
		return answer.Code, answer.Body.String()
	}
}

const dryRun = "/v1/subscriptions/dry-run?replica=aws"

func TestWideJSONIsRefusedOnEveryRouteThatHasRoomForIt(t *testing.T) {
	post, wide := poster(t), "["+strings.Repeat("{},", 200_001)+"0]"
	for path, want := range map[string]struct {
		body   string
		status int
	}{
		"/api/events/bundles": {`{"event_type":"CREATE","replica":"aws","uuid":"u","version":"1","files":{"a.json":` + wide + `}}`, 422},
		"/api/events/storage": {`{"Records":` + wide + `}`, 422},
		"/api/notifications":  {`{"type":"x","context":{"a":` + wide + `}}`, 422},
		dryRun:                {`{"jmespath_query":"a","document":` + wide + `}`, 422},
		"/api/entities":       {`{"kind":"user","id":1,"a":` + wide + "}\n" + `{"kind":"user","id":2}`, 200}, // the line fails alone
	} {
		status, answer := post(path, want.body)
		assert.Equal(t, want.status, status, path)
		assert.Contains(t, answer, "objects; the limit is 200000", path)
	}
}

func TestADryRunShowsNoResultThatIsManyTimesItsDocument(t *testing.T) {
	post, document := poster(t), `"`+strings.Repeat("x", 1<<20)+`"`
	_, answer := post(dryRun, `{"jmespath_query":"@","document":`+document+`}`)
	assert.True(t, strings.Contains(answer, document))
	_, answer = post(dryRun, `{"jmespath_query":"[@,@,@,@,@]","document":`+document+`}`)
	assert.JSONEq(t, `{"matches":true,"result":"The result is not shown: it has 5242900 bytes, and the limit for this document is 4194310."}`, answer[:min(len(answer), 500)])
}

func TestAWorkbookInAFormIsNotTakenForText(t *testing.T) {
	token := strings.Repeat("t", 32)
	server := api.New(apptest.New(t, storetest.SQLite(t), "", "--admin-token", token), nil)
	request, answer := httptest.NewRequest(http.MethodPost, "/api/entities", strings.NewReader("--b\r\n\r\nPK\x03\x04\x95")), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "multipart/form-data; boundary=b")
	server.Echo.ServeHTTP(answer, request)
	assert.Equal(t, http.StatusUnsupportedMediaType, answer.Code)
	assert.Contains(t, answer.Body.String(), "--data-binary")
}
