// Package parse reads mail that comes back: its MIME, what a bounce reports,
// and what the writer of a reply added. It touches neither database nor network.
package parse

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net/mail"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/net/html/charset"
	"golang.org/x/net/idna"

	"github.com/docket-project/docket/internal/input"
)

const (
	maxHeader = 256 << 10
	// maxText bounds each of a mail's plain text, HTML, report and returned mail.
	maxText            = 1 << 20
	maxParts, maxDepth = 500, 10
	// Work and memory grow with lines and tags, more than with bytes.
	maxLines, maxTags = 20_000, 50_000
	// An embedded image below this size is taken for a signature's logo.
	logoSize = 20 << 10
)

// Message is a mail, as far as Docket has a use for it.
type Message struct {
	Header mail.Header
	// From is in lower case. It is "" unless the mail has exactly one sender.
	From, Subject string
	// Attachments are the names of its files.
	Attachments []string

	plain, html text
	// page is the HTML, flattened when it is first needed.
	page func() page
	// status is a report's fields, and returned the mail that it is about.
	status, returned string
	parts            int
}

// text is all of a mail's parts of one type, in UTF-8 with line feeds.
type text struct {
	content string
	// clipped says that there was more.
	clipped bool
	// problem is why the content may not be what was written.
	problem error
}

// Read fails only for what has no headers. Of a damaged body it keeps what can be read.
func Read(raw []byte) (*Message, error) {
	raw = undoSaving(raw)
	head := raw[:min(len(raw), maxHeader)]
	if len(raw) > maxHeader && !bytes.Contains(head, []byte("\n\n")) && !bytes.Contains(head, []byte("\n\r\n")) {
		return nil, fmt.Errorf("its headers are longer than %d KiB", maxHeader>>10)
	}
	parsed, err := mail.ReadMessage(bytes.NewReader(raw))
	if err != nil {
		return nil, errors.New("it does not begin with a mail's headers")
	}
	m := &Message{Header: parsed.Header, From: senderOf(parsed.Header), Subject: decodeWords(parsed.Header.Get("Subject"))}
	m.readPart(parsed.Header, parsed.Body, 0)
	m.html.clip("<", maxTags)
	m.page = sync.OnceValue(func() page { return flatten(m.html.content) })
	return m, nil
}

// undoSaving removes what an editor or a mailbox file adds to a mail.
func undoSaving(raw []byte) []byte {
	if raw = bytes.TrimPrefix(raw, []byte("\xef\xbb\xbf")); bytes.IndexByte(raw[:min(len(raw), 4)], 0) >= 0 {
		if plain, err := input.UTF8(raw, ""); err == nil {
			raw = plain
		}
	}
	if bytes.IndexByte(raw, '\n') < 0 {
		raw = bytes.ReplaceAll(raw, []byte("\r"), []byte("\n"))
	}
	if raw = bytes.TrimLeft(raw, " \t\r\n"); bytes.HasPrefix(raw, []byte("From ")) {
		_, raw, _ = bytes.Cut(raw, []byte("\n"))
	}
	return raw
}

var words = &mime.WordDecoder{CharsetReader: charset.NewReaderLabel}

func decodeWords(value string) string {
	if decoded, err := words.DecodeHeader(value); err == nil {
		value = decoded
	}
	return oneLine(value)
}

func oneLine(value string) string {
	return strings.Join(strings.Fields(input.Storable(value, maxHeader)), " ")
}

// lastMailbox finds the one address behind a name that breaks the rules, such as one with a bare comma.
var lastMailbox = regexp.MustCompile(`^[^<>@]*<([^<>\s]+@[^<>\s]+)>\s*$`)

func senderOf(header mail.Header) string {
	if len(header["From"]) != 1 {
		return ""
	}
	from := header.Get("From")
	if mailbox, err := (&mail.AddressParser{WordDecoder: words}).Parse(from); err == nil {
		return strings.ToLower(mailbox.Address)
	}
	if match := lastMailbox.FindStringSubmatch(from); match != nil && input.IsText(match[1]) {
		return strings.ToLower(match[1])
	}
	return ""
}

