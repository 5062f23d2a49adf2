package storage

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/testkit/cloudtest"
)

func onlyChange(t *testing.T, data []byte) Change {
	t.Helper()
	message, err := Read(data)
	require.NoError(t, err)
	require.Len(t, message.Changes, 1, "%s", data)
	return message.Changes[0]
}

func relayed(event []byte) []byte {
	return []byte(`{"message": {"data": "` + base64.URLEncoding.EncodeToString(event) + `"}}`)
}

func TestSameEventIsTheSameChangeInAnyEnvelope(t *testing.T) {
	for _, removed := range []bool{false, true} {
		c := cloudtest.Change{Bucket: "b", Key: "bundles/u.2027-01-02T03:04 05+1%41.6Z", Removed: removed, Sequence: 7}
		for replica, forms := range map[string][][]byte{
			"aws": {c.S3(), c.EventBridge(), cloudtest.SNS(c.EventBridge()), cloudtest.SNS(c.S3()), relayed(c.S3()), append([]byte("\xef\xbb\xbf"), c.S3()...)},
			"gcp": {c.GCS(), c.PubSub(), relayed(c.GCS()), cloudtest.SNS(c.GCS())},
		} {
			want := Change{
				ID: onlyChange(t, forms[0]).ID, Replica: replica, Bucket: "b", Key: c.Key, Removed: removed,
				At: time.Date(2027, 1, 2, 3, 4, 5, 678e6, time.UTC),
			}
			for _, form := range forms {
				require.Equal(t, want, onlyChange(t, form))
			}
		}
	}
	require.Equal(t, onlyChange(t, []byte(`{"name": "bundles/u.v", "bucket": "b", "generation": 1700000000000001}`)),
		onlyChange(t, []byte(`{"message": {"attributes": {"eventType": "OBJECT_FINALIZE", "bucketId": "b",
			"objectId": "bundles/u.v", "objectGeneration": "1700000000000001"}}}`)))
}

func TestRecreationAfterADeleteIsANewChange(t *testing.T) {
	ids := map[string]bool{}
	for _, c := range []cloudtest.Change{{Sequence: 1}, {Sequence: 1, Removed: true}, {Sequence: 2}, {Sequence: 2, Removed: true}} {
		c.Key = "bundles/u.v"
		ids[onlyChange(t, c.S3()).ID], ids[onlyChange(t, c.PubSub()).ID] = true, true
	}
	require.Len(t, ids, 8)
}

func TestEveryKindOfRemovalInAVersionedBucketIsRead(t *testing.T) {
	record := func(name string) string {
		return `{"Records": [{"eventName": "` + name + `", "s3": {"object": {"key": "bundles/u.v", "versionId": "old"}}}]}`
	}
	for _, data := range []string{
		record("ObjectRemoved:Delete"), record("ObjectRemoved:DeleteMarkerCreated"), record("LifecycleExpiration:Delete"), record("s3:LifecycleExpiration:DeleteMarkerCreated"),
		`{"source": "aws.s3", "detail-type": "Object Deleted", "detail": {"reason": "Lifecycle Expiration", "deletion-type": "Permanently Deleted", "object": {"key": "bundles/u.v"}}}`,
		`{"message": {"attributes": {"eventType": "OBJECT_ARCHIVE", "objectId": "bundles/u.v", "objectGeneration": "1"}}}`,
	} {
		require.True(t, onlyChange(t, []byte(data)).Removed, data)
	}
}

// Events that the first release stored under these ids must not be published again.
func TestEventIDNeverChanges(t *testing.T) {
	change := onlyChange(t, cloudtest.Change{Bucket: "b", Key: "bundles/u.v", Sequence: 1}.S3())
	require.Equal(t, "69580e1e-9390-5b83-a4c7-6411b26ef5d0", change.EventID("v"))
}

func TestWhatConcernsNoBundleIsIgnored(t *testing.T) {
	for _, data := range [][]byte{
		[]byte(`{"Service": "Amazon S3", "Event": "s3:TestEvent"}`),
		cloudtest.SNS([]byte(`{"Event": "s3:TestEvent"}`)),
		cloudtest.Change{Key: "blobs/a.b.c.d"}.S3(),
		cloudtest.Change{Key: "bundles/"}.GCS(),
		cloudtest.Change{Key: "bundles%2Fu.v"}.EventBridge(),
		[]byte(`{"source": "aws.s3", "detail-type": "Object Storage Class Changed", "detail": {"object": {"key": "bundles/u.v"}}}`),
		[]byte(`{"Records": [{"eventName": "LifecycleTransition", "s3": {"object": {"key": "bundles/u.v"}}}]}`),
		[]byte(`{"message": {"attributes": {"eventType": "OBJECT_ARCHIVE", "objectId": "bundles/u.v", "overwrittenByGeneration": 2}}}`),
		cloudtest.Change{Key: "bundles/../u.v"}.PubSub(),
		cloudtest.Change{Key: "bundles/u.v.dead", Removed: true}.S3(),
		[]byte(`{"Records": [{"eventName": "ObjectTagging:Put", "s3": {"object": {"key": "bundles/u.v"}}}]}`),
		[]byte(`{"message": {"attributes": {"eventType": "OBJECT_METADATA_UPDATE", "objectId": "bundles/u.v"}}}`),
		[]byte(`{"message": {"attributes": {"eventType": "OBJECT_DELETE", "objectId": "bundles/u.v", "overwrittenByGeneration": "2"}}}`),
	} {
		message, err := Read(data)
		require.NoError(t, err)
		require.Zero(t, message, "%s", data)
	}
}

func TestSubscriptionConfirmationIsReported(t *testing.T) {
	message, err := Read([]byte(`{"Type": "SubscriptionConfirmation", "TopicArn": "t", "Message": "Hi", "SubscribeURL": "https://sns.invalid/"}`))
	require.NoError(t, err)
	require.Equal(t, Message{Confirmation: &Confirmation{Topic: "t", URL: "https://sns.invalid/"}}, message)
}

func TestUnreadableEventIsRefusedWithItsCause(t *testing.T) {
	for data, cause := range map[string]string{
		``: "empty", `{}`: "not a storage event", `[]`: "Expected an object", `{"Records": [{}]}`: "s3.object.key",
		`{"message": {"data": "!"}}`: "base64", string(cloudtest.SNS([]byte("hello"))): "Invalid JSON",
		`{"source": "aws.s3", "detail-type": "Object Created", "detail": {}}`:              "detail.object.key",
		`{"source": "aws.s3", "detail-type": "AWS API Call via CloudTrail", "detail": {}}`: "bucket's own EventBridge",
		string(relayed(relayed(relayed(relayed([]byte("{}")))))):                           "envelopes",
	} {
		_, err := Read([]byte(data))
		require.ErrorContains(t, err, cause)
		require.Equal(t, 400, fault.Status(err))
	}
}

func FuzzRead(f *testing.F) {
	c := cloudtest.Change{Bucket: "b", Key: "bundles/u.v"}
	for _, seed := range [][]byte{c.S3(), c.EventBridge(), c.GCS(), c.PubSub(), cloudtest.SNS(c.S3()), relayed(c.GCS()), []byte("null")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := Read(data)
		require.Equal(t, err != nil, fault.Status(err) != 0)
		for _, change := range message.Changes {
			require.NotEmpty(t, change.ID)
			require.Regexp(t, `^bundles/[^/]+$`, change.Key)
		}
	})
}
