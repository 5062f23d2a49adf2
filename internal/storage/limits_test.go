package storage

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/testkit/cloudtest"
)

func TestFilesThatMakeABundleTooWideAreLeftOut(t *testing.T) {
	objects := func(n int) string { return "[" + strings.Repeat("{},", n) + "0]" }
	server := cloudtest.NewBucket(t, "store")
	key := server.PutBundle("u", "v", cloudtest.File{Name: "alone.json", Content: objects(200_001)}, cloudtest.File{Name: "a.json", Content: objects(150_000)},
		cloudtest.File{Name: "together.json", Content: objects(60_000)}, cloudtest.File{Name: "b.json", Content: "1"})
	events, skipped, err := firstHeard(t.Context(), open(t, server.S3URL), written(key))
	require.NoError(t, err)
	require.Len(t, events[0].Files, 2)
	require.Regexp(t, `alone.json.*200001 objects.*together.json.*limit is 200000`, fmt.Sprint(skipped))
	_, err = filter.Parse(events[0].Document())
	require.NoError(t, err)
}

func TestALargeBundleWaitsForItsTurnAndASmallOneDoesNot(t *testing.T) {
	server := cloudtest.NewBucket(t, "store")
	large := server.PutBundle("large", "v", cloudtest.File{Name: "a.json", Content: strings.Repeat("1", freeBytes)})
	small := server.PutBundle("small", "v", cloudtest.File{Name: "a.json", Content: "1"})
	bucket := open(t, server.S3URL)
	read := func(ctx context.Context, key string) error {
		_, _, err := firstHeard(ctx, bucket, written(key))
		return err
	}
	first, firstDone := Metered(t.Context())
	second, secondDone := Metered(t.Context())
	defer secondDone()
	require.NoError(t, read(first, large))
	require.NoError(t, read(second, large))

	impatient, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	err := read(impatient, large)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.Zero(t, fault.Status(err), "the sender must try again")
	require.NoError(t, read(t.Context(), small))
	firstDone()
	require.NoError(t, read(t.Context(), large))
}
