package cloudtest

import (
	"fmt"
	"net/url"
	"strings"
)

// Change is a write or removal to report. Sequence tells apart those to one key.
type Change struct {
	Bucket, Key string
	Removed     bool
	Sequence    int
}

// EventTime is when every reported change happened.
const EventTime = "2027-01-02T03:04:05.678Z"

// S3 returns the change as an S3 event.
func (c Change) S3() []byte {
	name := "ObjectCreated:Put"
	if c.Removed {
		name = "ObjectRemoved:Delete"
	}
	key := strings.ReplaceAll(url.QueryEscape(c.Key), "%2F", "/")
	return encode(object{"Records": []object{{
		"eventSource": "aws:s3", "eventName": name, "eventTime": EventTime,
		"s3": object{"bucket": object{"name": c.Bucket}, "object": object{"key": key, "sequencer": fmt.Sprintf("%018X", c.Sequence)}},
	}}})
}

// EventBridge returns the change as S3 reports it to EventBridge, which encodes no key.
func (c Change) EventBridge() []byte {
	kind, reason := "Object Created", "PutObject"
	if c.Removed {
		kind, reason = "Object Deleted", "DeleteObject"
	}
	return encode(object{
		"version": "0", "id": fmt.Sprint("event-", c.Sequence), "source": "aws.s3", "detail-type": kind, "time": EventTime,
		"resources": []string{"arn:aws:s3:::" + c.Bucket},
		"detail": object{
			"version": "0", "reason": reason, "bucket": object{"name": c.Bucket},
			"object": object{"key": c.Key, "sequencer": fmt.Sprintf("%018X", c.Sequence)},
		},
	})
}

// GCS returns the change as a plain Google Storage event.
func (c Change) GCS() []byte {
	resource := object{
		"kind": "storage#object", "bucket": c.Bucket, "name": c.Key,
		"generation": fmt.Sprint(c.Sequence), "timeCreated": EventTime, "resourceState": "exists",
	}
	if c.Removed {
		resource["resourceState"], resource["timeDeleted"] = "not_exists", EventTime
	}
	return encode(resource)
}

// PubSub returns the change as Pub/Sub pushes it from Google Storage.
func (c Change) PubSub() []byte {
	kind := "OBJECT_FINALIZE"
	if c.Removed {
		kind = "OBJECT_DELETE"
	}
	c.Removed = false // only the attributes say so
	return encode(object{"subscription": "projects/test/subscriptions/docket", "message": object{
		"data": c.GCS(),
		"attributes": object{
			"eventType": kind, "eventTime": EventTime, "bucketId": c.Bucket, "objectId": c.Key, "objectGeneration": fmt.Sprint(c.Sequence),
		},
	}})
}

// SNS wraps an event as SNS delivers it.
func SNS(event []byte) []byte {
	return encode(object{"Type": "Notification", "TopicArn": "arn:aws:sns:us-east-1:000000000000:bundles", "Message": string(event)})
}
