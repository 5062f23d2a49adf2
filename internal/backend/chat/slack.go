package chat

import (
	"strings"
)

const (
	// slackLimit bounds the whole request. Slack refuses blocks from about 13,000 characters in all.
	slackLimit = 12000
	// previewLimit bounds the text that notifications show.
	previewLimit = 1000
)

// slackPost uses rich text, since mrkdwn has no way to escape * _ ~ or a
// backtick. In rich text a string is only ever text, and a mention is an element of its own.
type slackPost struct {
	Text        string    `json:"text"`
	Mrkdwn      bool      `json:"mrkdwn"`
	UnfurlLinks bool      `json:"unfurl_links"`
	UnfurlMedia bool      `json:"unfurl_media"`
	Blocks      []element `json:"blocks,omitempty"`
}

// element is a node of Slack's rich text.
type element struct {
	Type     string    `json:"type"`
	Text     string    `json:"text,omitempty"`
	URL      string    `json:"url,omitempty"`
	Style    style     `json:"style,omitzero"`
	Elements []element `json:"elements,omitempty"`
}

type style struct {
	Bold   bool `json:"bold,omitempty"`
	Italic bool `json:"italic,omitempty"`
	Strike bool `json:"strike,omitempty"`
	Code   bool `json:"code,omitempty"`
}

var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func formatSlack(markdown string) ([]byte, error) {
	// Only the result shows how much room the markup takes.
	for limit := slackLimit; ; limit = limit * 3 / 4 {
		body, err := encode(newSlackPost(shorten(markdown, limit)))
		if err != nil || len(body) <= slackLimit {
			return body, err
		}
	}
}

func newSlackPost(markdown string) slackPost {
	sections := richText(markdown)
	var preview strings.Builder
	for _, section := range sections {
		for _, span := range section.Elements {
			if span.Style.Strike { // a notification shows no styles
				span.Text = "~~" + span.Text + "~~"
			}
			preview.WriteString(span.Text)
		}
		preview.WriteByte('\n')
	}
	if len(sections) == 0 {
		return slackPost{Text: slackEscaper.Replace(shorten(muted(markdown), previewLimit))}
	}
	return slackPost{
		Text:   slackEscaper.Replace(shorten(muted(strings.TrimSpace(preview.String())), previewLimit)),
		Blocks: []element{{Type: "rich_text", Elements: sections}},
	}
}
