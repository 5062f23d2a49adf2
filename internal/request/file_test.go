package request_test

import (
	"crypto/md5"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

func withFiles(text string, files ...request.FileView) request.Comment {
	comment := request.TextComment(text)
	comment.Files = []models.FileRef{}
	for _, f := range files {
		comment.Files = append(comment.Files, models.FileRef{ID: f.ID})
	}
	return comment
}

func (w *world) tryUpload(name, id string, size int64, content io.Reader) error {
	_, err := w.Upload(w.ctx, w.as(name), id, request.Upload{Name: "data.bin", Size: size, Content: content})
	return err
}

func (w *world) upload(name, id, fileName, content string) request.FileView {
	w.t.Helper()
	file, err := w.Upload(w.ctx, w.as(name), id, request.Upload{Name: fileName, Size: int64(len(content)), Content: strings.NewReader(content)})
	require.NoError(w.t, err)
	return file
}

func (w *world) attach(name, id string, files ...request.FileView) string {
	w.t.Helper()
	event, err := w.AddComment(w.ctx, w.as(name), id, "", withFiles("See the files", files...))
	require.NoError(w.t, err)
	return event.ID
}

// download returns a file's content, or the status of the refusal.
func (w *world) download(name, id string, file request.FileView) string {
	w.t.Helper()
	d, err := w.Download(w.ctx, w.as(name), id, file.Key)
	if err != nil {
		return fmt.Sprint(statusOf(err))
	}
	defer d.Close()
	content, err := io.ReadAll(d)
	require.NoError(w.t, err)
	return string(content)
}

// inflated uploads a file that counts as so many bytes, without the time it takes to store them.
func (w *world) inflated(name, id string, size int64) request.FileView {
	w.t.Helper()
	file := w.upload(name, id, "large.bin", "x")
	row, err := w.Store.FileByKey(w.ctx, id, file.Key)
	require.NoError(w.t, err)
	row.Size = size
	_, err = w.Store.UpdateFile(w.ctx, row)
	require.NoError(w.t, err)
	return file
}

func (w *world) usage(id string) models.FileUsage {
	w.t.Helper()
	used, err := w.Store.FileUsage(w.ctx, id, true)
	require.NoError(w.t, err)
	return used
}

func TestContentComesBackAsItWasSent(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		const chunk = 256 << 10
		id := w.create("creator", submission())
		for i, size := range []int{0, 0, 1, 1, chunk - 1, chunk, chunk, chunk + 1, 2 * chunk, 3*chunk + 7} {
			content := make([]byte, size)
			_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(content)
			in := request.Upload{Name: "Figure 1.PNG", Size: []int64{int64(size), -1}[i%2], Content: iotest.HalfReader(strings.NewReader(string(content)))}
			file, err := w.Upload(w.ctx, w.as("creator"), id, in)
			require.NoError(t, err)
			assert.Equal(t, []any{int64(size), fmt.Sprintf("md5:%x", md5.Sum(content)), "image/png"}, []any{file.Size, file.Checksum, file.Mimetype})
			assert.Regexp(t, `^Figure_1-\w{5}-\w{5}\.PNG$`, file.Key)
			assert.True(t, string(content) == w.download("creator", id, file), "%d bytes", size)
		}
	})
}