// SameAddress compares without case, and takes a domain's Unicode and ASCII forms as one.
func SameAddress(a, b string) bool { return a != "" && canonical(a) == canonical(b) }

func canonical(address string) string {
	address = strings.ToLower(strings.TrimSpace(address))
	at := strings.LastIndexByte(address, '@') + 1
	if domain, err := idna.Lookup.ToASCII(address[at:]); err == nil {
		return address[:at] + domain
	}
	return address
}

var looseParam = regexp.MustCompile(`;\s*([\w-]+)\s*=\s*(?:"([^"]*)"|([^;\s]*))`)

// mediaType also reads parameters that lack their quotes.
func mediaType(value string) (string, map[string]string) {
	if name, params, err := mime.ParseMediaType(value); err == nil {
		return name, params
	}
	params := map[string]string{}
	for _, match := range looseParam.FindAllStringSubmatch(value, 20) {
		params[strings.ToLower(match[1])] = match[2] + match[3]
	}
	name, _, _ := strings.Cut(value, ";")
	return strings.ToLower(strings.TrimSpace(name)), params
}

func (m *Message) readPart(header mail.Header, body io.Reader, depth int) {
	kind, params := mediaType(cmp.Or(header.Get("Content-Type"), "text/plain"))
	if strings.HasPrefix(kind, "multipart/") {
		parts := multipart.NewReader(body, params["boundary"])
		for ; depth < maxDepth && m.parts < maxParts; m.parts++ {
			part, err := parts.NextRawPart()
			if err != nil {
				return
			}
			m.readPart(mail.Header(part.Header), part, depth+1)
		}
		return
	}
	switch strings.ToLower(strings.TrimSpace(header.Get("Content-Transfer-Encoding"))) {
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, withoutSpaces{body})
	}
	disposition, about := mediaType(header.Get("Content-Disposition"))
	name := decodeWords(cmp.Or(about["filename"], params["name"]))
	inline := disposition != "attachment" && name == ""
	switch {
	case kind == "text/plain" && inline:
		m.plain.add(body, params)
	case kind == "text/html" && inline:
		m.html.add(body, params)
	case kind == "message/delivery-status", kind == "message/global-delivery-status":
		m.status = cmp.Or(m.status, readAll(body))
	case kind == "message/rfc822", kind == "message/global", strings.HasSuffix(kind, "/rfc822-headers"), kind == "message/global-headers":
		m.returned, m.Attachments = cmp.Or(m.returned, readAll(body)), append(m.Attachments, cmp.Or(name, "a forwarded mail"))
	case strings.HasSuffix(kind, "-signature"), strings.HasSuffix(kind, "vcard"), kind == "application/pgp-keys":
	case strings.HasPrefix(kind, "image/") && disposition != "attachment" && header.Get("Content-Id") != "" && shorter(body, logoSize):
	default:
		m.Attachments = append(m.Attachments, cmp.Or(name, "a file without a name"))
	}
}

// withoutSpaces lets base 64 have the spaces that some relays add to its lines.
type withoutSpaces struct{ io.Reader }

func (r withoutSpaces) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, c := range p[:n] {
		if c == ' ' || c == '\t' {
			p[i] = '\n'
		}
	}
	return n, err
}

func shorter(body io.Reader, size int64) bool {
	n, _ := io.CopyN(io.Discard, body, size)
	return n < size
}

func readAll(body io.Reader) string {
	var t text
	t.add(body, nil)
	return t.content
}

var metaCharset = regexp.MustCompile(`(?i)<meta\s[^>]*charset=["']?([\w-]+)`)

