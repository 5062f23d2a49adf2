package web

import (
	"cmp"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

const (
	// maxUploads bounds a form with files, which is read as it comes and never held whole.
	maxUploads = request.FileQuota + maxForm
	maxParts   = 300
)

// parts is a form with files. Its fields up to the first file are read at once, and the rest only once the sender is admitted.
type parts struct {
	reader *multipart.Reader
	// file is the part at which reading has stopped, or nil.
	file        *multipart.Part
	bytes, read int
}

func (v *visit) takesFiles() bool {
	return v.posted() && v.c.Path() == "/requests/:id" && strings.HasPrefix(v.c.Request().Header.Get("Content-Type"), "multipart/form-data")
}

// beginParts reads a form's fields up to its first file.
func (v *visit) beginParts() (err error) {
	r := v.c.Request()
	r.Body, r.Form, r.PostForm, v.parts = http.MaxBytesReader(v.c.Response(), r.Body, maxUploads), r.URL.Query(), url.Values{}, &parts{}
	for name, values := range r.Form {
		if !input.IsText(r.URL.Path + name + strings.Join(values, " ")) {
			r.Form = url.Values{}
			return fault.Invalid("The form or address holds bytes that are not text.")
		}
	}
	if v.parts.reader, err = r.MultipartReader(); err != nil {
		return v.brokenForm()
	}
	return v.readFields()
}

func (v *visit) brokenForm() error {
	return fault.Invalid("%s", v.t("The form broke off, or holds more than 2 MiB of text or 100 MB of files."))
}

func (v *visit) readFields() error {
	p := v.parts
	for p.file = nil; ; p.read++ {
		part, err := p.reader.NextPart()
		if err == io.EOF { //nolint:errorlint // a form that broke off gives a wrapped one
			return nil
		} else if err != nil || p.read >= maxParts {
			return v.brokenForm()
		}
		if part.FileName() != "" {
			p.file, p.read = part, p.read+1
			return nil
		}
		value, err := io.ReadAll(io.LimitReader(part, int64(maxForm-p.bytes+1)))
		if p.bytes += len(part.FormName()) + len(value); err != nil || p.bytes > maxForm {
			return v.brokenForm()
		} else if !input.IsText(part.FormName() + " " + string(value)) {
			return fault.Invalid("The form or address holds bytes that are not text.")
		}
		v.addField(part.FormName(), string(value))
	}
}

// addField adds to the form, ahead of what the query has under that name.
func (v *visit) addField(name, value string) {
	r := v.c.Request()
	r.PostForm.Add(name, value)
	r.Form[name] = r.PostForm[name]
}

// receiveFiles stores a form's files as uploads, names them in its field file, and reads its other fields. One refused file stops no other.
func (v *visit) receiveFiles(who request.Identity) (refusal error) {
	for v.parts != nil && v.parts.file != nil {
		name := v.parts.file.FileName()
		file, err := v.Requests.Upload(v.ctx, who, v.id(), request.Upload{Name: name, Size: -1, Content: v.parts.file})
		if problem, refused := errors.AsType[*fault.Error](err); refused {
			reason, _ := v.wording(problem)
			err = fault.New(problem.Status, "%s", input.Storable(name, 200)+": "+reason)
		} else if err == nil {
			v.addField("file", file.ID)
		}
		if broken := v.readFields(); broken != nil {
			return cmp.Or(refusal, broken)
		}
		refusal = cmp.Or(refusal, err)
	}
	return refusal
}

// skipFiles reads what is left of a form, since a browser shows no answer until it has sent everything.
func (v *visit) skipFiles() {
	if v.parts != nil {
		_, _ = io.Copy(io.Discard, v.c.Request().Body) // the answer is the same either way
	}
}

// attached returns the uploads that the form names.
func (v *visit) attached() (files []models.FileRef) {
	for _, id := range v.c.Request().Form["file"] {
		files = append(files, models.FileRef{ID: id})
	}
	return files
}

// file is an attachment, or an upload that is about to be one.
type file struct{ ID, Name, Size, Path string }

// uploads returns the files that came with a text that is shown again.
func (v *visit) uploads(who request.Identity) (files []file, err error) {
	if v.attached() == nil {
		return nil, nil
	}
	uploads, err := v.Requests.Uploads(v.ctx, who, v.id())
	for _, f := range uploads {
		if slices.Contains(v.c.Request().Form["file"], f.ID) {
			files = append(files, file{ID: f.ID, Name: f.Metadata.OriginalFilename, Size: v.size(f.Size)})
		}
	}
	return files, err
}

func (v *visit) size(bytes int64) string {
	if kB := (bytes + 999) / 1000; kB < 1000 {
		return strconv.FormatInt(kB, 10) + " kB"
	}
	tenths := (bytes + 50_000) / 100_000
	return v.t("%(whole)s.%(tenths)s MB", "whole", strconv.FormatInt(tenths/10, 10), "tenths", strconv.FormatInt(tenths%10, 10))
}
