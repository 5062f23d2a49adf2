package input_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/docket-project/docket/internal/input"
)

func linesOf(data, charset string, limit int) (lines []string, failure error) {
	for line, err := range input.Lines(iotest.OneByteReader(strings.NewReader(data)), charset, limit) {
		if err != nil {
			return lines, err
		}
		if line.Refusal != nil {
			line.Text = []byte("too long")
		}
		lines = append(lines, fmt.Sprintf("%d %s", line.Number, line.Text))
	}
	return lines, nil
}

func TestLinesAreReadHoweverTheyWereSaved(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Zoë\r\n\r\n上\r\n")
	require.NoError(t, err)
	for _, data := range []string{"Zoë\n\n上", "\ufeffZoë\r\n \r\n\ufeff上\r\n", " Zoë\r\r上\r", wide} {
		lines, err := linesOf(data, "", 10)
		require.NoError(t, err)
		assert.Equal(t, []string{"1 Zoë", "3 上"}, lines, "%q", data)
	}

	lines, err := linesOf("a\nZo\xeb\n", "windows-1252", 10)
	require.NoError(t, err)
	assert.Equal(t, []string{"1 a", "2 Zoë"}, lines)
	_, err = linesOf("a\nZo\xeb\n", "", 10)
	require.ErrorContains(t, err, "Line 2 is not UTF-8")

	lines, err = linesOf("12345\n123456\nb", "", 5)
	require.NoError(t, err)
	assert.Equal(t, []string{"1 12345", "2 too long", "3 b"}, lines)
}

func FuzzLinesAgreeWithText(f *testing.F) {
	f.Add("a\r\n\r\n b \rc\n")
	f.Add("\xff\xfea\x00\n\x00b\x00")
	f.Fuzz(func(t *testing.T, data string) {
		lines, failure := linesOf(data, "", 4*len(data))
		text, err := input.Text([]byte(data), "")
		// A NUL or a second mark may be taken for the sign of an encoding.
		if err != nil || strings.ContainsAny(text, "\x00\ufeff") {
			return
		}
		var want []string
		for i, line := range bytes.Split([]byte(text), []byte("\n")) {
			if line = bytes.TrimSpace(line); len(line) > 0 {
				want = append(want, fmt.Sprintf("%d %s", i+1, line))
			}
		}
		require.NoError(t, failure)
		require.Equal(t, want, lines)
	})
}
