package storage

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/cloudtest"
)

func open(t *testing.T, location string) Bucket {
	t.Helper()
	cloudtest.Setenv(t)
	bucket, err := Open(t.Context(), location)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, bucket.Close()) })
	return bucket
}

// inEachBucket runs a test on the same objects in S3, Google Storage and a folder.
func inEachBucket(t *testing.T, objects map[string][]byte, test func(*testing.T, Bucket)) {
	server, dir := cloudtest.NewBucket(t, "store"), t.TempDir()
	for key, content := range objects {
		server.Put(key, content)
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, key)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, key), content, 0o600))
	}
	for name, location := range map[string]string{"s3": server.S3URL, "gcs": server.GCSURL, "folder": dir} {
		t.Run(name, func(t *testing.T) { test(t, open(t, location)) })
	}
}

// firstHeard interprets a change to a bundle of which subscribers know nothing.
func firstHeard(ctx context.Context, bucket Bucket, change Change) ([]bundle.Event, []Skipped, error) {
	m, err := Interpret(ctx, bucket, change, nil)
	return m.Events, m.Skipped, err
}

func written(key string) Change {
	return Change{ID: "id", Replica: bundle.AWS, Bucket: "store", Key: key}
}

func TestCreateCarriesTheReadableJSONFiles(t *testing.T) {
	objects := cloudtest.BundleObjects("u", "1.2Z",
		cloudtest.File{Name: "p_0.json", Content: "\xef\xbb\xbf 1", ContentType: `application/json; dcp-type="x"`},
		cloudtest.File{Name: "p_0.json", Content: "2"},
		cloudtest.File{Name: "reads.json", Content: "3", ContentType: "application/gzip"},
		cloudtest.File{Name: "broken.json", Content: "{"},
		cloudtest.File{Name: "deep.json", Content: strings.Repeat("[", 99) + strings.Repeat("]", 99)},
		cloudtest.File{Name: "huge.json", Content: strings.Repeat("1", MaxObjectBytes+1)},
	)
	inEachBucket(t, objects, func(t *testing.T, bucket Bucket) {
		events, skipped, err := firstHeard(t.Context(), bucket, written("bundles/u.1.2Z"))
		require.NoError(t, err)
		require.Len(t, events, 1)
		require.JSONEq(t, `{"event_type": "CREATE", "bundle_info": {"uuid": "u", "version": "1.2Z"},
			"manifest": `+string(objects["bundles/u.1.2Z"])+`, "files": {"p_json": [1, 2]}}`, string(events[0].Document()))
		require.Regexp(t, `broken.json.*ends too early.*deep.json.*deeper.*huge.json.*larger`, fmt.Sprint(skipped))
	})
}

func TestFilesPastTheBundlesLimitAreReported(t *testing.T) {
	server, content := cloudtest.NewBucket(t, "store"), `"`+strings.Repeat("a", MaxObjectBytes-2)+`"`
	key := server.PutBundle("u", "v", cloudtest.File{Name: "a.json", Content: content}, cloudtest.File{Name: "b.json", Content: content})
	events, skipped, err := firstHeard(t.Context(), open(t, server.S3URL), written(key))
	require.NoError(t, err)
	require.Len(t, events[0].Files, 1)
	require.Regexp(t, `b.json.*limit`, fmt.Sprint(skipped))
}

func TestTombstoneOfAllVersionsNamesEachLiveOne(t *testing.T) {
	objects := map[string][]byte{"bundles/u.dead": []byte(`{"email": "a@example.org", "reason": "r", "admin_deleted": true}`)}
	for _, name := range []string{"u.1", "u.2", "u.2.dead", "u.3", "u.4/x", "u2.1", "gone.dead"} {
		objects["bundles/"+name] = []byte("unreadable")
	}
	inEachBucket(t, objects, func(t *testing.T, bucket Bucket) {
		change := written("bundles/u.dead")
		events, _, err := firstHeard(t.Context(), bucket, change)
		require.NoError(t, err)
		first := bundle.Event{
			Type: bundle.Tombstone, Replica: "aws", UUID: "u", Version: "1", Email: "a@example.org", Reason: "r", AdminDeleted: json.RawMessage("true"),
		}
		second := first
		second.Version = "3"
		require.Equal(t, []bundle.Event{first, second}, events)
		require.NotEqual(t, change.EventID(first.Version), change.EventID(second.Version))

		told := bundle.History{"1": {Latest: bundle.Create}, "2": {Latest: bundle.Create}, "purged": {Latest: bundle.Create}, "deleted": {Latest: bundle.Delete}}
		m, err := Interpret(t.Context(), bucket, change, told)
		require.NoError(t, err)
		third := first
		third.Version = "purged"
		require.Equal(t, []bundle.Event{first, second, third}, m.Events)

		events, skipped, err := firstHeard(t.Context(), bucket, written("bundles/u.2.dead"))
		require.NoError(t, err)
		require.Equal(t, []bundle.Event{{Type: bundle.Tombstone, Replica: "aws", UUID: "u", Version: "2"}}, events)
		require.Len(t, skipped, 1)

		events, _, err = firstHeard(t.Context(), bucket, written("bundles/gone.dead"))
		require.NoError(t, err)
		require.Empty(t, events)
	})
}

