package subscription_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/models"
)

// store is a world with a bucket for the replica gcp, and a clock that the test moves.
type store struct {
	world
	bucket   *cloudtest.Bucket
	now      time.Time
	sequence int
}

func withBucket(t *testing.T, test func(t *testing.T, s *store)) {
	onBoth(t, func(t *testing.T, w world) {
		s := &store{world: w, bucket: cloudtest.NewBucket(t, "store"), now: time.Now()}
		bucket, err := storage.Open(t.Context(), s.bucket.GCSURL)
		require.NoError(t, err)
		w.Subscriptions.Buckets["gcp"] = bucket
		w.Store.Clock = func() time.Time {
			s.now = s.now.Add(time.Millisecond)
			return s.now
		}
		test(t, s)
	})
}

func (s *store) ingest(data []byte) subscription.ChangeView {
	message, err := storage.Read(data)
	require.NoError(s.T, err)
	views, err := s.Subscriptions.Ingest(s.T.Context(), message)
	require.NoError(s.T, err)
	require.Len(s.T, views, 1)
	return views[0]
}

func (s *store) event(key string, removed bool) []byte {
	s.sequence++
	return cloudtest.Change{Bucket: "store", Key: key, Removed: removed, Sequence: s.sequence}.PubSub()
}

func (s *store) report(key string, removed bool) subscription.ChangeView {
	return s.ingest(s.event(key, removed))
}

// step makes one attempt for a change's bundle, and moves the clock to the next.
func (s *store) step(c subscription.ChangeView) (done bool) {
	p, err := s.Subscriptions.ReadNextChange(s.T.Context(), models.WorkFor(c.WorkflowID).Ref)
	require.NoError(s.T, err)
	if p.At.After(s.now) {
		s.now = p.At
	}
	return p.Done
}

// finish does what the bundle's workflow would, and returns the change as it then stands.
func (s *store) finish(c subscription.ChangeView) subscription.ChangeView {
	for steps := 0; !s.step(c); steps++ {
		require.Less(s.T, steps, 50)
	}
	return s.reread(c)
}

func (s *store) reread(c subscription.ChangeView) subscription.ChangeView {
	c, err := s.Subscriptions.StorageChange(s.T.Context(), c.ID)
	require.NoError(s.T, err)
	return c
}

// published returns the types and versions of a bundle's events, in order.
func (s *store) published(uuid string) []string {
	return s.Query("SELECT type, event_id FROM notifications WHERE resource_id = $1 ORDER BY created_at, id", uuid)
}

func (s *store) needed(scope models.Scope) (workflows []string) {
	for _, need := range models.Needs {
		work, _, err := s.Store.NeededWork(s.T.Context(), need, scope, "", 10)
		require.NoError(s.T, err)
		for _, row := range work {
			if row.Kind == models.WorkStorage {
				workflows = append(workflows, row.WorkflowID())
			}
		}
	}
	return workflows
}

func TestChangesWaitInOrderForTheirBucket(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		key := s.bucket.PutBundle("u", "1")
		s.bucket.Put(key+".dead", []byte("{}"))
		s.bucket.Denied.Store(true)
		buried := s.ingest([]byte(strings.ReplaceAll(string(cloudtest.Change{Key: key + ".dead"}.GCS()), "2027", "2028")))
		event := s.event(key, false)
		created := s.ingest(event) // it happened first, and came second
		require.Equal(t, created.ID, s.ingest(event).ID)
		require.Equal(t, []string{created.WorkflowID}, s.needed(models.Scope{OverdueAt: s.now.Add(time.Second)}))

		for range 3 {
			require.False(t, s.step(created))
		}
		waiting := s.reread(created)
		require.Equal(t, []any{"pending", 3, 0}, []any{waiting.Status, waiting.Attempts, s.reread(buried).Attempts})
		require.Contains(t, waiting.Reason, "403")
		require.WithinDuration(t, created.Created.Add((1+2+4)*time.Second), waiting.NextAttemptAt, time.Second/2)
		require.Equal(t, map[string]int{models.WaitUnread: 2}, s.Waiting())
		require.Empty(t, s.needed(models.Scope{OverdueAt: waiting.NextAttemptAt}), "what waits its turn is not overdue")
		require.Equal(t, []string{created.WorkflowID}, s.needed(models.Scope{}))

		s.bucket.Denied.Store(false)
		done := s.finish(created)
		require.Equal(t, []any{"published", "", created.Events}, []any{done.Status, done.Reason, done.Events})
		require.Equal(t, done, s.ingest(event))
		require.Equal(t, []string{"CREATE 1", "TOMBSTONE 1"}, s.published("u"))
		require.Empty(t, s.needed(models.Scope{}))
		_, err := s.Subscriptions.RetryChange(t.Context(), done.ID)
		require.Equal(t, 409, fault.Status(err))
	})
}

func TestALateReportDoesNotBringATombstonedBundleBack(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		for uuid, tombstone := range map[string]string{"one": "bundles/one.1.dead", "all": "bundles/all.dead"} {
			key := s.bucket.PutBundle(uuid, "1")
			s.bucket.Put(tombstone, []byte("{}"))
			s.finish(s.ingest([]byte(strings.ReplaceAll(string(cloudtest.Change{Key: tombstone}.GCS()), "2027", "2028"))))
			require.Contains(t, s.finish(s.report(key, false)).Reason, "tombstoned")
			require.Equal(t, []string{"TOMBSTONE 1"}, s.published(uuid))
		}
	})
}

