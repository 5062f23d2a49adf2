package api

import (
	"bytes"
	"cmp"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
)

func checkAccept(c *call, r Route) error {
	accept := c.Request().Header.Get("Accept")
	if accept == "" || r.Open || r.out == nil || r.Produces == echo.MIMEOctetStream || strings.Contains(accept, "json") || strings.Contains(accept, "/*") {
		return nil
	}
	if r.Produces != echo.MIMEApplicationJSON { // a file has its one type, whatever is asked for
		return nil
	}
	return fault.New(http.StatusNotAcceptable, "The answer is JSON, which the Accept header does not allow.")
}

func checkEncoding(r *http.Request) error {
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return fault.New(http.StatusUnsupportedMediaType, "The Content-Encoding %.40q is not supported. Send the body as it is.", encoding)
	}
	return nil
}

// uploadOf returns a call's body, not yet read.
func uploadOf(c *call) *httpkit.Upload {
	if c.caller.Ref.IsZero() {
		return &httpkit.Upload{Call: c}
	}
	return &httpkit.Upload{Call: c, Caller: c.caller.TokenID + " " + c.caller.Ref.String()}
}

// readBody returns the body as UTF-8, once there is memory to work on it.
func readBody(upload *httpkit.Upload, r Route) ([]byte, error) {
	request := upload.Call.Request()
	body, err := upload.Read(cmp.Or(r.Limit, bodyLimit))
	if err != nil {
		return nil, err
	}
	if err := checkEncoding(request); err != nil {
		return nil, err
	}
	mediaType, params, _ := mime.ParseMediaType(request.Header.Get("Content-Type"))
	// The form type is what curl sends when it is told none.
	if len(body) > 0 && r.Consumes == "" && mediaType != "" && !strings.HasSuffix(mediaType, "json") && mediaType != echo.MIMEApplicationForm {
		return nil, fault.New(http.StatusUnsupportedMediaType, "The body must be application/json, not %.80s.", mediaType)
	}
	if r.Verbatim {
		if strings.HasSuffix(mediaType, "json") || strings.HasPrefix(mediaType, "multipart/") {
			return nil, fault.New(http.StatusUnsupportedMediaType, "The body must be %s, not %.80s.", r.Consumes, mediaType)
		}
		const textsWorkedOn = 1 << 20
		return body, upload.Reserve(len(body) + 32*min(len(body), textsWorkedOn)) // a tree of HTML is the largest part
	}
	if r.Sheets && mediaType == echo.MIMEMultipartForm && !utf8.Valid(body) {
		return nil, errInForm
	}
	if r.Sheets && sheet.IsBinary(body) {
		return body, upload.Reserve(importer.Overhead * sheetMemory)
	}
	if body, err = input.UTF8(body, params["charset"]); err != nil {
		return nil, err
	}
	return body, upload.Reserve(memoryFor(r, body))
}

// memoryFor estimates what it takes to decode and store a body.
func memoryFor(r Route, body []byte) (decoded int) {
	const copies = 4 // by the decoder, the service and the database's driver
	if r.Sheets && !importer.IsJSON(body) {
		return importer.Overhead*min(sheet.Growth*len(body), sheetMemory) + len(body)
	}
	values := slices.Values([][]byte{body})
	if strings.HasSuffix(r.Consumes, "ndjson") { // it is decoded a line at a time
		values = bytes.Lines(body)
	}
	for value := range values {
		// JSON that is over a limit is refused before it is decoded.
		if shape := input.Measure(value); shape.Check() == nil {
			decoded = max(decoded, shape.Memory())
		}
	}
	return decoded + copies*len(body)
}

func decode(r Route, body []byte, target any) error {
	switch target := target.(type) {
	case *none, *stream:
		return nil
	case *raw:
		*target = body
		return nil
	}
	switch {
	case r.OptionalBody && len(bytes.TrimSpace(body)) == 0:
		return nil
	case r.Strict:
		return input.StrictJSON(body, target)
	}
	return input.JSON(body, target)
}
