package filter

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/docket-project/docket/internal/input"
)

// A budget counts steps: a node evaluated, an element touched, or bytesPerStep
// of text. It grows with the document, so that large ones can still be read.
const (
	baseBudget   = 1 << 19
	maxBudget    = 1 << 24
	bytesPerStep = 8
	// passes is how many times over a query may read the whole document.
	passes = 8
	// objectSteps is the memory of an empty map, in array elements.
	objectSteps = 20
)

// Document is a JSON value to search. Goroutines may share it, and it remembers
// the projections that queries have in common.
type Document struct {
	value  any
	budget int

	mu       sync.RWMutex
	memos    map[digest]memo
	retained int // the steps that memos took
	bytes    int // and what they allocated
}

type memo struct {
	value        any
	steps, bytes int
}

// Parse decodes a document. A number too large for float64 does not make the
// rest unreadable. A document with too many values is refused before it takes their memory.
func Parse(data []byte) (*Document, error) {
	if err := input.Measure(data).CheckWidth(); err != nil {
		return nil, err
	}
	var value any
	if err := json.Unmarshal(data, &value); err != nil {
		if _, outOfRange := errors.AsType[*json.UnmarshalTypeError](err); !outOfRange {
			return nil, fmt.Errorf("the document is not JSON: %w", err)
		}
	}
	return NewDocument(value), nil
}

// NewDocument wraps a value as encoding/json decodes it, with float64 numbers.
// The value must not change afterwards.
func NewDocument(value any) *Document {
	scale := evaluator{left: maxBudget}
	scale.weigh(value)
	weight := maxBudget - scale.left
	return &Document{value: value, budget: min(maxBudget, baseBudget+passes*weight), memos: map[digest]memo{}}
}

func (d *Document) recall(key *digest) (memo, bool) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	found, ok := d.memos[*key]
	return found, ok
}

func (d *Document) remember(key *digest, result memo) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if size := result.steps + objectSteps; d.retained+size <= d.budget && d.bytes+result.bytes <= maxRemembered {
		d.memos[*key] = result
		d.retained += size
		d.bytes += result.bytes
	}
}
