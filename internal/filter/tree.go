package filter

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/jmespath/go-jmespath"
)

// The library's node types, as plain numbers.
const (
	kindCompare   = uint8(jmespath.ASTComparator)
	kindCurrent   = uint8(jmespath.ASTCurrentNode)
	kindReference = uint8(jmespath.ASTExpRef)
	kindCall      = uint8(jmespath.ASTFunctionExpression)
	kindField     = uint8(jmespath.ASTField)
	kindFilter    = uint8(jmespath.ASTFilterProjection)
	kindFlatten   = uint8(jmespath.ASTFlatten)
	kindIdentity  = uint8(jmespath.ASTIdentity)
	kindIndex     = uint8(jmespath.ASTIndex)
	kindSubscript = uint8(jmespath.ASTIndexExpression)
	kindPair      = uint8(jmespath.ASTKeyValPair)
	kindLiteral   = uint8(jmespath.ASTLiteral)
	kindObject    = uint8(jmespath.ASTMultiSelectHash)
	kindList      = uint8(jmespath.ASTMultiSelectList)
	kindOr        = uint8(jmespath.ASTOrExpression)
	kindAnd       = uint8(jmespath.ASTAndExpression)
	kindNot       = uint8(jmespath.ASTNotExpression)
	kindPipe      = uint8(jmespath.ASTPipe)
	kindProject   = uint8(jmespath.ASTProjection)
	kindDot       = uint8(jmespath.ASTSubexpression)
	kindSlice     = uint8(jmespath.ASTSlice)
	kindValues    = uint8(jmespath.ASTValueProjection)
)

// node is one step of a query.
type node struct {
	kind uint8
	// memo is set on projections of the whole document, which queries often share.
	memo     *digest
	name     string // a field, key, function or operator
	value    any    // a literal, index, bounds or *function
	children []node
}

// digest identifies an expression by its structure.
type digest [sha256.Size]byte

// subtrees lets similar queries share their nodes, which never change. Thousands
// of filters then fit in the processor's cache.
var subtrees, _ = lru.New[digest, node](4096) // fails only for a size below 1

// bounds are a slice's start, stop and step.
type bounds [3]struct {
	given bool
	value int
}

// operators names the library's comparison tokens, whose constants it hides.
var operators = func() map[int64]string {
	names := map[int64]string{}
	for _, name := range []string{"==", "!=", "<", "<=", ">", ">="} {
		tree, err := jmespath.NewParser().Parse("a" + name + "b")
		if err != nil {
			panic(err)
		}
		names[reflect.ValueOf(tree).FieldByName("value").Elem().Int()] = name
	}
	return names
}()

func (s *source) parse() (node, error) {
	tree, err := jmespath.NewParser().Parse(string(s.masked))
	if err != nil {
		return node{}, s.locate(err)
	}
	root, _, err := s.convert(reflect.ValueOf(tree), true)
	return root, err
}

// locate points at the token that the library refused.
func (s *source) locate(err error) error {
	refused, ok := errors.AsType[jmespath.SyntaxError](err)
	if !ok { // only a minus sign without digits gets here
		return unexpected(s.text, max(0, strings.IndexByte(s.text, '-')))
	}
	offset := refused.Offset
	if strings.Contains(refused.Error(), "Unexpected token: ") { // reported one token late
		offset = len(strings.TrimRight(string(s.masked[:s.tokenStart(offset)]), " \t\r\n")) - 1
	}
	return unexpected(s.text, s.tokenStart(offset))
}

// tokenStart corrects for the library placing a literal after its opening quote.
func (s *source) tokenStart(offset int) int {
	for _, l := range s.literals {
		if l.offset == offset-1 {
			return l.offset
		}
	}
	return offset
}

// convert reads the library's unexported tree. It goes in the order written, to
// meet literals and calls as scan did. onRoot says that the node's input is the
// whole document.
func (s *source) convert(from reflect.Value, onRoot bool) (node, digest, error) {
	n := node{kind: uint8(from.FieldByName("nodeType").Int())}
	value, children := from.FieldByName("value").Elem(), from.FieldByName("children")
	var detail string
	switch n.kind {
	case kindField, kindPair:
		n.name = value.String()
	case kindCompare:
		n.name = operators[value.Int()]
	case kindLiteral:
		n.value, detail, s.literals = s.literals[0].value, s.literals[0].text, s.literals[1:]
	case kindIndex:
		n.value, detail = int(value.Int()), fmt.Sprint(value.Int())
	case kindSlice:
		var b bounds
		for i := range b {
			if part := value.Index(i); !part.IsNil() {
				b[i].given, b[i].value = true, int(part.Elem().Int())
			}
		}
		n.value, detail = b, fmt.Sprint(b)
	case kindCall:
		n.name = value.String()
		called, err := lookUp(n.name, children.Len())
		if err != nil {
			return n, digest{}, syntaxError(s.text, s.calls[0], "%v", err)
		}
		n.value, s.calls = called, s.calls[1:]
	}

	identity := fmt.Appendf(nil, "%d %t %q %q", n.kind, onRoot, n.name, detail)
	n.children = make([]node, children.Len())
	for i := range n.children {
		at := i
		if n.kind == kindFilter && i > 0 {
			at = 3 - i // the library puts the condition last
		}
		child, sum, err := s.convert(children.Index(at), onRoot && passesInput(n.kind, i))
		if err != nil {
			return n, digest{}, err
		}
		n.children[i], identity = child, append(identity, sum[:]...)
	}
	sum := digest(sha256.Sum256(identity))
	if known, ok := subtrees.Get(sum); ok {
		return known, sum, nil
	}
	if onRoot && (n.kind == kindProject || n.kind == kindFilter || n.kind == kindValues) {
		n.memo = new(sum)
	}
	subtrees.Add(sum, n)
	return n, sum, nil
}

// passesInput reports whether a node gives its own input to one of its children.
func passesInput(kind uint8, child int) bool {
	switch kind {
	case kindCompare, kindCall, kindPair, kindObject, kindList, kindOr, kindAnd:
		return true
	case kindReference:
		return false
	default:
		return child == 0
	}
}
