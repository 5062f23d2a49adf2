package importer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/sheet"
	"github.com/docket-project/docket/internal/transfer"
	"github.com/docket-project/docket/notify"
)

// File is a file whose text has been checked.
type File struct {
	// data is the whole of it, unless it is JSON Lines, of which only a few are held at a time.
	data  []byte
	lines iter.Seq2[input.Line, error]
	found survey
}

// Open reads a file through once. It refuses only text that is neither UTF-8 nor in its declared encoding.
func Open(ctx context.Context, file io.ReadSeeker, charset string) (f File, err error) {
	if beginsAsLines(file, charset) {
		f.lines = linesOf(file, charset, transfer.MaxLine)
		f.found, err = surveyLines(ctx, f.lines)
		return f, err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return f, err
	}
	if f.data, err = io.ReadAll(file); err == nil && !sheet.IsBinary(f.data) {
		f.data, err = input.UTF8(f.data, charset)
	}
	return f, err
}

// beginsAsLines holds if the first line is a JSON object or, after a few bad ones, a line has a kind.
func beginsAsLines(file io.ReadSeeker, charset string) bool {
	const lines, lineSize = 10, 1 << 20
	n := 0
	for line, err := range linesOf(file, charset, lineSize) {
		if n++; err != nil || n > lines || n == 1 && directory.CheckFirstLine(line) != nil {
			break
		}
		if n == 1 && jsonStart.Match(line.Text) || keysOf(line).kind() != "" {
			return true
		}
	}
	return false
}

// Import is [Import] for a file.
func (f File) Import(ctx context.Context, d *directory.Service, o Options) (Report, error) {
	if f.lines == nil {
		return Import(ctx, d, f.data, o)
	}
	if err := o.check(); err != nil {
		return Report{}, err
	}
	return importSurveyed(ctx, d, f.lines, f.found, o)
}

// linesOf reads a file from its beginning.
func linesOf(file io.ReadSeeker, charset string, limit int) iter.Seq2[input.Line, error] {
	return func(yield func(input.Line, error) bool) {
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			yield(input.Line{}, err)
			return
		}
		input.Lines(file, charset, limit)(yield)
	}
}

// A stage is a reading of the file. Lines may come in any order, since each is stored after what it refers to.
type stage uint8

const (
	entityStage stage = iota
	deskStage
	requestStage
	// lateStage has files and preferences.
	lateStage
	// erasedStage is last, since an export's other lines are already as its erasures left them.
	erasedStage
)

// survey is what a first reading finds out.
type survey struct {
	// stages has the stage of each line that is not blank.
	stages   []stage
	requests int
	files    transfer.FileSet
	// highest is the highest of the requests' numbers.
	highest int64
}

// keys are what tells lines apart. Any of them may be anything in a bad line.
type keys struct {
	Kind, ID, Number json.RawMessage
	CreatedBy        json.RawMessage `json:"created_by"`
	Status           json.RawMessage
}

func keysOf(line input.Line) (k keys) {
	_ = json.Unmarshal(line.Text, &k) // its stage reports a bad line
	return k
}

func keyText(value json.RawMessage) string {
	var text input.ID
	_ = text.UnmarshalJSON(value) // what is no text counts as none
	return string(text)
}

func (k keys) kind() string {
	if k.Kind == nil && k.CreatedBy != nil && k.Status != nil {
		return transfer.KindRequest // as the API shows it
	}
	return strings.ToLower(keyText(k.Kind))
}

func surveyLines(ctx context.Context, lines iter.Seq2[input.Line, error]) (s survey, err error) {
	s.files = transfer.FileSet{}
	for line, err := range lines {
		if err == nil && s.stages == nil {
			err = directory.CheckFirstLine(line)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return s, err
		}
		k, at := keysOf(line), entityStage
		if kind := k.kind(); kind == transfer.KindRequest {
			at, s.requests, s.highest = requestStage, s.requests+1, max(s.highest, request.NumberOf(keyText(k.Number)))
		} else if kind == transfer.KindDesk {
			at = deskStage
		} else if kind == transfer.KindErased {
			at = erasedStage
		} else if kind == transfer.KindFile {
			at = lateStage
			s.files.Add(keyText(k.ID))
		} else if slices.Contains(transfer.Kinds, kind) {
			at = lateStage
		}
		s.stages = append(s.stages, at)
	}
	return s, nil
}

