package web

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// operatorsFiles hold only pages under /admin, which are in English.
var operatorsFiles = regexp.MustCompile(`^(admin.*|deliveries\.go|inbound\.go|overview\.go|waiting\.go|_deliveries\.html|_statuses\.html|.*_test\.go)$`)

func peoplesFiles(t *testing.T, pattern string) map[string]string {
	paths, err := filepath.Glob(pattern)
	require.NoError(t, err)
	sources := map[string]string{}
	for _, path := range paths {
		if !operatorsFiles.MatchString(filepath.Base(path)) {
			source, err := os.ReadFile(path)
			require.NoError(t, err)
			sources[path] = string(source)
		}
	}
	require.NotEmpty(t, sources)
	return sources
}

const quoted = `("(?:[^"\\]|\\.)*")`

var (
	templateText  = regexp.MustCompile(`\b_\(` + quoted + `|\bngettext\(` + quoted + `, *` + quoted)
	templateSense = regexp.MustCompile(`\bpgettext\(` + quoted + `, *` + quoted)
	verb          = regexp.MustCompile(`%\(\w+\)s|%[.\d]*[a-z]`)
)

func unquote(literal string) string {
	text, _ := strconv.Unquote(literal)
	return text
}

// textsInGo returns the literals that a file translates, and those with which it refuses.
func textsInGo(t *testing.T, path, source string) (texts []string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
	require.NoError(t, err)
	ast.Inspect(file, func(node ast.Node) bool {
		call, ok := node.(*ast.CallExpr)
		if !ok {
			return true
		}
		literal := func(i int) string {
			if i < len(call.Args) {
				if text, ok := call.Args[i].(*ast.BasicLit); ok {
					return unquote(text.Value)
				}
			}
			return ""
		}
		switch source[call.Fun.Pos()-1 : call.Fun.End()-1] {
		case "v.t", "mark":
			texts = append(texts, literal(0))
		case "v.ngettext":
			texts = append(texts, literal(0), literal(1))
		case "v.pgettext":
			if literal(1) != "" {
				texts = append(texts, literal(0)+"|"+literal(1))
			}
		case "fault.Invalid", "fault.Forbidden", "fault.NotFound", "fault.Unauthorized", "fault.Conflict":
			texts = append(texts, shown(literal(0)))
		case "fault.New", "fault.InvalidField", "fault.OverLimit":
			texts = append(texts, shown(literal(1)))
		}
		return true
	})
	return texts
}

func shape(format string) string {
	return verb.ReplaceAllString(strings.ReplaceAll(format, `"`, ""), "%")
}

// shown returns a refusal's format, unless a rewording takes its place or it only passes a text on.
func shown(format string) string {
	if shape(format) == "%" || slices.ContainsFunc(rewordings, func(r rewording) bool { return shape(r.says) == shape(format) }) {
		return ""
	}
	return format
}

// textsOfTypes returns what the pages show of the built-in request types.
func textsOfTypes(t *testing.T) (texts []string) {
	types, err := request.LoadTypes(input.Node{})
	require.NoError(t, err)
	for _, typ := range types {
		texts = append(texts, "type|"+typ.Name)
		for _, kind := range slices.Concat(typ.Creator, typ.Receiver, typ.Topic) {
			if kind != request.KindNone {
				texts = append(texts, "kind|"+reader(t, "en", "").kindName(kind))
			}
		}
		for name, action := range typ.Actions {
			texts = append(texts, "action|"+reader(t, "en", "").actionName(name), "status|"+reader(t, "en", "").statusName(action.To))
		}
		for _, f := range fieldsOf(typ) {
			texts = append(texts, f.Label, f.Help)
			for _, option := range f.Options {
				texts = append(texts, option.Label)
			}
			labels, _ := f.schema["labels"].(map[string]any)
			for _, label := range labels {
				texts = append(texts, textOf(label))
			}
		}
	}
	return append(texts, "status|"+reader(t, "en", "").statusName(models.StatusCreated))
}

// peoplesTexts returns each text of the people's pages, and where it is.
func peoplesTexts(t *testing.T) map[string]string {
	places := map[string]string{}
	add := func(place string, texts ...string) {
		for _, text := range texts {
			if text != "" && !strings.HasSuffix(text, "|") {
				places[text] = place
			}
		}
	}
	for path, source := range peoplesFiles(t, "templates/*.html") {
		for _, call := range templateText.FindAllStringSubmatch(source, -1) {
			add(path, unquote(call[1]), unquote(call[2]), unquote(call[3]))
		}
		for _, call := range templateSense.FindAllStringSubmatch(source, -1) {
			add(path, unquote(call[1])+"|"+unquote(call[2]))
		}
	}
	for path, source := range peoplesFiles(t, "*.go") {
		add(path, textsInGo(t, path, source)...)
	}
	for _, r := range rewordings {
		if add("rewordings", r.plain); r.plain == "" {
			add("rewordings", r.says)
		}
	}
	add("notices", slices.Collect(maps.Values(notices))...)
	add("types.yaml", textsOfTypes(t)...)
	return places
}

func TestEveryTextHasGerman(t *testing.T) {
	german, texts := reader(t, "de", "").locale(), peoplesTexts(t)
	require.Greater(t, len(texts), 300)
	for _, key := range slices.Sorted(maps.Keys(texts)) {
		english := key
		if _, usual, hasSense := strings.Cut(key, "|"); hasSense && !german.Has(key) {
			english = usual
		}
		if !german.Has(english) {
			t.Errorf("%s: no German for %q", texts[key], key)
		} else if !strings.Contains(english, "%(n)s") { // a count of one may be written as a word
			assert.ElementsMatch(t, placeholder.FindAllString(english, -1), placeholder.FindAllString(german.Text(english), -1), english)
		}
	}
}

// The schema's library words these, and TestPagesSpeakPlainly meets them. The others vary within their words.
var wordedElsewhere = regexp.MustCompile(`: got %|^got |^items at|^value must|does not match pattern|is not valid %|^The bearer token|^The OIDC issuer|^There is no request %|^This invitation link|only the site's staff|^Permission denied: the receiver of`)

func TestEveryRewordingIsOfARealRefusal(t *testing.T) {
	var source strings.Builder
	for _, root := range []string{"../internal", "../models", "."} {
		require.NoError(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || path == "rewordings.go" {
				return err
			}
			data, err := os.ReadFile(path)
			source.Write(data)
			return err
		}))
	}
	formats := shape(source.String())
	for _, r := range rewordings {
		if !wordedElsewhere.MatchString(r.says) && !strings.Contains(formats, shape(r.says)) {
			t.Errorf("No service says %q any more. Put its new wording in rewordings.go.", r.says)
		}
	}
}
