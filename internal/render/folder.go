package render

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/templates"
)

const (
	extension   = ".jinja"
	rescanAfter = time.Second
	// settleTime covers file systems whose clocks are too coarse to tell two quick saves apart.
	settleTime  = 3 * time.Second
	maxFileSize = 1 << 20
	maxDepth    = 4
)

// file is a template or a catalogue, compiled when first needed.
type file struct {
	label string
	data  []byte
	// info and settled belong to the scan.
	info    fs.FileInfo
	settled bool

	once     sync.Once
	template *jinja.Template
	messages map[string]string
	err      error
}

func (f *file) load() error {
	f.once.Do(func() {
		if f.err != nil {
			return
		}
		source, err := input.Text(f.data, "")
		switch {
		case err != nil:
			f.err = fmt.Errorf("%s: %w", f.label, err)
		case strings.HasSuffix(f.label, extension):
			f.template, f.err = jinja.Compile(f.label, source)
		case path.Ext(f.label) == ".po":
			f.messages, f.err = parsePO(f.label, source)
		default:
			f.messages, f.err = parseCatalogue(f.label, source)
		}
	})
	return f.err
}

var builtins = sync.OnceValue(func() map[string]*file {
	s := scan{fsys: templates.FS, label: builtinPrefix, found: map[string]*file{}}
	if err := s.walk(".", 0); err != nil {
		panic(err) // Embedded files are always readable.
	}
	return s.found
})

// folder follows the overrides on disk.
type folder struct {
	dir string
	now func() time.Time

	mu      sync.Mutex
	current *library
	scanned time.Time
	err     error
}

// library returns the same value for as long as no file has changed. Beside an
// error it returns what was seen last.
func (d *folder) library(force bool) (*library, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.current == nil {
		d.current = &library{}
	}
	if d.dir == "" || !force && d.err == nil && d.now().Sub(d.scanned) < rescanAfter {
		return d.current, nil
	}
	s := scan{fsys: os.DirFS(d.dir), before: d.current.overrides, found: map[string]*file{}}
	d.scanned = d.now()
	if d.err = s.walk(".", 0); d.err != nil {
		d.err = fmt.Errorf("the templates folder %s is unusable: %w", d.dir, d.err)
	} else if !maps.Equal(s.found, s.before) || !slices.Equal(s.others, d.current.others) {
		d.current = &library{overrides: s.found, others: s.others}
	}
	return d.current, d.err
}

// scan is one pass over a folder. It keeps the files that have not changed.
type scan struct {
	fsys          fs.FS
	label         string
	before, found map[string]*file
	others        []string
}

func (s *scan) walk(dir string, depth int) error {
	entries, err := fs.ReadDir(s.fsys, dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		// Editors and Kubernetes keep their working copies under hidden names.
		if strings.HasPrefix(entry.Name(), ".") || entry.Name() == "lost+found" {
			continue
		}
		name := path.Join(dir, entry.Name())
		info, err := fs.Stat(s.fsys, name) // Unlike the entry, this follows links.
		switch {
		case err == nil && info.IsDir():
			if depth < maxDepth {
				if err := s.walk(name, depth+1); err != nil {
					return err
				}
			}
		case path.Ext(name) == extension || dir == catalogueDir && slices.Contains(catalogueExtensions, path.Ext(name)):
			s.found[name] = s.read(name, info, err)
		default:
			s.others = append(s.others, name)
		}
	}
	return nil
}

func (s *scan) read(name string, info fs.FileInfo, err error) *file {
	old := s.before[name]
	if err == nil && old != nil && old.settled && os.SameFile(old.info, info) &&
		old.info.Size() == info.Size() && old.info.ModTime().Equal(info.ModTime()) {
		return old
	}
	if err == nil && (!info.Mode().IsRegular() || info.Size() > maxFileSize) {
		err = errors.New("it is not a regular file of at most 1 MiB")
	}
	f := &file{label: s.label + name}
	if err == nil {
		f.data, err = fs.ReadFile(s.fsys, name)
	}
	if err != nil {
		return &file{label: f.label, err: fmt.Errorf("%s: %w", f.label, err)}
	}
	if old != nil && old.info != nil && bytes.Equal(old.data, f.data) {
		f = old
	}
	f.info, f.settled = info, time.Since(info.ModTime()) > settleTime
	return f
}