// only returns the lines of one stage.
func (s survey) only(at stage, lines iter.Seq2[input.Line, error]) iter.Seq2[input.Line, error] {
	return func(yield func(input.Line, error) bool) {
		if !slices.Contains(s.stages, at) {
			return
		}
		i := 0
		for line, err := range lines {
			if err == nil && i == len(s.stages) {
				break
			}
			if (err != nil || s.stages[i] == at) && !yield(line, err) {
				return
			}
			i++
		}
		if i < len(s.stages) {
			yield(input.Line{}, errors.New("the file changed while it was read"))
		}
	}
}

func importLines(ctx context.Context, d *directory.Service, text string, o Options) (Report, error) {
	lines := linesOf(strings.NewReader(text), "", transfer.MaxLine)
	found, err := surveyLines(ctx, lines)
	if err != nil {
		return Report{}, err
	}
	return importSurveyed(ctx, d, lines, found, o)
}

func importSurveyed(ctx context.Context, d *directory.Service, lines iter.Seq2[input.Line, error], found survey, o Options) (_ Report, err error) {
	m := newMove(d, o)
	if len(found.stages) == 0 {
		m.Warn("", 0, "The file is empty.")
	}
	if o.Transfer == nil || found.requests == 0 {
		err = m.entities(ctx, found.only(entityStage, lines))
	} else if err = m.begin(ctx, found.requests, found.highest); err == nil {
		m.session.Files = found.files
		err = m.entities(ctx, m.withoutErased(ctx, found.only(entityStage, lines)))
	}
	for _, at := range []stage{deskStage, requestStage, lateStage, erasedStage} {
		if err == nil {
			err = m.others(ctx, at, found.only(at, lines))
		}
	}
	return m.Report, err
}

// others stores the lines that are not entities.
func (m *move) others(ctx context.Context, at stage, lines iter.Seq2[input.Line, error]) error {
	for line, err := range lines {
		switch {
		case err != nil:
		case m.Transfer == nil:
			m.Fail("", line.Number, "kind: This route takes only entities. Requests, their files and settings are for the command docket import.")
		case at == requestStage:
			err = m.session.AddRequest(ctx, line)
		default:
			err = m.session.Add(ctx, keysOf(line).kind(), line)
		}
		if err != nil {
			return err
		}
	}
	if m.Transfer == nil {
		return nil
	}
	return m.session.Flush(ctx)
}

// withoutErased leaves out the users whom Docket has erased. A file with requests is a
// picture of some earlier time, and not the host's word that they are back.
func (m *move) withoutErased(ctx context.Context, lines iter.Seq2[input.Line, error]) iter.Seq2[input.Line, error] {
	return func(yield func(input.Line, error) bool) {
		some, err := m.directory.Store.AnyErasedUser(ctx)
		if err != nil {
			yield(input.Line{}, err)
			return
		}
		for line, err := range lines {
			var erased map[notify.Ref]bool
			if err == nil && (some || m.Options.DryRun) {
				k := keysOf(line)
				ref := notify.NewRef(k.kind(), keyText(k.ID))
				if m.session.Expect(ref); ref.Kind == notify.KindUser && some && input.IsText(ref.ID) {
					erased, err = m.directory.Store.ErasedUsers(ctx, []notify.Ref{ref})
				}
			}
			if len(erased) > 0 {
				m.Warn("", line.Number, "This user was erased in Docket, and is left out.")
			} else if !yield(line, err) {
				return
			}
		}
	}
}
