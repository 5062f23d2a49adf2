package api

import (
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
)

func (s *Server) fileRoutes() {
	upload := onRequest(http.MethodPut, "/files/upload/{name}", "Upload a file, to attach it to a comment")
	upload.Consumes = echo.MIMEOctetStream
	add(s, upload, s.upload)
	add(s, onRequest(http.MethodGet, "/files", "List the caller's uploads that are in no comment yet"), asCaller(func(c *call, who request.Identity, _ none) (List[request.FileView], error) {
		uploads, err := s.Requests.Uploads(c.ctx, who, c.param("id"))
		return whole(c, uploads), err
	}))
	download := onRequest(http.MethodGet, "/files/{key}/content", "Download a file")
	download.Produces = echo.MIMEOctetStream
	add(s, download, asCaller(func(c *call, who request.Identity, _ none) (stream, error) {
		file, err := s.Requests.Download(c.ctx, who, c.param("id"), c.param("key"))
		if err == nil {
			file.Serve(c.Response(), c.Request())
		}
		return stream{}, err
	}))
	add(s, onRequest(http.MethodDelete, "/files/{key}", "Delete a file"), silently(func(c *call, who request.Identity, _ int) error {
		return s.Requests.DeleteFile(c.ctx, who, c.param("id"), c.param("key"))
	}))
}

func (s *Server) upload(c *call, _ stream) (file request.FileView, err error) {
	// The server's own deadline would ask for 80 kB a second.
	const patience = 15 * time.Minute
	_ = http.NewResponseController(c.Response()).SetReadDeadline(time.Now().Add(patience))
	r := c.Request()
	defer func() {
		// Most clients read no answer until they have sent everything.
		if err != nil && (r.Header.Get("Expect") == "" || r.ContentLength < 0) {
			_, _ = io.CopyN(io.Discard, r.Body, request.FileQuota)
		}
	}()
	if err := checkEncoding(r); err != nil {
		return file, err
	}
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType == echo.MIMEMultipartForm {
		return file, errInForm
	}
	who, err := c.who()
	if err != nil {
		return file, err
	}
	return s.Requests.Upload(c.ctx, who, c.param("id"), request.Upload{Name: c.param("name"), Size: r.ContentLength, Content: r.Body})
}

var errInForm = fault.New(http.StatusUnsupportedMediaType, "Send the file itself as the body, as curl --data-binary does, not in a form.")
