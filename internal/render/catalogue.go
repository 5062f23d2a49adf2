package render

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/docket-project/docket/internal/render/jinja"
)

const catalogueDir = "locales"

var catalogueExtensions = []string{".yaml", ".po"}

// parseCatalogue reads a YAML mapping from English texts to their translations.
func parseCatalogue(label, source string) (map[string]string, error) {
	var entries map[string]yaml.Node
	if err := yaml.Unmarshal([]byte(source), &entries); err != nil {
		return nil, fmt.Errorf("%s: %w", label, err)
	}
	messages := make(map[string]string, len(entries))
	for _, english := range slices.Sorted(maps.Keys(entries)) {
		node := entries[english]
		if node.Kind != yaml.ScalarNode {
			return nil, &jinja.Error{File: label, Line: node.Line, Message: "a translation is one text; put it in quotes"}
		}
		if field := strayPlaceholder(english, node.Value); field != "" {
			return nil, &jinja.Error{File: label, Line: node.Line, Message: fmt.Sprintf("the English text has no placeholder %q", field)}
		}
		if node.Value != "" && node.Tag != "!!null" {
			messages[english] = node.Value
		}
	}
	return messages, nil
}

// cataloguesOf returns a layer's catalogues by locale: first de.yaml, then each <part>.de.yaml by name.
func (l *library) cataloguesOf(layer int) map[string][]*file {
	if known, ok := l.parts.Load(layer); ok {
		return known.(map[string][]*file)
	}
	files, byLocale := l.layers()[layer], map[string][]*file{}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		stem, isCatalogue := strings.TrimSuffix(path.Base(name), path.Ext(name)), path.Ext(name) != extension
		if dot := strings.LastIndex(stem, "."); isCatalogue && dot >= 0 {
			byLocale[stem[dot+1:]] = append(byLocale[stem[dot+1:]], files[name])
		} else if isCatalogue {
			byLocale[stem] = slices.Insert(byLocale[stem], 0, files[name])
		}
	}
	l.parts.Store(layer, byLocale)
	return byLocale
}

// messages merges the catalogues: a region outranks its language, and an override a built-in.
func (l *library) messages(locales []string) (map[string]string, error) {
	var files []*file
	var key string
	for layer := range l.layers() {
		for _, locale := range locales {
			for _, f := range l.cataloguesOf(layer)[locale] {
				files, key = append(files, f), key+f.label
			}
		}
	}
	if known, ok := l.catalogues.Load(key); ok {
		return known.(map[string]string), nil
	}
	merged := map[string]string{}
	for _, f := range slices.Backward(files) {
		if err := f.load(); err != nil {
			return nil, err
		}
		maps.Copy(merged, f.messages)
	}
	l.catalogues.Store(key, merged)
	return merged, nil
}
