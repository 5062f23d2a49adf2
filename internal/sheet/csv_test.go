package sheet_test

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/sheet"
)

const memory = 1 << 20

func score(row sheet.Row) (known int) {
	for _, cell := range row.Cells {
		if slices.Contains([]string{"id", "name", "user"}, cell.Text) {
			known++
		}
	}
	return known
}

// spell writes rows as line:A=text,B=text, with a ! after a broken or hidden row's line.
func spell(rows []sheet.Row) string {
	var lines []string
	for _, row := range rows {
		var cells []string
		for _, cell := range row.Cells {
			cells = append(cells, sheet.Letter(cell.Column)+"="+cell.Text)
		}
		mark := map[bool]string{true: "!"}[row.Broken || row.Hidden]
		lines = append(lines, fmt.Sprintf("%d%s:%s", row.Line, mark, strings.Join(cells, ",")))
	}
	return strings.Join(lines, " ")
}

var csvFiles = map[string]string{
	"id;name\n007;Li, Bo":                           "1:A=id,B=name 2:A=007,B=Li, Bo",
	"Staff, by name, 2027\n\nid|name\n;|x\n":        "1:A=Staff, by name, 2027 3:A=id,B=name 4:A=;,B=x",
	"id name user list\nid\tname\n\t\n1\t\t\"a\"\n": "1:A=id name user list 2:A=id,B=name 4:A=1,C=a",
	"id,name\n1,a\n\x1a":                            "1:A=id,B=name 2:A=1,B=a",
	"id§name\n1§a":                                  "1:A=id,B=name 2:A=1,B=a",
	"id name\n1 \"Bo Li\"":                          "1:A=id,B=name 2:A=1,B=Bo Li",
	"\"SEP=;\"\na,id,name;b\n":                      "2:A=a,id,name,B=b",
	",id, name ,\n,1, \"a,\"\"b\"\"\nc\" ,\n,2,d":   "1:B=id,C=name 2:B=1,C=a,\"b\"\nc 4:B=2,C=d",
	"id,name\n1,\"Bob\" Li\n2,Bo \"B\" Li":          `1:A=id,B=name 2:A=1,B="Bob" Li 3:A=2,B=Bo "B" Li`,
	"id,name\n1,\"Ada\n2,Bo\n3,\"Cy\"\n4,\"Di":      `1:A=id,B=name 2!:A=1,B="Ada 3:A=2,B=Bo 4:A=3,B=Cy 5!:A=4,B="Di`,
	"id,name\n=\"007\",'01\n\"=\"\"08\"\"\",\u200b": "1:A=id,B=name 2:A=007,B=01 3:A=08",
}

func TestCSVIsReadAsItWasMeant(t *testing.T) {
	for text, want := range csvFiles {
		read, err := sheet.CSV(text, memory, score)
		require.NoError(t, err)
		assert.Equal(t, want, spell(read.Rows), text)
	}
}

func TestWhatAnotherWriterSavesIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	signs := []rune("aé ,;\t|\"\n")
	for range 300 {
		records := [][]string{{"id", "name", "user"}}
		for range random.IntN(6) {
			record := make([]string, 3)
			for i := range record {
				for range random.IntN(6) {
					record[i] += string(signs[random.IntN(len(signs))])
				}
			}
			record[0] += "x"
			records = append(records, record)
		}
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = signs[3+random.IntN(4)]
		require.NoError(t, writer.WriteAll(records))

		read, err := sheet.CSV(text.String(), memory, score)
		require.NoError(t, err)
		require.Len(t, read.Rows, len(records), text.String())
		for i, record := range records {
			for column, value := range record {
				require.Equal(t, strings.TrimSpace(value), read.Rows[i].At(int32(column)).Text, text.String())
			}
		}
	}
}

func TestCSVThatIsTooLargeOrNoneIsRefused(t *testing.T) {
	for want, text := range map[string]string{
		"limit of 1 MiB": strings.Repeat("1\n", 10_000), "more than 16384 columns": strings.Repeat(",", 20_000), "web page": "\n<TABLE><tr><td>id",
	} {
		_, err := sheet.CSV(text, memory, score)
		require.ErrorContains(t, err, want)
	}
}

func checkOrder(t *testing.T, rows []sheet.Row) {
	for i, row := range rows {
		require.NotEmpty(t, row.Cells)
		require.True(t, i == 0 || rows[i-1].Line < row.Line)
		for _, cell := range row.Cells {
			require.Equal(t, cell, row.At(cell.Column))
		}
	}
}

func FuzzCSVIsReadOrRefused(f *testing.F) {
	for text := range csvFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		read, err := sheet.CSV(text, memory, score)
		require.True(t, err == nil || fault.Status(err) != 0)
		checkOrder(t, read.Rows)
	})
}
