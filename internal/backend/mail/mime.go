package mail

import (
	"bytes"
	"encoding/base64"
	"io"
	"mime/quotedprintable"
	"strings"
	"unicode/utf8"
)

const (
	// maxWord is the longest run without a space that fits, beside a header's name, in SMTP's 998 bytes.
	maxWord = 900
	// foldAt is the longest line that a header with encoded words may have.
	foldAt = 76
	// boundary cannot occur in a part, since quoted-printable text has no "=_".
	boundary = "=_docket"
)

// mimeWriter writes the one shape that Docket's mail has: headers, then plain
// text, alone or with HTML as its alternative.
type mimeWriter struct{ bytes.Buffer }

func (w *mimeWriter) write(texts ...string) {
	for _, text := range texts {
		w.WriteString(text)
	}
}

// header writes a value that is one line, and folds it at its spaces. It never
// folds before the first word, where some readers would add a space.
func (w *mimeWriter) header(name, value string) {
	start, first := w.Len(), true
	w.write(name, ":")
	for word := range strings.SplitSeq(value, " ") {
		if !first && word != "" && w.Len()-start+1+len(word) > foldAt {
			w.write("\r\n")
			start = w.Len()
		}
		w.write(" ", word)
		first = false
	}
	w.write("\r\n")
}

// textHeader writes free text. Besides text that is not ASCII, it encodes a word
// too long for a line, and text that only looks encoded, which readers would decode.
func (w *mimeWriter) textHeader(name, text string) {
	text = oneLine(strings.ToValidUTF8(text, "\ufffd"))
	encode := !isASCII(text) || strings.Contains(text, "=?")
	for word := range strings.SplitSeq(text, " ") {
		encode = encode || len(word) > maxWord
	}
	if encode {
		text = encodeWords(text)
	}
	w.header(name, text)
}

func encodeWords(text string) string {
	var words []string
	for text != "" {
		n := min(len(text), 36)
		for n < len(text) && !utf8.RuneStart(text[n]) {
			n--
		}
		words = append(words, "=?UTF-8?b?"+base64.StdEncoding.EncodeToString([]byte(text[:n]))+"?=")
		text = text[n:]
	}
	return strings.Join(words, " ")
}

// body ends the headers, and the mail.
func (w *mimeWriter) body(plain, html string) {
	w.write("MIME-Version: 1.0\r\n")
	if html == "" {
		w.part("text/plain", plain)
		return
	}
	w.write(`Content-Type: multipart/alternative; boundary="` + boundary + "\"\r\n\r\n--" + boundary + "\r\n")
	w.part("text/plain", plain)
	w.write("\r\n--" + boundary + "\r\n")
	w.part("text/html", html)
	w.write("\r\n--" + boundary + "--\r\n")
}

func (w *mimeWriter) part(contentType, text string) {
	w.write("Content-Type: ", contentType, "; charset=UTF-8\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n")
	encoder := quotedprintable.NewWriter(w)
	_, _ = io.WriteString(encoder, text) // A buffer takes all that it is given.
	_ = encoder.Close()
}
