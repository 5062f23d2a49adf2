package attachment

import (
	"io"
	"log/slog"
	"mime"
	"net/http"
	"slices"
	"strconv"

	"github.com/docket-project/docket/models"
)

// passiveTypes are those that no browser runs as a page, a script or a style
// sheet. Pictures need their own type to show in a comment.
var passiveTypes = []string{"image/png", "image/jpeg", "image/gif", "image/webp", "image/avif", "image/bmp", "application/pdf", "text/plain", "text/csv"}

// Download is a file with its content, which must be closed.
type Download struct {
	*models.RequestFile
	io.ReadCloser
}

// Serve answers with the file as something to save, never to run, and closes it.
func (d Download) Serve(w http.ResponseWriter, r *http.Request) {
	defer d.Close()
	header := w.Header()
	header.Set("Content-Type", anyBytes)
	if slices.Contains(passiveTypes, d.MediaType) {
		header.Set("Content-Type", d.MediaType)
	}
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": d.Name}))
	header.Set("Content-Length", strconv.FormatInt(d.Size, 10))
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusOK)
	if r.Method == http.MethodHead {
		return
	}
	// It is too late for a refusal. The client sees that the length falls short.
	if _, err := io.CopyN(w, d, d.Size); err != nil && r.Context().Err() == nil {
		slog.WarnContext(r.Context(), "A download broke off", "file", d.ID, "error", err)
	}
}
