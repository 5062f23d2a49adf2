package dockettest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
)

// JSON is an object to send.
type JSON = map[string]any

var transport = &http.Transport{MaxIdleConnsPerHost: 64, ExpectContinueTimeout: time.Minute}

// Client calls the API. Its methods return changed copies.
type Client struct {
	URL    string
	Header http.Header
	// Timeout, unless it is 0, takes the place of the minute that a call may last.
	Timeout time.Duration
}

// NewClient returns a client with a bearer token.
func NewClient(url, token string) Client {
	return Client{URL: url, Header: http.Header{"Content-Type": {"application/json"}}}.With("Authorization", "Bearer "+token)
}

// With sets a header or, given "", removes it.
func (c Client) With(name, value string) Client {
	header := http.Header{}
	maps.Copy(header, c.Header)
	c.Header = header
	if c.Header.Set(name, value); value == "" {
		c.Header.Del(name)
	}
	return c
}

// Do makes a call. A body is a string or bytes, sent as they are, or else a value to encode.
func (c Client) Do(method, path string, body any) (Response, error) {
	var data []byte
	switch body := body.(type) {
	case nil:
	case string:
		data = []byte(body)
	case []byte:
		data = body
	default:
		data = []byte(input.Encode(body))
	}
	if strings.HasPrefix(path, "/") {
		path = c.URL + path
	}
	request, err := http.NewRequest(method, path, bytes.NewReader(data))
	if err != nil {
		return Response{}, err
	}
	request.Header = c.Header.Clone()
	client := http.Client{Transport: transport, Timeout: cmp.Or(c.Timeout, time.Minute), CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return Response{}, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return Response{response.StatusCode, response.Header, answer, request}, err
}

// Response is an answer.
type Response struct {
	Status  int
	Header  http.Header
	Body    []byte
	Request *http.Request
}

// Value returns the decoded body.
func (r Response) Value() Value { return Parse(r.Body) }

// Value is decoded JSON, whose parts are named by paths such as "hits.hits.0.id".
type Value struct{ Any any }

// Parse decodes JSON. Anything else gives a null.
func Parse(data []byte) (v Value) {
	_ = json.Unmarshal(data, &v.Any) // a test that looks inside will notice
	return v
}

// At returns a part, or a null.
func (v Value) At(path string) Value {
	for key := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' }) {
		object, _ := v.Any.(JSON)
		list, _ := v.Any.([]any)
		v.Any = object[key]
		if i, err := strconv.Atoi(key); err == nil && i < len(list) {
			v.Any = list[i]
		}
	}
	return v
}

// Text returns the string at a path, or "".
func (v Value) Text(path string) string {
	text, _ := v.At(path).Any.(string)
	return text
}

// Int returns the number at a path, or 0.
func (v Value) Int(path string) int {
	number, _ := v.At(path).Any.(float64)
	return int(number)
}

// List returns the items of the array at a path.
func (v Value) List(path string) (items []Value) {
	list, _ := v.At(path).Any.([]any)
	for _, item := range list {
		items = append(items, Value{item})
	}
	return items
}

// Each returns one string of each item of an array.
func (v Value) Each(path, field string) (texts []string) {
	for _, item := range v.List(path) {
		texts = append(texts, item.Text(field))
	}
	return texts
}

func (v Value) String() string { return input.Encode(v.Any) }
