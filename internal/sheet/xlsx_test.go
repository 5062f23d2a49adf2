package sheet_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/sheet"
)

func read(t *testing.T, book *excelize.File) []sheet.Sheet {
	saved, err := book.WriteToBuffer()
	require.NoError(t, err)
	sheets, err := sheet.Workbook(saved.Bytes(), memory)
	require.NoError(t, err)
	return sheets
}

func TestAValueIsReadAsItsFormatShowsIt(t *testing.T) {
	cases := []struct {
		value  any
		format string
		text   string
		kind   sheet.Kind
	}{
		{"007", "", "007", sheet.Text}, {7, "", "7", sheet.Whole}, {7, "@", "7", sheet.Whole}, {-7, "000", "-7", sheet.Whole},
		{7, "00000", "00007", sheet.Whole}, {1234567, "00000", "1234567", sheet.Whole}, {42, `"U-"0000;[Red]0`, "U-0042", sheet.Whole},
		{218250097, `0000\-0000\-0000\-0000`, "0000-0002-1825-0097", sheet.Whole}, {7, `[$-407]0_ `, "7", sheet.Whole},
		{1234, "#,##0.00", "1234", sheet.Whole}, {123456789012, "", "123456789012", sheet.Whole}, {123456789012, "0.00E+00", "123456789012", sheet.Whole},
		{123000000000, "0.00E+00", "1.23E+11", sheet.Rounded}, {1.2345678901234e18, "0", "1.2345678901234E+18", sheet.Rounded},
		{1.1, "", "1.1", sheet.Fraction}, {46450, "d-mmm", "2027-03-04", sheet.Date}, {true, "", "TRUE", sheet.Boolean},
		{time.Date(2027, 3, 4, 12, 30, 0, 0, time.UTC), "", "2027-03-04T12:30:00", sheet.Date}, {"#N/A", "", "#N/A", sheet.Failed},
	}
	book := excelize.NewFile()
	for i, c := range cases {
		name := fmt.Sprint("A", i+1)
		require.NoError(t, book.SetCellValue("Sheet1", name, c.value))
		if c.format != "" {
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &c.format})
			require.NoError(t, err)
			require.NoError(t, book.SetCellStyle("Sheet1", name, name, style))
		}
	}
	rows := read(t, book)[0].Rows
	require.Len(t, rows, len(cases))
	for i, c := range cases {
		assert.Equal(t, sheet.Cell{Text: c.text, Kind: c.kind}, rows[i].Cells[0], "%v as %s", c.value, c.format)
	}
}

func TestAWorkbookKeepsItsPlacesLinksAndWhatIsHidden(t *testing.T) {
	book := excelize.NewFile()
	_, err := book.NewSheet("Old")
	for _, err := range []error{
		err, book.SetSheetVisible("Old", false), book.SetCellValue("Old", "AB1000000", "far"),
		book.SetSheetRow("Sheet1", "B3", &[]any{"merged", "write"}), book.SetCellValue("Sheet1", "C4", "hidden"), book.MergeCell("Sheet1", "B3", "B4"),
		book.SetRowVisible("Sheet1", 4, false), book.SetCellHyperLink("Sheet1", "C3", "mailto:ada@example.org", "External"),
		book.SetCellRichText("Sheet1", "A6", []excelize.RichTextRun{{Text: "Ada "}, {Text: "King", Font: &excelize.Font{Bold: true}}}),
		book.SetCellFormula("Sheet1", "B6", "A6&1"),
	} {
		require.NoError(t, err)
	}
	sheets := read(t, book)
	assert.Equal(t, "3:B=merged,C=write 4!:B=merged,C=hidden 6:A=Ada King,B==A6&1", spell(sheets[0].Rows))
	assert.Equal(t, "mailto:ada@example.org", sheets[0].Rows[0].At(2).Link)
	assert.Equal(t, sheet.Uncomputed, sheets[0].Rows[2].At(1).Kind)
	assert.Equal(t, []any{"Old", true, "1000000:AB=far"}, []any{sheets[1].Name, sheets[1].Hidden, spell(sheets[1].Rows)})
}

func zipped(t testing.TB, parts map[string]string) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		part, err := archive.Create(name)
		require.NoError(t, err)
		_, err = part.Write([]byte(content))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return out.Bytes()
}

// bare returns a workbook with only the parts that it needs.
func bare(t testing.TB, worksheet string, more map[string]string) []byte {
	parts := map[string]string{
		"xl/workbook.xml": `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="1" Type="x/worksheet" Target="/xl/S.xml"/>` +
			`<Relationship Id="2" Type="x/sharedStrings" Target="texts.xml"/><Relationship Id="3" Type="x/styles" Target="styles.xml"/></Relationships>`,
		"xl/s.xml": worksheet, "xl/texts.xml": `<sst><si><t>山田</t><rPh><t>ヤマダ</t></rPh></si></sst>`,
	}
	maps.Copy(parts, more)
	return zipped(t, parts)
}

