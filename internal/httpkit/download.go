package httpkit

import (
	"io"
	"log/slog"
	"mime"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
)

// CSVType is the media type of the tables that Docket writes.
const CSVType = "text/csv; charset=utf-8"

// Stream answers with a file that is written as it is sent. If writing fails, the
// connection breaks off, so that nobody takes a part of the file for the whole.
func Stream(c echo.Context, mediaType, name string, write func(io.Writer) error) {
	response := c.Response()
	response.Header().Set("Content-Type", mediaType)
	response.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	response.Header().Set("Cache-Control", "no-store")
	if response.WriteHeader(http.StatusOK); c.Request().Method == http.MethodHead {
		return
	}
	if err := write(response); err != nil {
		if c.Request().Context().Err() == nil {
			slog.Warn("A download broke off", "route", c.Path(), "error", err)
		}
		_ = http.NewResponseController(response).SetWriteDeadline(time.Unix(1, 0)) // it fails only if the connection is gone
	}
}