func (t *text) add(body io.Reader, params map[string]string) {
	if t.clipped {
		return
	}
	room := max(0, maxText-len(t.content))
	data, err := io.ReadAll(io.LimitReader(body, int64(room)+1))
	// A missing last boundary does the text no harm.
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
		t.problem = errors.New("its transfer encoding is damaged")
	}
	if t.clipped = len(data) > room; t.clipped {
		data = data[:bytes.LastIndexAny(data, "\n>")+1] // not within a character
	}
	declared := params["charset"]
	if match := metaCharset.FindSubmatch(data); declared == "" && match != nil {
		declared = string(match[1])
	}
	if strings.EqualFold(declared, "us-ascii") && input.IsText(string(data)) { // some programs call everything that
		declared = ""
	}
	content, err := input.Text(data, declared)
	if err != nil {
		content = strings.ReplaceAll(strings.ToValidUTF8(string(data), "\ufffd"), "\r\n", "\n")
		if t.problem = fmt.Errorf("it cannot be read in the charset %.40q", declared); declared == "" {
			t.problem = errors.New("it is not UTF-8, and names no charset")
		}
	}
	if content = strings.ReplaceAll(content, "\x00", ""); strings.EqualFold(params["format"], "flowed") {
		content = unflow(content, strings.EqualFold(params["delsp"], "yes"))
	}
	if t.content != "" {
		t.content += "\n"
	}
	t.content += content
}

// clip ends the text before it has more than so many of a mark.
func (t *text) clip(mark string, most int) {
	if parts := strings.SplitN(t.content, mark, most+1); len(parts) > most {
		t.content, t.clipped = t.content[:len(t.content)-len(parts[most])-len(mark)], true
	}
}

// unflow joins the lines that RFC 3676 lets a sender break. A line that only
// looks quoted keeps a space before its ">".
func unflow(content string, deleteSpace bool) string {
	var out strings.Builder
	open, depth := false, 0
	for line := range strings.SplitSeq(content, "\n") {
		rest := strings.TrimLeft(line, ">")
		quotes := len(line) - len(rest)
		rest = strings.TrimPrefix(rest, " ")
		if !open || quotes != depth || rest == signatureLine {
			out.WriteString("\n" + line[:quotes])
			if quotes > 0 || strings.HasPrefix(rest, ">") {
				out.WriteByte(' ')
			}
		}
		if open, depth = strings.HasSuffix(rest, " ") && rest != signatureLine, quotes; open && deleteSpace {
			rest = rest[:len(rest)-1]
		}
		out.WriteString(rest)
	}
	return out.String()[1:]
}

// Text returns all that the mail says, quotes included.
func (m *Message) Text() string {
	if strings.TrimSpace(m.plain.content) != "" {
		return m.plain.content
	}
	return m.page().text
}

// Identity returns what all copies of a mail share, whichever way they came. A
// Message-ID is not enough: it may be missing, or used again.
func (m *Message) Identity() []string {
	id := oneLine(m.Header.Get("Message-Id"))
	if id == "" {
		id = oneLine(m.Header.Get("Date")) + m.Subject
	}
	parts := []string{id, m.From, strings.ToLower(m.Header.Get("To")), cmp.Or(m.plain.content, m.html.content), m.status, m.returned}
	for i, part := range parts {
		parts[i] = strings.Join(strings.Fields(part), "")
	}
	return parts
}

// Addressees returns, on one line, the headers that may say to whom the mail was sent.
func (m *Message) Addressees() string {
	var values []string
	for _, name := range []string{"To", "Cc", "Delivered-To", "X-Original-To", "Envelope-To", "X-Envelope-To"} {
		values = append(values, m.Header[name]...)
	}
	return strings.Join(values, ", ")
}

var failedDMARC = regexp.MustCompile(`(?i);\s*dmarc\s*=\s*fail\b`)

// Forged reports whether a server on the way found that the mail is not from its sender's domain.
func (m *Message) Forged() bool {
	return failedDMARC.MatchString(strings.Join(m.Header["Authentication-Results"], " "))
}
