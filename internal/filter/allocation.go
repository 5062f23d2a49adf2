package filter

// Steps bound an evaluation's time. These bound its memory, in bytes.
const (
	// maxAllocated is what one evaluation may build: arrays, objects and text.
	maxAllocated = 64 << 20
	// maxRemembered is how much of that a document keeps for later queries.
	maxRemembered = 16 << 20
	// Past largeAllocation, an evaluation needs one of the [largeSlots].
	largeAllocation = 2 << 20

	elementBytes, arrayBytes, memberBytes, objectBytes = 16, 24, 64, 320
)

// largeSlots limits how many evaluations hold much memory at once. Whoever has
// a slot only computes, within its budget of steps, so the wait is bounded.
var largeSlots = make(chan struct{}, 2)

// allocate pays for memory before it is taken, and reports whether to go on.
func (e *evaluator) allocate(bytes int) bool {
	if e.allocated += bytes; e.allocated > maxAllocated && e.err == nil {
		e.err = ErrTooCostly
	}
	if e.allocated > largeAllocation && !e.hasSlot && e.err == nil {
		largeSlots <- struct{}{}
		e.hasSlot = true
	}
	return e.err == nil
}

func (e *evaluator) allocateArray(elements int) bool {
	return e.allocate(arrayBytes + elements*elementBytes)
}

func (e *evaluator) releaseSlot() {
	if e.hasSlot {
		<-largeSlots
	}
}
