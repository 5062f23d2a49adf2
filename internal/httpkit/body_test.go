package httpkit

import (
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
)

const mebibyte = 1 << 20

func upload(t *testing.T, caller string, size int, declared bool) (*Upload, *strings.Reader) {
	body := strings.NewReader(strings.Repeat("x", size))
	request := httptest.NewRequest("POST", "/", io.NopCloser(body))
	if request.ContentLength = -1; declared {
		request.ContentLength = int64(size)
	}
	u := &Upload{Call: echo.New().NewContext(request, httptest.NewRecorder()), Caller: caller}
	t.Cleanup(u.Close)
	return u, body
}

func TestABodyIsReadWholeUpToItsLimit(t *testing.T) {
	for _, declared := range []bool{true, false} {
		for _, size := range []int{0, smallBody, smallBody + 1, mebibyte, mebibyte + 1} {
			u, _ := upload(t, "", size, declared)
			if body, err := u.Read(mebibyte); size > mebibyte {
				assert.Equal(t, 413, fault.Status(err))
			} else if assert.NoError(t, err) {
				assert.Equal(t, size, len(body))
			}
		}
	}
}

func TestLargeBodiesWaitForRoomAndThenAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		read := func(caller string, size int, declared bool) (*Upload, int, error) {
			u, body := upload(t, caller, size, declared)
			_, err := u.Read(16 * mebibyte)
			return u, body.Len(), err
		}
		first, _, err := read("host", mebibyte, false) // it may be as large as the limit
		require.NoError(t, err)
		_, _, err = read("host", mebibyte, false)
		require.NoError(t, err)

		third, unread, err := read("host", mebibyte, true)
		assert.Equal(t, 429, fault.Status(err))
		assert.ErrorContains(t, err, "32 MiB from one caller")
		assert.Zero(t, unread, "it is thrown away, so that the sender gets to read the answer")
		assert.NotEmpty(t, third.Call.Response().Header().Get("Retry-After"))

		_, _, err = read("host", smallBody, false)
		assert.NoError(t, err, "a small body never waits")
		_, _, err = read("other", mebibyte, true)
		assert.NoError(t, err, "nor does another caller")
		go first.Close()
		_, _, err = read("host", mebibyte, true)
		assert.NoError(t, err)
	})
}

func TestLargeWorkTakesTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, _ := upload(t, "a", 0, true)
		second, _ := upload(t, "b", 0, true)
		require.NoError(t, first.Reserve(500*mebibyte))
		assert.NoError(t, second.Reserve(smallWork))
		assert.ErrorContains(t, second.Reserve(smallWork+1), "192 MiB")
		first.Close()
		assert.NoError(t, second.Reserve(smallWork+1))
	})
}
