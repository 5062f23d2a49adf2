package api

import (
	"bytes"
	"cmp"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

func checkAccept(c *call, r Route) error {
	accept := c.Request().Header.Get("Accept")
	if accept == "" || r.Open || r.out == nil || strings.Contains(accept, "json") || strings.Contains(accept, "/*") {
		return nil
	}
	return fault.New(http.StatusNotAcceptable, "The answer is JSON, which the Accept header does not allow.")
}

func readBody(c *call, r Route) ([]byte, error) {
	limit, request := cmp.Or(r.Limit, bodyLimit), c.Request()
	tooLarge := fault.New(http.StatusRequestEntityTooLarge, "The body is larger than the limit of %d MiB.", limit>>20)
	if request.ContentLength > limit {
		return nil, tooLarge
	}
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(request.ContentLength, 0), bodyLimit)+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(request.Body, limit+1)); err != nil {
		return nil, fault.Invalid("The body broke off.")
	}
	if int64(buffer.Len()) > limit {
		return nil, tooLarge
	}
	if encoding := request.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, fault.New(http.StatusUnsupportedMediaType, "The Content-Encoding %.40q is not supported. Send the body as it is.", encoding)
	}
	mediaType, params, _ := mime.ParseMediaType(request.Header.Get("Content-Type"))
	// The form type is what curl sends when it is told none.
	if buffer.Len() > 0 && r.Consumes == "" && mediaType != "" && !strings.HasSuffix(mediaType, "json") && mediaType != echo.MIMEApplicationForm {
		return nil, fault.New(http.StatusUnsupportedMediaType, "The body must be application/json, not %.80s.", mediaType)
	}
	return input.UTF8(buffer.Bytes(), params["charset"])
}

func decode(r Route, body []byte, target any) error {
	switch target := target.(type) {
	case *none:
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
