package input

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Node is part of a YAML file. Its errors name the file and the line. The zero
// Node is an empty file.
type Node struct {
	file string
	line int
	node *yaml.Node
}

// YAML parses a file's content.
func YAML(file string, data []byte) (Node, error) {
	text, err := Text(data, "")
	if err != nil {
		return Node{}, fmt.Errorf("%s: %w", file, err)
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return Node{}, nil
	} else if err != nil {
		return Node{}, errors.Join(yamlError(file, 1, err), invisibleMistake(file, text))
	}
	if err := decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
		return Node{}, fmt.Errorf("%s:%d: a second document begins here; put everything in one", file, second.Line)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return Node{}, yamlError(file, 1, err)
	}
	root := Node{file, 1, document.Content[0]}
	// Decoding once finds repeated keys, wherever they are.
	return root, root.decode(new(any))
}

var wrongSpace = regexp.MustCompile(`(?m)^ *[\t\x{a0}]|^[ \w-]+:\x{a0}`)

// invisibleMistake names what the parser's message does not, and an editor does not show.
func invisibleMistake(file, text string) error {
	at := wrongSpace.FindStringIndex(text)
	if at == nil {
		return nil
	}
	return fmt.Errorf("%s:%d: this line has a tab or a no-break space where YAML needs plain spaces", file, lineAt([]byte(text), at[0]))
}

func yamlError(file string, line int, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		message = mismatch.Errors[0]
	}
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		return fmt.Errorf("%s:%s", file, rest)
	}
	return fmt.Errorf("%s:%d: %s", file, line, message)
}

// Errorf reports a mistake at this node.
func (n Node) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", n.file, n.line, fmt.Sprintf(format, args...))
}

func (n Node) target() *yaml.Node {
	if n.node != nil && n.node.Alias != nil {
		return n.node.Alias
	}
	return n.node
}

// Entries yields a mapping's keys and values in order, merged ones first.
func (n Node) Entries() iter.Seq2[string, Node] {
	return func(yield func(string, Node) bool) {
		for _, e := range n.entries() {
			if !yield(e.key, e.value) {
				return
			}
		}
	}
}

type entry struct {
	key   string
	value Node
}

// entries has each key once: a mapping's own outranks a merged one, and an
// earlier merge a later.
func (n Node) entries() []entry {
	var own, merged []entry
	mapping := n.target()
	for i := 0; mapping != nil && mapping.Kind == yaml.MappingNode && i < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		value := Node{n.file, key.Line, mapping.Content[i+1]}
		if key.Tag != "!!merge" {
			own = append(own, entry{key.Value, value})
			continue
		}
		for _, source := range append(value.Items(), value) {
			merged = append(merged, source.entries()...)
		}
	}
	var kept []entry
	for _, e := range merged {
		if same := func(other entry) bool { return other.key == e.key }; !slices.ContainsFunc(own, same) && !slices.ContainsFunc(kept, same) {
			kept = append(kept, e)
		}
	}
	return append(kept, own...)
}

// Items returns a sequence's items.
func (n Node) Items() []Node {
	var items []Node
	if list := n.target(); list != nil && list.Kind == yaml.SequenceNode {
		for _, item := range list.Content {
			items = append(items, Node{n.file, item.Line, item})
		}
	}
	return items
}

// At returns the value of a key. A missing one is empty, and stands on n's line.
func (n Node) At(key string) Node {
	found := Node{n.file, n.line, nil}
	for name, value := range n.Entries() {
		if name == key {
			found = value
		}
	}
	return found
}

// Exists reports whether the node is in the file.
func (n Node) Exists() bool { return n.node != nil }

// Decode fills in a struct, leaving alone what the node does not mention. It
// refuses a key that no field's yaml tag names.
func (n Node) Decode(target any) error {
	if err := n.checkKeys(reflect.TypeOf(target)); err != nil {
		return err
	}
	return n.decode(target)
}

func (n Node) decode(target any) error {
	if n.node == nil {
		return nil
	}
	if err := n.node.Decode(target); err != nil {
		return yamlError(n.file, n.line, err)
	}
	return nil
}

func (n Node) checkKeys(t reflect.Type) error {
	if shape := n.target(); shape != nil && shape.Tag != "!!null" {
		if t.Kind() == reflect.Slice && shape.Kind != yaml.SequenceNode {
			return n.Errorf("expected a list, such as [a, b]")
		}
		if (t.Kind() == reflect.Struct || t.Kind() == reflect.Map) && shape.Kind != yaml.MappingNode {
			return n.Errorf("expected lines of the form key: value")
		}
	}
	var err error
	switch t.Kind() {
	case reflect.Pointer:
		return n.checkKeys(t.Elem())
	case reflect.Slice:
		for _, item := range n.Items() {
			err = errors.Join(err, item.checkKeys(t.Elem()))
		}
	case reflect.Map:
		for _, value := range n.Entries() {
			err = errors.Join(err, value.checkKeys(t.Elem()))
		}
	case reflect.Struct:
		var names []string
		var types []reflect.Type
		for field := range t.Fields() {
			if name := field.Tag.Get("yaml"); name != "" && name != "-" {
				names, types = append(names, name), append(types, field.Type)
			}
		}
		for key, value := range n.Entries() {
			if i := slices.Index(names, key); i >= 0 {
				err = errors.Join(err, value.checkKeys(types[i]))
			} else {
				err = errors.Join(err, value.Errorf("unknown key %q; expected one of %s", key, strings.Join(names, ", ")))
			}
		}
	default:
	}
	return err
}

// Duration is a positive span of time, such as 90m, 12h or 30d; or 0 for none.
type Duration time.Duration

// UnmarshalText reads Go's spelling of a duration, or a number of days.
func (d *Duration) UnmarshalText(text []byte) error {
	spelled, scale := strings.ReplaceAll(string(text), " ", ""), time.Duration(1)
	if days, ok := strings.CutSuffix(spelled, "d"); ok {
		if _, err := strconv.ParseFloat(days, 64); err == nil {
			spelled, scale = days+"h", 24
		}
	}
	span, err := time.ParseDuration(spelled)
	if err != nil || span < 0 || span > 100*365*24*time.Hour/scale {
		return fmt.Errorf("%.40q is not a duration such as 30s, 15m, 12h or 30d", text)
	}
	*d = Duration(span * scale)
	return nil
}

// UnmarshalYAML adds the line to the error of [Duration.UnmarshalText].
func (d *Duration) UnmarshalYAML(node *yaml.Node) error {
	if err := d.UnmarshalText([]byte(node.Value)); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	return nil
}