const handMade = `<x:worksheet><x:sheetData><x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t="inlineStr"><x:is><x:t>a_x000D_b</x:t></x:is></x:c><x:c/><x:c><x:v>7.0</x:v></x:c></x:row>
<row><c t="str"><f>HYPERLINK("mailto:a@example.org","Ada")</f><v>Ada</v></c><c t="str"><f>""</f><v></v></c><c><f>1+1</f><v>2</v></c><c t="e"><f>B9</f><v>#REF!</v></c></row>
</x:sheetData><mergeCells><mergeCell ref="E1:XFD1048576"/></mergeCells></x:worksheet>`

func TestOtherWritersSpellingsAndSavedResultsAreRead(t *testing.T) {
	sheets, err := sheet.Workbook(bare(t, handMade, nil), memory)
	require.NoError(t, err)
	assert.Equal(t, "1:A=山田,B=a\rb,D=7 2:A=Ada,C=2,D=#REF!", spell(sheets[0].Rows))
	assert.Equal(t, "mailto:a@example.org", sheets[0].Rows[1].At(0).Link)
	assert.Equal(t, sheet.Failed, sheets[0].Rows[1].At(3).Kind)
}

func TestOtherFormatsAndBombsAreRefusedByName(t *testing.T) {
	const compound = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
	many := map[string]string{}
	for i := range 10_001 {
		many[fmt.Sprint(i, "/")] = ""
	}
	long := map[string]string{"xl/texts.xml": "<sst><si><t>" + strings.Repeat("x", 30_000) + "</t></si></sst>"}
	for _, c := range []struct {
		want string
		data []byte
	}{
		{".xls", []byte(compound)}, {"password", []byte(compound + strings.Join(strings.Split("EncryptedPackage", ""), "\x00"))},
		{".ods", zipped(t, map[string]string{"content.xml": ""})}, {".xlsb", zipped(t, map[string]string{"xl/workbook.bin": ""})},
		{"zip archive", zipped(t, map[string]string{"users.csv": ""})}, {"a PDF", []byte("%PDF-1.7")},
		{"damaged", bare(t, handMade, nil)[:300]}, {"damaged", bare(t, "<sheetData><row><c><v>1</v></c></row>", nil)},
		{"damaged", bare(t, `<row><c t="s"><v>1</v></c></row>`, nil)}, {"damaged", bare(t, `<row r="2"/><row r="1"/>`, nil)},
		{"more than 10000 parts", zipped(t, many)},
		{"unpacks to more than the limit of 4 MiB", bare(t, strings.Repeat("<a/>", 1<<20), nil)},
		{"a value of more than 1 MiB", bare(t, `<row a="`+strings.Repeat("x", 2<<20)+`"/>`, nil)},
		{"a value of more than 1 MiB", bare(t, "<is>"+strings.Repeat("<t>"+strings.Repeat("x", 1000)+"</t>", 2000), nil)},
		{"limit of 1 MiB in memory", bare(t, strings.Repeat("<row><c><v>1</v></c></row>", 10_000), nil)},
		{"limit of 1 MiB in memory", bare(t, strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 100), long)},
		{"limit of 1 MiB in memory", bare(t, "", map[string]string{"xl/texts.xml": strings.Repeat("<si/>", 30_000)})},
	} {
		require.True(t, sheet.IsBinary(c.data), c.want)
		_, err := sheet.Workbook(c.data, memory)
		require.ErrorContains(t, err, c.want)
		assert.NotZero(t, fault.Status(err))
	}
}

func FuzzAWorksheetIsReadOrRefused(f *testing.F) {
	f.Add(handMade, `"U"000-#;0`)
	f.Add(`<row r="2"><c r="B2"><v>12</v></c></row><row><c><v>1e9</v></c></row><mergeCell ref="B2:B3"/><hyperlink ref="A3"/>`, "yyyy")
	f.Fuzz(func(t *testing.T, worksheet, format string) {
		styles := `<numFmts><numFmt numFmtId="1" formatCode='` + format + `'/></numFmts><cellXfs><xf numFmtId="1"/></cellXfs>`
		sheets, err := sheet.Workbook(bare(t, worksheet, map[string]string{"xl/styles.xml": styles}), memory)
		if err != nil {
			require.NotZero(t, fault.Status(err))
			return
		}
		checkOrder(t, sheets[0].Rows)
	})
}
