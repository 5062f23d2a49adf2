package input

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"net/http"

	"github.com/docket-project/docket/internal/fault"
)

// Line is a line of text that is not blank.
type Line struct {
	Number int
	// Text is UTF-8, without space around it. It is valid only until the next line is read.
	Text []byte
	// Refusal says why the line was not read. Text then holds its beginning.
	Refusal error
}

// JSON decodes the line as [JSON] does.
func (l Line) JSON(target any) error {
	if l.Refusal != nil {
		return l.Refusal
	}
	return JSON(l.Text, target)
}

// Lines reads text as [Text] does, but holds only one line at a time. A line of
// more than limit bytes has a refusal. An error is the last thing that it yields.
func Lines(source io.Reader, charset string, limit int) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		reader, charset, err := unicodeReader(source, charset)
		var text []byte
		for number := 1; err == nil; number++ {
			if text, err = readLine(reader, text[:0], limit+1); err != nil && !errors.Is(err, io.EOF) {
				break
			}
			line := Line{Number: number, Text: text[:min(len(text), 100)]}
			if len(text) > limit {
				line.Refusal = fault.New(http.StatusRequestEntityTooLarge, "The line is longer than the limit of %d MiB.", limit>>20)
			} else if decoded, wrong := utf8After(number-1, text, charset); wrong != nil { // files that were joined keep a byte-order mark each
				err = wrong
				break
			} else {
				line.Text = decoded
			}
			if line.Text = bytes.TrimSpace(line.Text); (len(line.Text) > 0 || line.Refusal != nil) && !yield(line, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(Line{}, err)
		}
	}
}

// unicodeReader decodes UTF-16 and UTF-32, in which a line's end is not a byte.
// It returns the charset that is left for each line to be read in.
func unicodeReader(source io.Reader, charset string) (*bufio.Reader, string, error) {
	const buffer = 64 << 10
	reader := bufio.NewReaderSize(source, buffer)
	head, err := reader.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, "", err
	}
	from, err := encodingOf(head, charset)
	switch {
	case err == nil && from != nil && isUnicode(from):
		return bufio.NewReaderSize(from.NewDecoder().Reader(reader), buffer), "", nil
	case bytes.HasPrefix(head, []byte("\ufeff")):
		charset = ""
	}
	return reader, charset, err
}

// readLine appends a line to text, up to so many bytes, and passes over the rest and its end.
func readLine(reader *bufio.Reader, text []byte, most int) ([]byte, error) {
	for {
		if _, err := reader.Peek(1); err != nil {
			return text, err
		}
		chunk, _ := reader.Peek(reader.Buffered()) // neither this nor Discard can fail within the buffer
		end := len(chunk)
		for _, ending := range []byte("\n\r") {
			if at := bytes.IndexByte(chunk[:end], ending); at >= 0 {
				end = at
			}
		}
		text = append(text, chunk[:min(end, most-len(text))]...)
		if end == len(chunk) {
			_, _ = reader.Discard(end)
			continue
		}
		isReturn := chunk[end] == '\r'
		_, _ = reader.Discard(end + 1)
		if !isReturn {
			return text, nil
		}
		next, err := reader.Peek(1)
		if string(next) == "\n" {
			_, _ = reader.Discard(1)
		}
		return text, err
	}
}
