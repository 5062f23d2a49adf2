package chat

import (
	"encoding/json"
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	htmlwriter "github.com/yuin/goldmark/renderer/html"

	"github.com/docket-project/docket/notify/backendtest"
)

// These readers model the two services, erring towards finding text active.
var (
	mention    = regexp.MustCompile(`(?:^|[^\w])@\w+`)
	slackMark  = regexp.MustCompile(`<[^<>]*>`)
	slackAlias = regexp.MustCompile(`<[!@#][^<>]*>|<[^<>|]*\|[^<>]*>`)
	target     = regexp.MustCompile(`(?:href|src)="([^"]*)"`)
	gfm        = goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(htmlwriter.WithUnsafe()))
)

func readSlack(t *testing.T, body []byte) (a backendtest.Arrival) {
	var post slackPost
	require.NoError(t, json.Unmarshal(body, &post))
	require.LessOrEqual(t, len(body), slackLimit)
	a.Active = append(slackMark.FindAllString(post.Text, -1), mention.FindAllString(post.Text, -1)...)
	for _, block := range post.Blocks {
		for _, section := range block.Elements {
			for _, span := range section.Elements {
				require.NotEmpty(t, span.Text, "Slack refuses an empty span")
				if a.Text += span.Text; span.Type != "text" {
					a.Active = append(a.Active, span.URL)
				}
			}
			a.Text += "\n"
		}
	}
	return a
}

func readMattermost(t *testing.T, body []byte) (a backendtest.Arrival) {
	var post mattermostPost
	require.NoError(t, json.Unmarshal(body, &post))
	var page strings.Builder
	require.NoError(t, gfm.Convert([]byte(post.Text), &page))
	a.Text = html.UnescapeString(slackMark.ReplaceAllString(page.String(), ""))
	a.Active = append(slackAlias.FindAllString(post.Text, -1), mention.FindAllString(a.Text, -1)...)
	for _, match := range target.FindAllStringSubmatch(page.String(), -1) {
		a.Active = append(a.Active, html.UnescapeString(match[1]))
	}
	return a
}

func TestSlackPreviewMarksStruckText(t *testing.T) {
	require.Equal(t, "Use ~~GPL~~ MIT", newSlackPost("Use ~~GPL~~ MIT").Text)
}

func TestSlackGetsRichText(t *testing.T) {
	body, err := formatSlack("**R\\&D** *is* [`open`](https://repo.example/?a=1&b=2) [no](javascript:x)\n\n> Quoted\n\n2. two\n3. three\n\n```\na < b\n```")
	require.NoError(t, err)
	require.JSONEq(t, `{"text": "R&amp;D is open no\nQuoted\n2. two\n3. three\na &lt; b", "mrkdwn": false, "unfurl_links": false, "unfurl_media": false,
		"blocks": [{"type": "rich_text", "elements": [
			{"type": "rich_text_section", "elements": [
				{"type": "text", "text": "R&D", "style": {"bold": true}}, {"type": "text", "text": " "},
				{"type": "text", "text": "is", "style": {"italic": true}}, {"type": "text", "text": " "},
				{"type": "link", "text": "open", "url": "https://repo.example/?a=1&b=2", "style": {"code": true}}, {"type": "text", "text": " no"}]},
			{"type": "rich_text_quote", "elements": [{"type": "text", "text": "Quoted"}]},
			{"type": "rich_text_section", "elements": [{"type": "text", "text": "2. two\n3. three"}]},
			{"type": "rich_text_preformatted", "elements": [{"type": "text", "text": "a < b"}]}]}]}`, string(body))
}

func TestMattermostKeepsTheTemplatesMarkdown(t *testing.T) {
	body, err := formatMattermost("**New** [profile](https://repo.example/@ada) <https://repo.example> [mail](mailto:a@repo.example)")
	require.NoError(t, err)
	require.JSONEq(t, `{"text": "**New** [profile](https://repo.example/%40ada) <https://repo.example> [mail](mailto:a@repo.example)"}`, string(body))
}
