package input_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

func TestTextReadsTheSameInEveryMarkedEncoding(t *testing.T) {
	for name, c := range map[string]struct {
		saved   encoding.Encoding
		charset string
	}{
		"UTF-8":                     {unicode.UTF8, "UTF-8"},
		"a mark outranks a label":   {unicode.UTF8BOM, "latin1"},
		"UTF-16LE":                  {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), ""},
		"UTF-16BE without a mark":   {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), ""},
		"UTF-32LE":                  {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), ""},
		"a declared code page":      {charmap.Windows1252, "windows-1252"},
		"a DOS code page":           {charmap.CodePage858, "IBM00858"},
		"UTF-8 that is mislabelled": {unicode.UTF8, "latin1"},
	} {
		data, err := c.saved.NewEncoder().Bytes([]byte("Zoë\r\n5 €\r"))
		require.NoError(t, err)
		text, err := input.Text(data, c.charset)
		require.NoError(t, err, name)
		assert.Equal(t, "Zoë\n5 €\n", text, name)
	}
}

func TestTextThatWouldBeGarbledIsRefused(t *testing.T) {
	_, err := input.Text([]byte("a\nZo\xeb"), "")
	require.ErrorContains(t, err, "Line 2 is not UTF-8 (byte 0xEB)")
	_, err = input.Text([]byte("a\nZo\xeb\n"), "shift_jis")
	require.ErrorContains(t, err, `Line 2 is not valid in the charset "shift_jis"`)
	for _, charset := range []string{"klingon", "iso-2022-kr", "utf-7"} {
		_, err = input.Text([]byte("text"), charset)
		assert.Equal(t, 415, fault.Status(err), charset)
	}
	assert.Equal(t, "ab", input.Storable("a\x00bé", 4))
}

type body struct {
	Name  string                     `json:"name"`
	ID    input.ID                   `json:"id"`
	Until input.Optional[input.Time] `json:"until"`
	Open  any                        `json:"open"`
}

