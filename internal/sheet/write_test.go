package sheet

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// values are what a spreadsheet would not leave as text, and words what it would.
var (
	values = []string{
		"=1+1", "+1", "-2+3", "@SUM(A1)", `=HYPERLINK("https://example.org")`, "＝1+1", "1e5", "1E-3", "0012", "12345678901234567890", "1,5", "1.000", "50%", "$5", "5 €",
		"(5)", "1/2", "3-4", "2024-01-02", "2024-01-02T03:04:05", "1.2.2024", "12:30", "1:30 PM", "SEPT2", "MARCH1", "Dec 21", "1. März", "TRUE", "falsch", "#N/A", "１２",
	}
	words = []string{"Müller, Jürgen", "氷河の質量収支", "مرحبا", "🧊 Ice", `A "quoted" word`, "2024 survey", "CO2", "May", "#1e5", "#0012", "a;b", "2030-01-01T12:00:00Z", "Ice, - and snow"}
)

func TestOnlyWhatWouldBecomeAValueIsMarkedAsText(t *testing.T) {
	for _, value := range values {
		assert.Equal(t, "'"+value, AsText(value))
	}
	for _, word := range words {
		assert.Equal(t, word, AsText(word))
	}
	for given, want := range map[string]string{"\t=1": "'=1", "\r\n =1": "'=1", "x\n=1": "x =1", "x;=1;": "x;'=1;", `a,"@b`: `a,"'@b`, "'tis": "''tis", "": ""} {
		assert.Equal(t, want, AsText(given))
	}
}

func FuzzNoCellBeginsAFormula(f *testing.F) {
	for _, value := range append(values, `x";=1;"`, "x\n=1") {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var out bytes.Buffer
		w := NewWriter(&out, ',')
		w.Write("first", text)
		require.NoError(t, w.Flush())
		line := strings.TrimPrefix(out.String(), "\ufeff")
		rows, err := csv.NewReader(strings.NewReader(line)).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, [][]string{{"first", AsText(text)}}, rows)
		assert.NotRegexp(t, `[,;\t\n][ "]*[=+@]`, line)
	})
}

func TestLibreOfficeLeavesEveryCellAsText(t *testing.T) {
	binary, err := exec.LookPath("soffice")
	if err != nil {
		require.NotEqual(t, "true", os.Getenv("CI"), "CI needs soffice on PATH")
		t.Skip("LibreOffice is not on PATH")
	}
	var file bytes.Buffer
	var want []string
	w := NewWriter(&file, ',')
	for _, cell := range append(values, words...) {
		w.Write(cell)
		want = append(want, "string "+AsText(cell))
	}
	require.NoError(t, w.Flush())
	file.WriteString("\"=1+1\"\r\n\"0012\"\r\n\"Dec 21, 2024\"\r\n") // these show that it does convert
	want = append(want, "float 2", "float 12", "date 12/21/24")

	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "cells.csv"), file.Bytes(), 0o600))
	// Commas, quotes and UTF-8, in US English, with its most eager detection of numbers, and with formulas.
	convert := exec.CommandContext(t.Context(), binary, "-env:UserInstallation=file://"+folder+"/profile", "--headless",
		"--infilter=CSV:44,34,76,1,,1033,false,true,false,false,false,0,true", "--convert-to", "fods", "cells.csv")
	convert.Dir = folder
	said, err := convert.CombinedOutput()
	require.NoError(t, err, string(said))
	converted, err := os.ReadFile(filepath.Join(folder, "cells.fods"))
	require.NoError(t, err, string(said))
	var book struct {
		Cells []struct {
			Type string `xml:"value-type,attr"`
			Text string `xml:"p"`
		} `xml:"body>spreadsheet>table>table-row>table-cell"`
	}
	require.NoError(t, xml.Unmarshal(converted, &book))
	var got []string
	for _, cell := range book.Cells {
		got = append(got, cell.Type+" "+cell.Text)
	}
	assert.Equal(t, want, got)
}