func TestMissingObjectMayPassButABrokenManifestIsAFault(t *testing.T) {
	inEachBucket(t, map[string][]byte{
		"bundles/u.lacking": []byte(`[{"name": "a", "content-type": "application/json", "sha256": "a", "sha1": "b", "s3_etag": "c", "crc32c": "d"}]`),
		"bundles/u.broken":  []byte(`"text"`),
	}, func(t *testing.T, bucket Bucket) {
		for key, missing := range map[string]error{"bundles/u.absent": ErrGone, "bundles/u.dead": ErrGone, "bundles/u.lacking": ErrNotFound} {
			_, _, err := firstHeard(t.Context(), bucket, written(key))
			require.ErrorIs(t, err, missing)
			require.Zero(t, fault.Status(err))
		}
		_, _, err := firstHeard(t.Context(), bucket, written("bundles/u.broken"))
		require.Equal(t, 400, fault.Status(err))
	})
}

func removed(key string) Change {
	change := written(key)
	change.Removed = true
	return change
}

func TestRemovalIsJudgedByWhatTheBucketHolds(t *testing.T) {
	inEachBucket(t, cloudtest.BundleObjects("u", "there"), func(t *testing.T, bucket Bucket) {
		for _, c := range []struct {
			version string
			told    []bundle.Type
			want    string
		}{
			{"gone", nil, "DELETE"},
			{"gone", []bundle.Type{bundle.Create, bundle.Tombstone}, "DELETE"},
			{"gone", []bundle.Type{bundle.Create, bundle.Delete}, "already been told"},
			{"there", nil, "still in the bucket"},
			{"there", []bundle.Type{bundle.Create}, "still in the bucket"},
			{"there", []bundle.Type{bundle.Create, bundle.Delete}, "CREATE"},
			{"there", []bundle.Type{bundle.Create, bundle.Tombstone, bundle.Delete}, "still in the bucket"},
		} {
			told := bundle.History{}
			for _, typ := range c.told {
				told.Add(input.ID(c.version), typ)
			}
			m, err := Interpret(t.Context(), bucket, removed("bundles/u."+c.version), told)
			require.NoError(t, err)
			got := m.Reason
			for _, e := range m.Events {
				got += string(e.Type)
			}
			require.Contains(t, got, c.want, c)
			require.Equal(t, m.Reason == "", len(m.Events) == 1, c)
		}
	})
}

func TestBucketThatCannotBeReadProvesNothingGone(t *testing.T) {
	server := cloudtest.NewBucket(t, "store")
	key := server.PutBundle("u", "v")
	for status, trouble := range map[string]*atomic.Bool{"403": &server.Denied, "404": &server.Missing} {
		trouble.Store(true)
		for _, location := range []string{server.S3URL, server.GCSURL} {
			for _, change := range []Change{written(key), removed(key)} {
				_, _, err := firstHeard(t.Context(), open(t, location), change)
				require.ErrorContains(t, err, status)
				require.NotErrorIs(t, err, ErrGone)
				require.Zero(t, fault.Status(err))
			}
		}
		trouble.Store(false)
	}

	server.Archived.Store(true)
	m, err := Interpret(t.Context(), open(t, server.S3URL), removed(key), nil)
	require.NoError(t, err)
	require.Equal(t, Meaning{Reason: "The bundle is still in the bucket."}, m)

	other := written(key)
	other.Bucket = "other"
	_, _, err = firstHeard(t.Context(), open(t, server.S3URL), other)
	require.ErrorContains(t, err, `"other"`)
}

func TestNoKeyLeavesTheFolder(t *testing.T) {
	outer := t.TempDir()
	inner, outside := filepath.Join(outer, "inner"), filepath.Join(outer, "outside")
	require.NoError(t, os.Mkdir(inner, 0o700))
	require.NoError(t, os.WriteFile(outside, []byte("{}"), 0o600))
	require.NoError(t, os.Symlink(outside, filepath.Join(inner, "link")))
	bucket := open(t, inner)
	for _, key := range []string{"../outside", outside, "link"} {
		_, err := bucket.Get(t.Context(), key)
		require.Error(t, err, key)
	}
	_, err := bucket.List(t.Context(), "../out")
	require.Error(t, err)
}

func TestBadLocationIsExplained(t *testing.T) {
	cloudtest.Setenv(t)
	for location, cause := range map[string]string{
		"ftp://a": "s3://name", "s3://": "no bucket", "s3://a/b": "no path", "s3://a?regoin=x": "regoin",
		"s3://key:hunter2@a": "credentials", "s3://a?endpoint=x": "https://", filepath.Join(t.TempDir(), "none"): "folder",
	} {
		_, err := Open(t.Context(), location)
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), "hunter2")
	}
}