func TestAFileIsSeenByThoseWhoSeeItsComment(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, other := w.create("creator", submission()), w.create("creator", submission())
		loose, shared, secret := w.upload("curator", id, "a", "loose"), w.upload("curator", id, "b", "shared"), w.upload("curator", id, "c", "secret")
		w.attach("curator", id, shared, shared)
		w.note("curator", id, "", secret)
		for name, sees := range map[string]string{
			"curator": "loose shared secret", "system": "loose shared secret", "owner": "404 shared secret",
			"creator": "404 shared 404", "coauthor": "404 shared 404", "stranger": "403 403 403",
		} {
			assert.Equal(t, sees, w.download(name, id, loose)+" "+w.download(name, id, shared)+" "+w.download(name, id, secret), name)
		}
		assert.Equal(t, "404", w.download("curator", other, shared))
		for name, expected := range map[string][]request.FileView{"curator": {loose}, "creator": nil} {
			uploads, err := w.Uploads(w.ctx, w.as(name), id)
			require.NoError(t, err)
			assert.Equal(t, expected, uploads)
		}

		for _, c := range []struct {
			name, id string
			file     request.FileView
		}{{"creator", id, loose}, {"creator", id, secret}, {"curator", id, secret}, {"curator", id, shared}, {"curator", other, loose}, {"curator", id, request.FileView{ID: "\x00"}}} {
			_, err := w.AddComment(w.ctx, w.as(c.name), c.id, "", withFiles("Taken", c.file))
			refused(t, err, 400, "payload.files[0]: You have no upload")
		}
		refused(t, w.DeleteFile(w.ctx, w.as("creator"), id, loose.Key), 404, "no file")
		refused(t, w.DeleteFile(w.ctx, w.as("creator"), id, secret.Key), 404, "no file")
		refused(t, w.DeleteFile(w.ctx, w.as("creator"), id, shared.Key), 403, "only the author")
		refused(t, w.tryUpload("stranger", id, 1, strings.NewReader("x")), 403, "may not read")
		require.NoError(t, w.SetLocked(w.ctx, w.as("owner"), id, true))
		refused(t, w.tryUpload("creator", id, 1, strings.NewReader("x")), 403, "locked")
		require.NoError(t, w.DeleteFile(w.ctx, w.as("curator"), id, shared.Key))
	})
}

func TestFilesGoWithTheirComment(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", draft(submission()))
		a, b, c, d := w.upload("creator", id, "a", "A"), w.upload("creator", id, "b", "B"), w.upload("creator", id, "c", "C"), w.upload("creator", id, "d", "D")
		target := request.Target{ID: w.attach("creator", id, a, b)}
		left := func() string {
			return strings.Join([]string{w.download("creator", id, a), w.download("creator", id, b), w.download("creator", id, c), w.download("creator", id, d)}, " ")
		}
		edit := func(comment request.Comment) {
			_, err := w.EditComment(w.ctx, w.as("creator"), id, target, comment)
			require.NoError(t, err)
		}
		edit(request.TextComment("Only the text"))
		assert.Equal(t, "A B C D", left())
		edit(withFiles("Others", c, b))
		assert.Equal(t, "404 B C D", left())
		require.NoError(t, w.DeleteFile(w.ctx, w.as("creator"), id, b.Key))
		shown := w.timeline(id)[0]
		assert.Equal(t, []any{4, []string{c.ID}, 1}, []any{shown.RevisionID, shown.Payload.FileIDs(), len(shown.Expanded.Files)})

		stored, err := w.Store.FileByKey(w.ctx, id, c.Key)
		require.NoError(t, err)
		require.NoError(t, w.DeleteComment(w.ctx, w.as("creator"), id, target))
		assert.Equal(t, "404 404 404 D", left())
		_, err = w.Store.Chunk(w.ctx, stored.ContentID, 0)
		refused(t, err, 404, "no content")
		w.act("creator", request.Delete, id)
		assert.Zero(t, w.usage(id))
	})
}

// stalled is a sender that has begun, and goes on once it is let.
type stalled struct {
	io.Reader
	began func()
	let   chan struct{}
}

func (s stalled) Read(p []byte) (int, error) {
	s.began()
	<-s.let
	return s.Reader.Read(p)
}

