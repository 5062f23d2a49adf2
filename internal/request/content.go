package request

import (
	"cmp"
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
)

// Comment is what someone writes on a request.
type Comment struct {
	// Content is HTML.
	Content string `json:"content"`
	Format  string `json:"format,omitempty"`
	// Internal makes it a note. If it is nil, a reply is what its parent is, and an edit changes nothing.
	Internal *bool `json:"internal,omitempty"`
	// Files are the writer's uploads. In an edit, nil keeps those that the comment has.
	Files []models.FileRef `json:"files,omitempty"`

	// typed is the plain text that Content was made from, if it was.
	typed string
}

// TextComment returns a comment that says exactly what plain text says.
func TextComment(text string) Comment {
	return Comment{Content: richtext.FromText(text), typed: text}
}

const (
	contentField = "payload.content"
	// maxEncoded is the most bytes that a clean comment takes as JSON, so that a request's body can bring it back.
	maxEncoded = 1<<20 - 1<<10
	// maxPieces is the most tags and addresses with which a comment over the limit could be cleaned down to it.
	maxPieces = MaxComment / 4
)

// cleanComment is a comment that has been cleaned, which is too slow to do while its request is locked.
type cleanComment struct {
	html string
	// length is the characters as written or as cleaned, whichever are fewer.
	length  int
	refusal error
	// costly is a comment that is over the limit, and is only worth cleaning if it replaces one like it.
	costly *Comment
}

// pieces counts tags and addresses, which are what makes cleaning slow.
func pieces(html string) int {
	return strings.Count(html, "<") + strings.Count(html, "://") + strings.Count(html, "www.")
}

func (c Comment) isNote() bool { return c.Internal != nil && *c.Internal }

// length counts the characters that were typed or sent.
func (c Comment) length() int { return utf8.RuneCountInString(cmp.Or(c.typed, c.Content)) }

func (c Comment) clean() cleanComment {
	if format := strings.TrimSpace(c.Format); format != "" && !strings.EqualFold(format, "html") {
		return cleanComment{refusal: fault.InvalidField("payload.format", "The only format is html.")}
	}
	if length := c.length(); length > MaxComment && pieces(c.Content) > maxPieces {
		return cleanComment{length: length, costly: &c}
	}
	return c.accept()
}

func (c Comment) accept() cleanComment {
	html, loss := richtext.Accept(c.Content)
	cleaned := cleanComment{html: html, length: c.length()}
	if cleaned.length > MaxComment {
		cleaned.length = min(cleaned.length, richtext.Length(html))
	}
	if loss != "" {
		cleaned.refusal = fault.InvalidField(contentField, "%s", loss)
	} else if richtext.IsEmpty(html) {
		cleaned.refusal = fault.InvalidField(contentField, "A comment needs some text or an image.")
	}
	return cleaned
}

// replacing returns the HTML to store in the place of a stored comment, or of "".
// Cleaning can take a comment past the limit, so an edit may be as long as what it replaces.
func (c cleanComment) replacing(stored string) (string, error) {
	if c.costly != nil && pieces(c.costly.Content) <= pieces(richtext.Stored(stored)) {
		c = c.costly.accept()
	}
	encoded, err := json.Marshal(c.html)
	switch {
	case err != nil:
		return "", err
	case c.costly != nil, c.length > MaxComment && c.length > richtext.Length(richtext.Stored(stored)):
		return "", fault.OverLimit(contentField, "It has %d characters; the limit is %d.", c.length, MaxComment)
	case len(encoded) > maxEncoded && c.html != richtext.Stored(stored):
		return "", fault.OverLimit(contentField, "With its links and formatting it takes %d bytes; the limit is %d.", len(encoded), maxEncoded)
	}
	return c.html, c.refusal
}