func nested(depth int) string {
	return `{"open":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
}

var badJSON = map[string]string{
	"": "empty", "{\n\"name\": x}": "line 2", `{"name":`: "ends too early", "{}\n{}": "more text on line 2", "[]": "Expected an object",
	`{"name":1}`: "name: Expected a string", `{"nmae":""}`: "nmae: Unknown field", `{"id":true}`: "string or a number",
	`{"until":"03/04/2027"}`: "ambiguous", `{"until":5}`: "a date is a string", `{"name":"\u0000"}`: "NUL", nested(101): "limit of 100",
}

func TestBadJSONIsRefusedWithItsCause(t *testing.T) {
	for text, saying := range badJSON {
		err := input.StrictJSON([]byte(text), new(body))
		require.ErrorContains(t, err, saying)
		assert.Contains(t, []int{400, 422}, fault.Status(err))
	}
}

func TestARefusedDateOrReferenceNamesItsField(t *testing.T) {
	type target struct {
		body
		Topic     *notify.Ref                  `json:"topic"`
		Reviewers input.Optional[[]notify.Ref] `json:"reviewers"`
		Title     input.Optional[string]       `json:"title"`
		Steps     []map[string]input.Time      `json:"steps"`
	}
	for text, field := range map[string]string{
		`{"name":"a", "until":"03/04/2027"}`: "until", ` {"Until":5}`: "Until", `{"id":[1]}`: "id", `{"topic":"record:1"}`: "topic",
		`{"topic":null,"reviewers":[{"user":1},{"user":1,"group":2}]}`: "reviewers.1", `{"reviewers":{"user":1}}`: "reviewers",
		`{"title":7}`: "title", `{"steps":[{},{"a":"2027-01-01","b":"soon"}]}`: "steps.1.b",
	} {
		var refusal *fault.Error
		require.ErrorAs(t, input.JSON([]byte(text), new(target)), &refusal, text)
		require.Len(t, refusal.Errors, 1, text)
		assert.Equal(t, field, refusal.Errors[0].Field)
		assert.True(t, strings.HasPrefix(refusal.Message, field+": "), refusal.Message)
		assert.Equal(t, 400, refusal.Status)
	}
}

func TestJSONKeepsDigitsAndTellsNullFromAbsent(t *testing.T) {
	var read body
	require.NoError(t, input.JSON([]byte(nested(100)), &read))
	assert.False(t, read.Until.Set)
	read = body{}
	require.NoError(t, input.JSON([]byte(`{"name":"\\u0000","id":12345678901234567890,"until":null,"open":1e400,"other":1}`), &read))
	assert.Equal(t, body{`\u0000`, "12345678901234567890", input.Given(input.Time{}), json.Number("1e400")}, read)
}

var dates = map[string]string{
	"2027-04-03": "2027-04-03T23:59:59Z", " 2027-04-03t12:00:00z ": "2027-04-03T12:00:00Z", "2027-04-03 12:00": "2027-04-03T12:00:00Z",
	"2027-04-03T12:00:00.1234567+02:00": "2027-04-03T10:00:00.123456Z", "2027-04-03T12:00:00 02:00": "2027-04-03T10:00:00Z",
	"2027-04-03 12:00:00 -0130": "2027-04-03T13:30:00Z", "2027-04-03 12:00:00 UTC": "2027-04-03T12:00:00Z",
	"03/04/2027": "ambiguous", "3.4.27 12:00": "ambiguous", "2027-02-30": "not a date", "": "not a date",
	"0000-01-01": "not a date", "9999-12-31T23:00:00-05:00": "not a date",
}

func TestDatesAreReadOrRefusedButNeverGuessed(t *testing.T) {
	for text, want := range dates {
		if at, err := input.ParseTime(text); err != nil {
			assert.Contains(t, err.Error(), want, text)
		} else {
			assert.Equal(t, want, at.Format(time.RFC3339Nano), text)
		}
	}
	since, err := input.ParseSince("2027-04-03")
	require.NoError(t, err)
	assert.Equal(t, time.Date(2027, 4, 3, 0, 0, 0, 0, time.UTC), since)
}

func TestDurationsMayCountDays(t *testing.T) {
	const bad = -1
	for text, want := range map[string]time.Duration{
		"90m": 90 * time.Minute, "1.5 d": 36 * time.Hour, "0": 0, "30": bad, "-1h": bad, "1h2d": bad, "99999d": bad, "NaNd": bad,
	} {
		read := input.Duration(bad)
		err := read.UnmarshalText([]byte(text))
		assert.Equal(t, want == bad, err != nil, text)
		assert.Equal(t, want, time.Duration(read), text)
	}
}

type settings struct {
	Name  string              `yaml:"name"`
	Waits []input.Duration    `yaml:"waits"`
	Parts map[string]settings `yaml:"parts"`
}

func readYAML(text string) (node input.Node, read settings, err error) {
	if node, err = input.YAML("a.yaml", []byte(text)); err == nil {
		err = node.Decode(&read)
	}
	return node, read, err
}

var badYAML = map[string]string{
	"name: a\nname: b": "a.yaml:2:", "name: a\n---\nname: b": "a.yaml:2: a second document", "parts:\n\tx: {}": "a.yaml:2:",
	"parts:\n  x:\n    nmae: a": `a.yaml:3: unknown key "nmae"`, "waits:\n- 1h\n- soon": "a.yaml:3:", "waits: 1h": "a.yaml:1: expected a list",
	"name: \xe9": "a.yaml: Line 1", "parts: &a {x: {parts: *a}}": "contains itself", "name: a\n<<: [{nmae: b}]": `a.yaml:2: unknown key "nmae"`,
}

func TestBadYAMLIsRefusedWithFileAndLine(t *testing.T) {
	for text, saying := range badYAML {
		_, _, err := readYAML(text)
		require.ErrorContains(t, err, saying, text)
	}
}

func TestAMappingsOwnKeyOutranksAMergedOne(t *testing.T) {
	node, read, err := readYAML("\ufeffname: own\r\n<<: [{name: merged, waits: [1h]}, {waits: wrong}]\r\n---\r\n")
	require.NoError(t, err)
	assert.Equal(t, settings{Name: "own", Waits: []input.Duration{input.Duration(time.Hour)}}, read)
	assert.EqualError(t, node.At("name").Errorf("here"), "a.yaml:1: here")
}

func FuzzJSONIsReadOrRefused(f *testing.F) {
	for text := range badJSON {
		f.Add([]byte(text))
	}
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var read body
		data, err := input.UTF8(data, "")
		if err == nil {
			require.True(t, utf8.Valid(data))
			err = input.JSON(data, &read)
		}
		if err != nil {
			require.NotZero(t, fault.Status(err))
			return
		}
		require.True(t, json.Valid(data))
		require.NotContains(t, read.Name, "\x00")
	})
}

func FuzzADateThatIsReadCanBeWrittenBack(f *testing.F) {
	for text := range dates {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if at, err := input.ParseTime(text); err == nil {
			var again input.Time
			require.NoError(t, input.JSON([]byte(input.Encode(at)), &again))
			require.Equal(t, at, again.Time)
		}
	})
}

func FuzzYAMLErrorsNameTheFile(f *testing.F) {
	for text := range badYAML {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := readYAML(text); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "a.yaml:"), "%v", err)
		}
	})
}

func TestATabOrNoBreakSpaceIsNamed(t *testing.T) {
	for _, text := range []string{"a:\n\tb: 1\n", "a:\n  b:\u00a01\n  c: 2\n"} {
		_, err := input.YAML("f.yaml", []byte(text))
		require.ErrorContains(t, err, "f.yaml:2: this line has a tab or a no-break space")
	}
}
