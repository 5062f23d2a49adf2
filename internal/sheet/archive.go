package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/docket-project/docket/internal/fault"
)

const (
	maxParts = 10_000
	// maxToken bounds a tag or a text. A cell holds at most 32,767 characters.
	maxToken = 1 << 20
	// unpackRatio is how many times its memory a workbook may unpack to, which bounds the time.
	unpackRatio = 4
)

// archive is the zip file of XML parts that a workbook is. Parts are read as streams.
type archive struct {
	*budget
	// parts are by their names in lower case.
	parts    map[string]*zip.File
	unpacked uint64
}

func openArchive(data []byte, b *budget) (*archive, error) {
	// The zip reader keeps every entry of the directory, whatever count that declares.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxParts {
		return nil, tooLarge("it has more than %d parts", maxParts)
	}
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	a := &archive{budget: b, parts: map[string]*zip.File{}}
	for _, file := range files.File {
		a.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(file.Name, `\`, "/"), "/"))] = file
	}
	return a, nil
}

func damaged(err error) error {
	if err == nil || fault.Status(err) != 0 {
		return err
	}
	return fault.Invalid("The workbook is damaged or was not copied whole (%.100v). Save it again.", err)
}

func (a *archive) has(name string) bool { return a.parts[strings.ToLower(name)] != nil }

// element is an XML tag, without its namespace.
type element struct {
	name       string
	attributes []xml.Attr
}

func (e element) get(name string) string {
	for _, attribute := range e.attributes {
		if attribute.Name.Local == name && attribute.Name.Space != "xmlns" {
			return attribute.Value
		}
	}
	return ""
}

func (e element) is(flag string) bool { return e.get(flag) == "1" || e.get(flag) == "true" }

// walk reads a part. It calls start for each opening tag and end, if it is not nil,
// for each closing one, with the text since the tag before it.
func (a *archive) walk(name string, start func(element) error, end func(name string, text []byte) error) error {
	file := a.parts[strings.ToLower(name)]
	if file == nil {
		return damaged(errors.New(name + " is missing"))
	}
	// The zip reader holds a part to its declared size.
	limit := uint64(a.limit) * unpackRatio
	if a.unpacked += min(file.UncompressedSize64, limit+1); a.unpacked > limit {
		return tooLarge("it unpacks to more than the limit of %d MiB", limit>>20)
	}
	content, err := file.Open()
	if err != nil {
		return damaged(err)
	}
	defer content.Close()
	metered := &io.LimitedReader{R: content}
	decoder := xml.NewDecoder(bufio.NewReader(metered))
	var text []byte
	for depth := 0; err == nil; {
		metered.N = maxToken
		var token xml.Token
		// RawToken keeps no stack, which deep nesting would fill.
		if token, err = decoder.RawToken(); metered.N == 0 || len(text) > maxToken {
			return tooLarge("it holds a value of more than %d MiB", maxToken>>20)
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth, text, err = depth+1, text[:0], start(element{token.Name.Local, token.Attr})
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			if end != nil {
				err = end(token.Name.Local, text)
			}
			depth, text = depth-1, text[:0]
		}
		if errors.Is(err, io.EOF) && depth == 0 {
			return nil
		}
	}
	return damaged(err)
}

// relation leads from one part to another, or to a URL.
type relation struct{ kind, target string }

// relations returns those of a part, by their ids.
func (a *archive) relations(part string) (map[string]relation, error) {
	folder, file := path.Split(part)
	name, found := folder+"_rels/"+file+".rels", map[string]relation{}
	if !a.has(name) {
		return found, nil
	}
	return found, a.walk(name, func(e element) error {
		target := e.get("Target")
		if absolute, is := strings.CutPrefix(target, "/"); is {
			target = absolute
		} else if e.get("TargetMode") != "External" {
			target = path.Join(folder, target)
		}
		found[e.get("Id")] = relation{path.Base(e.get("Type")), target}
		return a.spend(2*cellBytes + len(e.get("Id")) + len(e.get("Type")) + len(target))
	}, nil)
}

func targetOf(relations map[string]relation, kind string) string {
	for _, r := range relations {
		if r.kind == kind {
			return r.target
		}
	}
	return ""
}