func TestRacingUploadsNeitherPassTheQuotaNorBlockOthers(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		const racers = 8
		id, who := w.create("creator", submission()), w.as("creator")
		w.inflated("creator", id, request.FileQuota-30)
		var begun sync.WaitGroup
		let, statuses := make(chan struct{}), make(chan int, racers)
		for range racers {
			begun.Add(1)
			go func() {
				began := sync.OnceFunc(begun.Done)
				defer began()
				_, err := w.Upload(w.ctx, who, id, request.Upload{Name: "x", Size: 10, Content: stalled{strings.NewReader("0123456789"), began, let}})
				statuses <- statusOf(err)
			}()
		}
		begun.Wait()
		w.comment("curator", id, "", "Written while three uploads stall")
		close(let)
		counts := map[int]int{}
		for range racers {
			counts[<-statuses]++
		}
		assert.Equal(t, map[int]int{200: 3, 400: 5}, counts)
		assert.Equal(t, models.FileUsage{Files: 4, Bytes: request.FileQuota}, w.usage(id))
	})
}

func TestFailedUploadsLeaveTheirRoom(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, endless := w.create("creator", submission()), rand.NewChaCha8([32]byte{})
		refused(t, w.tryUpload("creator", id, request.MaxFileSize+1, endless), 400, "10 MB")
		refused(t, w.tryUpload("creator", id, -1, endless), 400, "10 MB")
		refused(t, w.tryUpload("creator", id, 1<<20, io.MultiReader(io.LimitReader(endless, 300<<10), iotest.ErrReader(io.ErrUnexpectedEOF))), 400, "broke off")
		assert.Zero(t, w.usage(id))
		w.inflated("creator", id, request.FileQuota-5)
		refused(t, w.tryUpload("creator", id, -1, strings.NewReader("123456")), 400, "100 MB")
		require.NoError(t, w.tryUpload("creator", id, -1, strings.NewReader("12345")))
	})
}

func TestTheQuotaTellsTheCreatorNothingOfNotes(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		w.note("curator", id, "", w.inflated("curator", id, request.FileQuota-2))
		undecided := w.upload("curator", id, "undecided", "12")
		refused(t, w.tryUpload("owner", id, 1, strings.NewReader("1")), 400, "100 MB")

		w.attach("creator", id, w.inflated("creator", id, request.FileQuota-1))
		require.NoError(t, w.tryUpload("creator", id, 1, strings.NewReader("1")))
		refused(t, w.tryUpload("creator", id, 1, strings.NewReader("1")), 400, "100 MB")
		_, err := w.AddComment(w.ctx, w.as("curator"), id, "", withFiles("For all", undecided))
		refused(t, err, 400, "100 MB")
		w.note("curator", id, "", undecided)
	})
}

func TestRestoredFilesKeepTheirIdentity(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		f := models.RequestFile{
			ID: models.NewID(), RequestID: id, EventID: w.comment("creator", id, "", "Old"), Key: "a b#1-12345-67890.txt", Name: "a b#1.txt", Size: 3,
			Checksum: fmt.Sprintf("md5:%x", md5.Sum([]byte("old"))), Uploader: ref("user:creator"), CreatedAt: time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC),
		}
		refused(t, w.RestoreFile(w.ctx, f, strings.NewReader("new")), 400, "checksum")
		refused(t, w.RestoreFile(w.ctx, f, strings.NewReader("older")), 400, "longer than its size")
		require.NoError(t, w.RestoreFile(w.ctx, f, strings.NewReader("old")))
		require.NoError(t, w.RestoreFile(w.ctx, f, nil))
		stored, err := w.Store.FileByKey(w.ctx, id, f.Key)
		require.NoError(t, err)
		shown := w.ShowAttached(stored)
		assert.Equal(t, []any{f.ID, f.CreatedAt, (*time.Time)(nil)}, []any{shown.FileID, shown.Created, stored.ExpiresAt})
		assert.Equal(t, "https://docket.example/requests/"+id+"/files/a%20b%231-12345-67890.txt", shown.Links.DownloadHTML)
		assert.Equal(t, "old", w.download("owner", id, request.FileView{Key: f.Key}))
		f.ID = models.NewID()
		refused(t, w.RestoreFile(w.ctx, f, strings.NewReader("old")), 409, "another file")
	})
}
