package sheet

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

// workbook holds what the sheets of an xlsx file share. Libraries either load a whole sheet,
// which no limit on its bytes bounds, or stream its values without their types and links.
type workbook struct {
	*archive
	texts []string
	// formats are the number formats of the cell styles.
	formats []format
	// from1904 counts dates as old Macs did. stale says that the formulas were not computed.
	from1904, stale bool
}

func readXLSX(data []byte, b *budget) ([]Sheet, error) {
	a, err := openArchive(data, b)
	if err != nil {
		return nil, err
	}
	main, err := a.mainPart()
	if err != nil {
		return nil, err
	}
	relations, err := a.relations(main)
	if err != nil {
		return nil, err
	}
	w := &workbook{archive: a}
	var sheets []Sheet
	var parts []string
	err = a.walk(main, func(e element) error {
		switch e.name {
		case "workbookPr":
			w.from1904 = w.from1904 || e.is("date1904")
		case "calcPr":
			w.stale = e.is("fullCalcOnLoad")
		case "sheet":
			if r := relations[e.get("id")]; r.kind != "chartsheet" {
				name := cmp.Or(e.get("name"), strconv.Itoa(len(sheets)+1))
				sheets, parts = append(sheets, Sheet{Name: name, Hidden: cmp.Or(e.get("state"), "visible") != "visible"}), append(parts, r.target)
				return a.spend(1024 + len(name))
			}
		}
		return nil
	}, nil)
	if name := targetOf(relations, "sharedStrings"); err == nil && a.has(name) {
		err = w.readTexts(name)
	}
	if name := targetOf(relations, "styles"); err == nil && a.has(name) {
		err = w.readFormats(name)
	}
	for i := 0; i < len(sheets) && err == nil; i++ {
		sheets[i].Rows, err = w.readRows(parts[i])
	}
	return sheets, err
}

// mainPart returns the part that lists the sheets, or says what else the archive is.
func (a *archive) mainPart() (string, error) {
	relations, err := a.relations("")
	if err != nil {
		return "", err
	}
	switch main := cmp.Or(targetOf(relations, "officeDocument"), "xl/workbook.xml"); {
	case a.has("content.xml"):
		return "", unsupported("This is an OpenDocument file, such as .ods. " + saveAs)
	case a.has("Index/Document.iwa"):
		return "", unsupported("This is a file of Apple's Numbers or Pages. Export it as .xlsx or CSV.")
	case a.has("xl/workbook.bin"):
		return "", unsupported("This is a binary workbook (.xlsb). " + saveAs)
	case a.has("word/document.xml"), a.has("ppt/presentation.xml"):
		return "", unsupported("This is a Word or PowerPoint file. Copy its table into a spreadsheet program. " + saveAs)
	case !a.has(main):
		return "", unsupported("This is a zip archive, not a workbook. Unpack it, and import each file.")
	default:
		return main, nil
	}
}

// richText gathers the runs of a text, without the hints on how to pronounce it.
type richText struct {
	runs     []byte
	phonetic bool
}

func (r *richText) start(e element) { r.phonetic = r.phonetic || e.name == "rPh" }

func (r *richText) end(name string, text []byte) error {
	if name == "rPh" {
		r.phonetic = false
	} else if name == "t" && !r.phonetic {
		r.runs = append(r.runs, text...)
	}
	if len(r.runs) > maxToken {
		return tooLarge("it holds a value of more than %d MiB", maxToken>>20)
	}
	return nil
}

func (r *richText) take() string {
	text := unescape(string(r.runs))
	r.runs = r.runs[:0]
	return text
}

var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape reads the characters that XML cannot hold, such as _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(code string) string {
		n, _ := strconv.ParseUint(code[2:6], 16, 16) // the pattern has checked it
		return string(rune(n))
	})
}

func (w *workbook) readTexts(part string) error {
	var rich richText
	return w.walk(part, func(e element) error { rich.start(e); return nil }, func(name string, text []byte) error {
		if name != "si" {
			return rich.end(name, text)
		}
		shared := rich.take()
		w.texts = append(w.texts, shared)
		return w.spend(cellBytes + len(shared))
	})
}

func (w *workbook) readFormats(part string) error {
	declared, section := map[string]format{}, ""
	return w.walk(part, func(e element) error {
		switch id := e.get("numFmtId"); {
		case e.name == "numFmts", e.name == "cellXfs":
			section = e.name
		case section == "numFmts" && e.name == "numFmt":
			declared[id] = parseFormat(e.get("formatCode"))
			return w.spend(2*cellBytes + len(id) + 4*len(e.get("formatCode")))
		case section == "cellXfs" && e.name == "xf":
			f, own := declared[id]
			if !own {
				f = builtinFormat(id)
			}
			w.formats = append(w.formats, f)
			return w.spend(2 * cellBytes)
		}
		return nil
	}, func(name string, _ []byte) error {
		if name == section {
			section = ""
		}
		return nil
	})
}
