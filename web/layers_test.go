package web

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// shortcuts lists the places where a file of handlers goes around the services:
// to the store, to a database library or, for a page, to the API.
func shortcuts(t *testing.T, path string, source any) (found []string) {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	ast.Inspect(file, func(node ast.Node) bool {
		wrong := false
		switch node := node.(type) {
		case *ast.SelectorExpr:
			wrong = node.Sel.Name == "Store"
		case *ast.ImportSpec:
			name := strings.Trim(node.Path.Value, `"`)
			wrong = name == "database/sql" || strings.HasPrefix(name, "gorm.io/") || strings.HasSuffix(name, "/docket/api") && path != "mount.go"
		}
		if wrong {
			found = append(found, positions.Position(node.Pos()).String())
		}
		return true
	})
	return found
}

func TestHandlersUseOnlyTheServices(t *testing.T) {
	for _, pattern := range []string{"*.go", "../api/*.go"} {
		paths, err := filepath.Glob(pattern)
		paths = slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") })
		if err != nil || len(paths) == 0 {
			t.Fatalf("no files match %s: %v", pattern, err)
		}
		for _, path := range paths {
			for _, place := range shortcuts(t, path, nil) {
				t.Errorf("%s goes around the services. Add a method to one, and call that.", place)
			}
		}
	}
}

func TestShortcutsAreFound(t *testing.T) {
	for _, source := range []string{
		`func f(v *visit) { v.Store.Now() }`,
		`func f(v *visit) { store := v.Directory.Store; store.Now() }`,
		`var store *models.Store`,
		`import rest "github.com/docket-project/docket/api"`,
		`import "gorm.io/gorm"`,
	} {
		if found := shortcuts(t, "page.go", "package web\n"+source); len(found) != 1 {
			t.Errorf("%s: found %v, want one place", source, found)
		}
	}
}
