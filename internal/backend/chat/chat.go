// Package chat holds the backends that post to Slack's and Mattermost's incoming webhooks.
package chat

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

// The ids of the backends.
const (
	Slack      = "slack"
	Mattermost = "mattermost"
)

// Lookup returns a recipient's webhook URL, which is a secret, or "" if there is none.
type Lookup func(ctx context.Context, recipient notify.Ref) (url string, err error)

type backend struct {
	id     string
	client *outbound.Client
	lookup Lookup
	// format turns CommonMark into the body of the service's request.
	format func(markdown string) ([]byte, error)
}

// NewSlack returns the backend "slack".
func NewSlack(client *outbound.Client, lookup Lookup) notify.Backend {
	return &backend{id: Slack, client: client, lookup: lookup, format: formatSlack}
}

// NewMattermost returns the backend "mattermost".
func NewMattermost(client *outbound.Client, lookup Lookup) notify.Backend {
	return &backend{id: Mattermost, client: client, lookup: lookup, format: formatMattermost}
}

func (b *backend) ID() string { return b.id }

func (b *backend) Send(ctx context.Context, m *notify.Message) (notify.Receipt, error) {
	hook, err := b.lookup(ctx, m.Recipient.Ref)
	if err != nil {
		return notify.Receipt{}, err
	}
	if hook == "" {
		return notify.Receipt{}, &notify.Skip{Reason: "The recipient has no " + b.id + " webhook."}
	}
	content, err := m.Render()
	if err != nil {
		return notify.Receipt{}, err
	}
	markdown := strings.TrimSpace(strings.ToValidUTF8(content.Markdown, "\ufffd"))
	if markdown == "" {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseTemplate, Detail: "The template's md_body block is empty."}
	}
	body, err := b.format(markdown)
	if err != nil {
		return notify.Receipt{}, err
	}
	receipt, err := b.client.Deliver(ctx, outbound.Request{URL: hook, Header: http.Header{"Content-Type": {"application/json"}}, Body: body})
	receipt.Response = withoutSecret(receipt.Response, hook)
	return receipt, classify(receipt, err)
}

// withoutSecret clears an answer of the webhook's key, which error pages tend to repeat.
func withoutSecret(answer, hook string) string {
	u, err := url.Parse(hook)
	if err != nil {
		return answer
	}
	for _, part := range strings.FieldsFunc(u.RequestURI(), func(r rune) bool { return strings.ContainsRune("/?&=", r) }) {
		if len(part) < 9 { // These are words such as "services".
			continue
		}
		answer = strings.ReplaceAll(answer, part, "[secret]")
		// Only the start of an answer is kept, so it may end inside the key.
		for n := min(len(part), len(answer)); n >= 4; n-- {
			if before, cut := strings.CutSuffix(answer, part[:n]); cut {
				answer = before + "[secret]"
				break
			}
		}
	}
	return answer
}

func encode[T any](payload T) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(payload)
	return out.Bytes(), err
}

// shorten cuts text to at most limit bytes. It keeps the last paragraph, where templates put their link.
func shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	tail := " …"
	if at := strings.LastIndex(text, "\n\n"); at >= 0 && len(text)-at <= limit/3 {
		tail += text[at:]
	}
	end := limit - len(tail)
	if at := strings.LastIndexAny(text[:end], " \n"); at > 0 && at > end-200 {
		end = at
	}
	for !utf8.RuneStart(text[end]) {
		end--
	}
	return strings.TrimRight(text[:end], `\`) + tail
}

// muted puts a zero-width space after each @. The text looks the same, but names nobody.
func muted(text string) string { return muter.Replace(text) }

var muter = strings.NewReplacer("@\u200b", "@\u200b", "@", "@\u200b")
