// Package input is the one place that reads what people save or type: text in
// any marked encoding, JSON, YAML, dates, ids and addresses.
package input

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/docket-project/docket/internal/fault"
)

// UTF8 returns data as UTF-8 without a byte-order mark. charset is the declared
// encoding, or "". Undeclared legacy text is refused, since a guess would garble it.
func UTF8(data []byte, charset string) ([]byte, error) { return utf8After(0, data, charset) }

// utf8After is [UTF8] for text that follows so many lines.
func utf8After(lines int, data []byte, charset string) ([]byte, error) {
	from, err := encodingOf(data, charset)
	if err != nil {
		return nil, err
	}
	if from != nil {
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, fault.Invalid("The text is not valid in its encoding: %v.", err)
		}
		// Decoders replace the bytes that they do not know. Only Unicode can mean this character.
		if at := bytes.IndexRune(data, utf8.RuneError); at >= 0 && !isUnicode(from) {
			return nil, fault.Invalid("Line %d is not valid in the charset %.40q. Declare the right one, or save it as UTF-8.", lines+lineAt(data, at), charset)
		}
	}
	data = bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))
	if utf8.Valid(data) {
		return data, nil
	}
	at := 0
	for {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			return nil, fault.Invalid("Line %d is not UTF-8 (byte 0x%02X); it looks like a legacy code page such as "+
				"windows-1252. Save it as UTF-8, or declare its charset.", lines+lineAt(data, at), data[at])
		}
		at += size
	}
}

// Text is [UTF8] with every line ending turned into a line feed.
func Text(data []byte, charset string) (string, error) {
	data, err := UTF8(data, charset)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), err
}

// encodingOf returns nil for UTF-8. A byte-order mark outranks the declaration.
func encodingOf(data []byte, charset string) (encoding.Encoding, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case starts("\xef\xbb\xbf"):
		return nil, nil
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	case charset == "":
		return nil, nil
	}
	declared, err := htmlindex.Get(charset)
	if err != nil { // browsers know no DOS code pages, which Excel still offers
		declared, err = ianaindex.IANA.Encoding(charset)
	}
	if err != nil || declared == nil || declared == encoding.Replacement {
		return nil, fault.New(http.StatusUnsupportedMediaType, "The charset %q is not known. Send UTF-8.", charset)
	}
	// Text in a one-byte code page is next to never valid UTF-8 too, so then the declaration is wrong.
	if _, oneByte := declared.(*charmap.Charmap); declared == unicode.UTF8 || oneByte && utf8.Valid(data) {
		return nil, nil
	}
	return declared, nil
}

func isUnicode(e encoding.Encoding) bool { return strings.HasPrefix(fmt.Sprint(e), "UTF") }

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}

// Storable returns text that both databases accept, cut to at most limit bytes.
// It is for text from outside that cannot be refused, such as a server's answer.
func Storable(text string, limit int) string {
	text = text[:min(len(text), limit)]
	return strings.ReplaceAll(strings.ToValidUTF8(text, ""), "\x00", "")
}

// IsText reports whether both databases accept a string as it is.
func IsText(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }
