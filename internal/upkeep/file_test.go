package upkeep_test

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (w *world) tryUpload(user, requestID, name string, content io.Reader) (request.FileView, error) {
	return w.Requests.Upload(w.t.Context(), w.as(user), requestID, request.Upload{Name: name, Size: -1, Content: content})
}

func (w *world) upload(user, requestID, name, content string) request.FileView {
	return must(w.tryUpload(user, requestID, name, strings.NewReader(content)))
}

func (w *world) attach(user, requestID string, comment request.Comment, file request.FileView) string {
	comment.Files = []models.FileRef{{ID: file.ID}}
	return must(w.Requests.AddComment(w.t.Context(), w.as(user), requestID, "", comment)).ID
}

// pruneIn moves the clock on, prunes, and returns how long that asks to wait.
func (w *world) pruneIn(d time.Duration) time.Duration {
	now := w.Store.Now().Add(d)
	w.Store.Clock = func() time.Time { return now }
	return must(w.Upkeep.Prune(w.t.Context())).At.Sub(now)
}

// interrupted runs something in the middle of an upload.
type interrupted func()

func (run interrupted) Read([]byte) (int, error) {
	run()
	return 0, io.EOF
}

func TestErasureTakesFilesAndKeepsNotesInternal(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		id, see := w.submit("").ID, request.TextComment("See the file")
		w.attach("1", id, see, w.upload("1", id, "diary.txt", "dear diary"))
		w.upload("1", id, "diary 2.txt", "dear diary")
		w.attach("2", id, see, w.upload("2", id, "CV_Zoë_O'Quillon.pdf", "kept"))
		w.attach("2", id, see, w.upload("2", id, "zoë.png", "kept"))
		w.attach("3", id, see.AsNote(), w.upload("3", id, "misgivings.txt", "misgivings"))
		w.deliver()
		require.NotEmpty(t, w.holding("diary"))

		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("3")))
		assert.Empty(t, w.holding("misgivings"))
		hits, _, err := w.Requests.Timeline(t.Context(), w.as("1"), request.TimelineQuery{Thread: models.Thread{RequestID: id}, Page: models.Page{Number: 1, Size: 10}})
		require.NoError(t, err)
		assert.Equal(t, 3, hits.Total, "what is left of the note stays internal")

		stillWriting := io.MultiReader(strings.NewReader("dear diary"), interrupted(func() { require.NoError(t, w.Directory.Delete(t.Context(), notify.User("1"))) }))
		_, err = w.tryUpload("1", id, "diary 3.txt", stillWriting)
		assert.Equal(t, 409, fault.Status(err))
		assert.Empty(t, w.holding("diary"))
		assert.Empty(t, w.holding("quillon"))
		assert.Equal(t, []string{"CV Deleted user.pdf", "zoë.png"}, w.query("SELECT name FROM request_files ORDER BY created_at"))
	})
}

func TestUploadsThatGetIntoNoCommentArePruned(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		id := w.submit("").ID
		w.attach("1", id, request.TextComment("See the file"), w.upload("1", id, "attached", "a"))
		w.upload("1", id, "forgotten", "b")
		crashed := &models.RequestFile{ID: models.NewID(), RequestID: id, Key: "crashed", Name: "crashed", Size: 9, CreatedAt: w.Store.Now()}
		require.NoError(t, w.Requests.Contents().Begin(t.Context(), crashed))
		require.NoError(t, w.Store.AddChunk(t.Context(), crashed.ContentID, 0, []byte("c")))
		for _, c := range []struct {
			after time.Duration
			left  string
		}{{59 * time.Minute, "attached crashed forgotten"}, {70 * time.Hour, "attached forgotten"}, {2 * time.Hour, "attached"}} {
			w.pruneIn(c.after)
			assert.Equal(t, strings.Fields(c.left), w.query("SELECT name FROM request_files ORDER BY name"))
			assert.Len(t, w.query("SELECT place FROM file_chunks"), len(strings.Fields(c.left)))
		}
		assert.Empty(t, w.query("SELECT * FROM file_deletions"))
	})
}

func TestABucketKeepsContentUntilItsDeletionSucceeds(t *testing.T) {
	cloudtest.Setenv(t)
	onBoth(t, func(t *testing.T, w *world) {
		ctx, id, bucket := t.Context(), w.submit("").ID, cloudtest.NewBucket(t, "files")
		earlier := w.upload("1", id, "earlier", "in the database")
		w.Config.FilesBucket = bucket.S3URL
		require.NoError(t, w.OpenBuckets(ctx))
		bucket.SlowDowns.Store(1)
		file := w.upload("1", id, "later", "in the bucket")
		comment := w.attach("1", id, request.TextComment("See the file"), file)
		for key, content := range map[string]string{earlier.Key: "in the database", file.Key: "in the bucket"} {
			download := must(w.Requests.Download(ctx, w.as("1"), id, key))
			assert.Equal(t, content, string(must(io.ReadAll(download))))
			require.NoError(t, download.Close())
		}
		assert.Len(t, w.query("SELECT place FROM file_chunks"), 1)

		bucket.Denied.Store(true)
		_, err := w.Requests.Download(ctx, w.as("1"), id, file.Key)
		assert.Equal(t, 503, fault.Status(err))
		_, err = w.tryUpload("1", id, "refused", strings.NewReader("x"))
		assert.Equal(t, 503, fault.Status(err))
		require.NoError(t, w.Requests.DeleteComment(ctx, w.as("1"), id, request.Target{ID: comment}))
		assert.Equal(t, []string{"earlier"}, w.query("SELECT name FROM request_files"))
		assert.Equal(t, 10*time.Minute, w.pruneIn(0))
		assert.Len(t, bucket.Keys(), 1)

		bucket.Denied.Store(false)
		w.pruneIn(10 * time.Minute)
		assert.Empty(t, bucket.Keys())

		// This object arrives after its file has gone.
		_, err = w.tryUpload("1", id, "late", io.MultiReader(strings.NewReader("x"), interrupted(func() { require.NoError(t, w.Directory.Delete(ctx, notify.User("1"))) })))
		assert.Equal(t, 409, fault.Status(err))
		w.pruneIn(models.UploadTerm)
		assert.Empty(t, bucket.Keys())
		assert.Empty(t, w.query("SELECT * FROM file_deletions"))
	})
}
