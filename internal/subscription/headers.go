package subscription

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/docket-project/docket/internal/fault"
)

// Headers are a subscriber's own, sent with each call. Their values are secrets.
type Headers map[string]string

const (
	maxHeaders = 20
	// maxHeaderBytes caps names and values together, at what common servers take.
	maxHeaderBytes = 8 << 10
)

// The headers that frame, route or sign a call are Docket's.
var (
	reservedHeaders = []string{
		"host", "connection", "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "http2-settings", "expect", "accept-encoding",
		"content-length", "content-type", "content-encoding", "content-digest", "date", "digest", "signature", "signature-input", "idempotency-key",
	}
	reservedPrefixes = []string{"proxy-", "webhook-"}
)

// clean returns the headers as they are sent, or a refusal that quotes no value.
// signed says that DSS's signature needs Authorization.
func (h Headers) clean(signed bool) (Headers, error) {
	if len(h) > maxHeaders {
		return nil, fault.OverLimit("headers", "There are %d; the limit is %d.", len(h), maxHeaders)
	}
	cleaned, size := Headers{}, 0
	for _, given := range h.names() {
		name, value := http.CanonicalHeaderKey(strings.Trim(given, " ")), strings.Trim(h[given], " \t")
		lower, field := strings.ToLower(name), "headers."+name[:min(len(name), 100)]
		switch {
		case !httpguts.ValidHeaderFieldName(name):
			return nil, fault.InvalidField("headers", `A name may hold letters, digits and hyphens, but no space or colon. Write {"X-Api-Key": "its value"}.`)
		case slices.Contains(reservedHeaders, lower), slices.ContainsFunc(reservedPrefixes, func(p string) bool { return strings.HasPrefix(lower, p) }):
			return nil, fault.InvalidField(field, "This header frames, routes or signs the call, so it cannot be set.")
		case name == "Authorization" && signed:
			return nil, fault.InvalidField(field, "With an hmac_secret_key, this header holds the signature. Use another name, or no key.")
		case cleaned[name] != "":
			return nil, fault.InvalidField(field, "It is given twice. Names compare without case.")
		case value == "":
			return nil, fault.InvalidField(field, "It needs a value. To remove a header, send the others without it.")
		case strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }):
			return nil, fault.InvalidField(field, "A value may hold only visible ASCII and spaces. Look for a line break, or an invisible character.")
		}
		cleaned[name], size = value, size+len(name)+len(value)
	}
	if size > maxHeaderBytes {
		return nil, fault.OverLimit("headers", "Together they have %d bytes; the limit is %d.", size, maxHeaderBytes)
	}
	return cleaned, nil
}

func (h Headers) names() []string { return slices.Sorted(maps.Keys(h)) }

// hideIn takes the values out of an endpoint's answer. That may quote them escaped,
// in part or cut short, so every run of a few bytes that it shares with one is hidden.
func (h Headers) hideIn(answer string) string {
	const run = 6
	if len(h) == 0 {
		return answer
	}
	hidden := make([]bool, len(answer))
	for _, value := range h {
		for from, n := 0, min(run, len(value)); from+n <= len(answer); from++ {
			if strings.Contains(value, answer[from:from+n]) {
				for i := range n {
					hidden[from+i] = true
				}
			}
		}
	}
	var out strings.Builder
	for i := range hidden {
		if !hidden[i] {
			out.WriteByte(answer[i])
		} else if i == 0 || !hidden[i-1] {
			out.WriteString("***")
		}
	}
	return out.String()
}

// headersMayFollow reports whether stored headers go on to a changed URL. Whoever
// receives them can read them, so only their owner moves them, and only within a host.
func headersMayFollow(from, to string, byOwner bool) bool {
	if to = strings.TrimSpace(to); from == to {
		return true
	}
	old, oldErr := url.Parse(from)
	next, nextErr := url.Parse(to)
	return byOwner && oldErr == nil && nextErr == nil && strings.EqualFold(old.Hostname(), next.Hostname())
}