func TestChangeFailsAfterTheScheduleAndCanBeRetried(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		s.bucket.Denied.Store(true)
		first, second := s.report(s.bucket.PutBundle("u", "1"), false), s.report(s.bucket.PutBundle("u", "2"), false)
		s.now = s.now.Add(7 * 24 * time.Hour)
		require.Equal(t, []string{"failed", "failed"}, []string{s.finish(first).Status, s.reread(second).Status})
		require.Equal(t, map[string]int{models.WaitUnreadable: 2}, s.Waiting())

		s.bucket.Denied.Store(false)
		s.bucket.Put("bundles/u.2.dead", []byte("{}"))
		s.finish(s.report("bundles/u.2.dead", false))
		n, err := s.Subscriptions.RetryFailedChanges(t.Context())
		require.NoError(t, err)
		require.Equal(t, 2, n)
		require.Contains(t, s.finish(second).Reason, "tombstoned")
		require.Equal(t, []string{"TOMBSTONE 2", "CREATE 1"}, s.published("u"))

		waiting := s.report(s.bucket.PutBundle("u", "3"), false)
		n, err = s.Store.PruneStorageChanges(t.Context(), s.now.Add(time.Hour), 10)
		require.NoError(t, err)
		require.Equal(t, []any{3, "pending"}, []any{n, s.reread(waiting).Status})
	})
}

type panickyBucket struct{ storage.Bucket }

func (panickyBucket) Get(context.Context, string) (io.ReadCloser, error) { panic(errors.New("broken")) }

func TestChangeThatCannotBePublishedEndsWithItsReason(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		ended := func(key, status, reason string) subscription.ChangeView {
			t.Helper()
			c := s.finish(s.report(key, false))
			require.Equal(t, status, c.Status, c.Reason)
			require.Contains(t, c.Reason, reason)
			require.Equal(t, status == "published", len(c.Events) > 0)
			return c
		}
		ended("bundles/u.gone", "skipped", "bundles/u.gone was gone")
		s.bucket.Put("bundles/nothing.dead", []byte("{}"))
		ended("bundles/nothing.dead", "skipped", "no version")
		s.bucket.Put("bundles/u.broken", []byte("{"))
		broken := ended("bundles/u.broken", "failed", "The manifest bundles/u.broken cannot be used")
		ended(s.bucket.PutBundle("u", "partly", cloudtest.File{Name: "a.json", Content: "{"}), "published", `"a.json" was left out`)

		lacking := s.bucket.PutBundle("u", "lacking", cloudtest.File{Name: "a.json", Content: "1"})
		for _, key := range s.bucket.Keys() {
			if strings.HasPrefix(key, "blobs/") {
				s.bucket.Remove(key)
			}
		}
		require.WithinDuration(t, ended(lacking, "failed", "blobs/").Created.Add(time.Hour), s.now, 5*time.Minute)

		cancelled, err := s.Subscriptions.CancelChange(t.Context(), broken.ID)
		require.NoError(t, err)
		require.Equal(t, "skipped", cancelled.Status)

		event := s.event("bundles/u.late", false)
		require.Equal(t, "skipped", s.finish(s.ingest(event)).Status)
		s.bucket.PutBundle("u", "late")
		require.Equal(t, "published", s.finish(s.ingest(event)).Status, "a report that comes again is read again")

		unset := s.ingest(cloudtest.Change{Key: "bundles/u.1"}.S3())
		s.step(unset)
		require.Contains(t, s.reread(unset).Reason, "DOCKET_BUCKET_AWS")

		s.Subscriptions.Buckets["gcp"] = panickyBucket{s.Subscriptions.Buckets["gcp"]}
		ended("bundles/u.1", "failed", "panicked")
	})
}

func TestChangeFromAnotherBucketIsRefusedAlone(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		_, err := s.Subscriptions.Ingest(t.Context(), storage.Message{Changes: []storage.Change{
			{ID: "a", Replica: "gcp", Bucket: "other", Key: "bundles/u.1"}, {ID: "b", Replica: "gcp", Bucket: "store", Key: "bundles/u.2"},
		}})
		require.Equal(t, 400, fault.Status(err))
		require.Equal(t, []string{"bundles/u.2"}, s.Query("SELECT object_key FROM storage_changes"))
	})
}

// A versioned bucket keeps a stack of copies and delete markers under each key, and shows the top.
func TestSubscribersEndUpKnowingWhatAVersionedBucketHolds(t *testing.T) {
	withBucket(t, func(t *testing.T, s *store) {
		const key, marker = "bundles/u.1", false
		random := rand.New(rand.NewPCG(1, 2))
		var stack []bool
		var latest subscription.ChangeView
		for range 60 {
			removed := true
			switch action := random.IntN(4); {
			case action == 0 || len(stack) == 0:
				stack, removed = append(stack, !marker), false
			case action == 1:
				stack = append(stack, marker)
			default:
				i := random.IntN(len(stack))
				stack = slices.Delete(stack, i, i+1)
			}
			present := len(stack) > 0 && stack[len(stack)-1]
			if s.bucket.Remove(key); present {
				s.bucket.PutBundle("u", "1")
			}
			if latest = s.report(key, removed); random.IntN(3) == 0 {
				continue // the worker lags
			}
			before := len(s.published("u"))
			s.finish(latest)
			events := s.published("u")
			require.Equal(t, present, len(events) > 0 && events[len(events)-1] == "CREATE 1", events)
			require.False(t, present && slices.Contains(events[before:], "DELETE 1"), events)
			require.NotContains(t, strings.Join(events, " "), "DELETE 1 DELETE 1")
		}
	})
}
