package directory

// maxReported bounds the errors, and the warnings, that a report lists.
const maxReported = 1000

// ImportReport says what became of an import's lines.
type ImportReport struct {
	Imported int `json:"imported"`
	Failed   int `json:"failed"`
	// Errors describes the first thousand bad lines.
	Errors []LineError `json:"errors"`
	// Warnings are about lines that were imported, but perhaps not as they were meant.
	Warnings []Warning `json:"warnings,omitempty"`

	// OnError, if set, hears of every bad line at once, and Errors stays empty.
	OnError func(LineError) `json:"-"`

	// warned finds each message in Warnings.
	warned map[[2]string]int
}

// LineError is a line that was left out, and why.
type LineError struct {
	Sheet   string `json:"sheet,omitempty"`
	Line    int    `json:"line"`
	Message string `json:"message"`
}

// Warning stands for all the lines of a sheet that have one message. Line is the first, or 0 for none in particular.
type Warning struct {
	LineError
	Count int `json:"count"`
}

// Fail notes a line that is left out.
func (r *ImportReport) Fail(sheet string, line int, message string) {
	if r.Failed++; r.OnError != nil {
		r.OnError(LineError{sheet, line, message})
	} else if r.Failed <= maxReported {
		r.Errors = append(r.Errors, LineError{sheet, line, message})
	}
}

// Warn notes a doubt about a line.
func (r *ImportReport) Warn(sheet string, line int, message string) {
	if r.warned == nil {
		r.warned = map[[2]string]int{}
	}
	if len(r.Warnings) >= maxReported && r.warned[[2]string{sheet, message}] == 0 {
		sheet, line, message = "", 0, "Further warnings are not listed."
	}
	key := [2]string{sheet, message}
	if r.warned[key] == 0 {
		r.Warnings = append(r.Warnings, Warning{LineError: LineError{sheet, line, message}})
		r.warned[key] = len(r.Warnings)
	}
	r.Warnings[r.warned[key]-1].Count++
}
