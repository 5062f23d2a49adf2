package httpkit

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/memory"
)

const (
	// A body up to smallBody, and work up to smallWork, needs no reservation.
	smallBody, smallWork = 64 << 10, 1 << 20
	// patience is how long a call waits for each reservation.
	patience = time.Minute
)

// pool is memory that all of a process's calls share.
type pool struct {
	*memory.Budget
	limit string
}

// A slow sender holds only memory for receiving, so it cannot keep others from working.
var (
	receiving = pool{memory.NewBudget(96<<20, 32<<20), "96 MiB of large bodies at once, and 32 MiB from one caller"}
	working   = pool{memory.NewBudget(192<<20, 96<<20), "192 MiB for work on large bodies at once, and 96 MiB for one caller"}
)

// Upload is one call's body and the memory that is reserved for it. Close it when the work is done.
type Upload struct {
	Call echo.Context
	// Caller is whose share is used. Callers who are not known yet share "".
	Caller string

	releases []func()
}

// Read returns a body of at most limit bytes. A large one stays unread until there is room for it.
func (u *Upload) Read(limit int64) ([]byte, error) {
	request := u.Call.Request()
	tooLarge := fault.New(http.StatusRequestEntityTooLarge, "The body is larger than the limit of %d MiB.", limit>>20)
	size := request.ContentLength
	if size > limit {
		return nil, tooLarge
	}
	var body bytes.Buffer
	readTo := func(end int64) error {
		if _, err := body.ReadFrom(io.LimitReader(request.Body, end-int64(body.Len()))); err != nil {
			return fault.Invalid("The body broke off.")
		}
		return nil
	}
	if size < 0 { // not declared, so the start shows whether it is small
		if err := readTo(smallBody + 1); err != nil || body.Len() <= smallBody {
			return body.Bytes(), err
		}
		size = limit
	}
	if size > smallBody {
		if err := u.reserve(receiving, int(size)); err != nil {
			// Most clients read no answer until they have sent everything.
			if request.Header.Get("Expect") == "" {
				_, _ = io.CopyN(io.Discard, request.Body, limit)
			}
			return nil, err
		}
	}
	body.Grow(int(size) + 1 + bytes.MinRead - body.Len())
	if err := readTo(limit + 1); err != nil {
		return nil, err
	}
	if int64(body.Len()) > limit {
		return nil, tooLarge
	}
	return body.Bytes(), nil
}

// Reserve waits until there is room for work on the body that takes so many bytes.
func (u *Upload) Reserve(bytes int) error {
	if bytes <= smallWork {
		return nil
	}
	return u.reserve(working, bytes)
}

func (u *Upload) reserve(from pool, bytes int) error {
	ctx, cancel := context.WithTimeout(u.Call.Request().Context(), patience)
	defer cancel()
	release, err := from.Reserve(ctx, u.Caller, bytes)
	if err != nil {
		u.Call.Response().Header().Set("Retry-After", "5")
		return fault.New(http.StatusTooManyRequests, "There was no room for this body within a minute: the limit is %s. Send it again.", from.limit)
	}
	u.releases = append(u.releases, release)
	return nil
}

// Close frees what is reserved.
func (u *Upload) Close() {
	for _, release := range u.releases {
		release()
	}
}
