package storage

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

// maxEnvelopes is how many envelopes may wrap one event.
const maxEnvelopes = 3

// Message is what one notification says. It is empty if no bundle is concerned.
type Message struct {
	Changes []Change
	// Confirmation is set when SNS asks whether its topic may send here.
	Confirmation *Confirmation
}

// Confirmation is SNS's request to confirm a subscription. Docket never fetches
// the URL: it is for an operator to open.
type Confirmation struct {
	Topic string
	URL   string
}

// notification has the fields of every shape that [Read] knows.
type notification struct {
	Records []s3Record `json:"Records"`
	Event   string     `json:"Event"`

	Type         string `json:"Type"`
	SNSMessage   string `json:"Message"`
	TopicArn     string `json:"TopicArn"`
	SubscribeURL string `json:"SubscribeURL"`

	PubSub *pubSubMessage `json:"message"`

	DetailType string            `json:"detail-type"`
	Source     string            `json:"source"`
	Time       string            `json:"time"`
	Detail     eventBridgeDetail `json:"detail"`

	gcsObject
}

// Read understands an event of S3 or Google Storage, plain or in an envelope of
// EventBridge, SNS or Pub/Sub. It refuses anything else with a fault. It checks no
// signature: the caller authenticates the sender.
func Read(data []byte) (Message, error) {
	data, err := input.UTF8(data, "")
	if err != nil {
		return Message{}, err
	}
	return read(data, 0)
}

func read(data []byte, envelopes int) (Message, error) {
	if envelopes > maxEnvelopes {
		return Message{}, fault.Invalid("The storage event is wrapped in more than %d envelopes.", maxEnvelopes)
	}
	var n notification
	if err := input.JSON(data, &n); err != nil {
		return Message{}, err
	}
	switch {
	case n.Type == "Notification":
		return read([]byte(n.SNSMessage), envelopes+1)
	case n.Type == "SubscriptionConfirmation":
		return Message{Confirmation: &Confirmation{Topic: n.TopicArn, URL: n.SubscribeURL}}, nil
	case n.Type == "UnsubscribeConfirmation", n.Event == "s3:TestEvent":
		return Message{}, nil
	case n.PubSub != nil:
		return n.PubSub.read(envelopes)
	case n.Records != nil:
		return readS3(n.Records)
	case n.DetailType != "":
		return n.readEventBridge()
	case n.Name != "":
		return n.message(n.ResourceState == "not_exists" || n.TimeDeleted != ""), nil
	}
	return Message{}, fault.Invalid(`This is not a storage event: expected S3's "Records", a Google Storage ` +
		`object's "name", or an EventBridge, SNS or Pub/Sub envelope around one.`)
}

type s3Record struct {
	EventName string `json:"eventName"`
	EventTime string `json:"eventTime"`
	S3        struct {
		Bucket struct {
			Name string `json:"name"`
		} `json:"bucket"`
		Object struct {
			Key       string `json:"key"`
			Sequencer string `json:"sequencer"`
			VersionID string `json:"versionId"`
			ETag      string `json:"eTag"`
		} `json:"object"`
	} `json:"s3"`
}

func readS3(records []s3Record) (Message, error) {
	var message Message
	for i, record := range records {
		object := record.S3.Object
		key, err := url.QueryUnescape(object.Key)
		if err != nil || key == "" {
			return Message{}, fault.InvalidField("Records", "Record %d needs a URL-encoded s3.object.key.", i+1)
		}
		change := Change{Replica: bundle.AWS, Bucket: record.S3.Bucket.Name, Key: key, At: timeOrZero(record.EventTime)}
		switch kind, _, _ := strings.Cut(strings.TrimPrefix(record.EventName, "s3:"), ":"); kind {
		case "ObjectCreated", "":
		case "ObjectRemoved", "LifecycleExpiration":
			change.Removed = true
		default: // tags, access lists and restores leave the bundle as it was
			continue
		}
		occurrence := cmp.Or(object.Sequencer, hash(object.VersionID, object.ETag, record.EventTime))
		message.Changes = append(message.Changes, change.identified(occurrence)...)
	}
	return message, nil
}

// eventBridgeDetail is what S3 reports to EventBridge. Its key is not URL-encoded.
type eventBridgeDetail struct {
	Bucket struct {
		Name string `json:"name"`
	} `json:"bucket"`
	Object struct {
		Key       string `json:"key"`
		Sequencer string `json:"sequencer"`
		VersionID string `json:"version-id"`
		ETag      string `json:"etag"`
	} `json:"object"`
}

func (n notification) readEventBridge() (Message, error) {
	object, removed := n.Detail.Object, n.DetailType == "Object Deleted"
	switch {
	case !strings.HasPrefix(n.DetailType, "Object "):
		return Message{}, fault.InvalidField("detail-type", `Expected S3's "Object Created" or "Object Deleted", not %.60q from %.40q. `+
			`Turn on the bucket's own EventBridge notifications, and match those in the rule.`, n.DetailType, n.Source)
	case object.Key == "":
		return Message{}, fault.InvalidField("detail.object.key", "The object's key is required.")
	case !removed && n.DetailType != "Object Created": // tags, access lists and restores leave the bundle as it was
		return Message{}, nil
	}
	change := Change{Replica: bundle.AWS, Bucket: n.Detail.Bucket.Name, Key: object.Key, Removed: removed, At: timeOrZero(n.Time)}
	return Message{Changes: change.identified(cmp.Or(object.Sequencer, hash(object.VersionID, object.ETag, n.Time)))}, nil
}

type gcsObject struct {
	Name          string   `json:"name"`
	Bucket        string   `json:"bucket"`
	Generation    input.ID `json:"generation"`
	ResourceState string   `json:"resourceState"`
	TimeCreated   string   `json:"timeCreated"`
	TimeDeleted   string   `json:"timeDeleted"`
	Updated       string   `json:"updated"`
}

func (o gcsObject) message(removed bool) Message {
	created := cmp.Or(o.TimeCreated, o.Updated)
	change := Change{Replica: bundle.GCP, Bucket: o.Bucket, Key: o.Name, Removed: removed, At: timeOrZero(created)}
	if removed {
		change.At = timeOrZero(o.TimeDeleted)
	}
	return Message{Changes: change.identified(cmp.Or(string(o.Generation), created))}
}

type pubSubMessage struct {
	Data       string `json:"data"`
	Attributes struct {
		EventType     string   `json:"eventType"`
		EventTime     string   `json:"eventTime"`
		Bucket        string   `json:"bucketId"`
		Name          string   `json:"objectId"`
		Generation    input.ID `json:"objectGeneration"`
		OverwrittenBy input.ID `json:"overwrittenByGeneration"`
	} `json:"attributes"`
}

func (m *pubSubMessage) read(envelopes int) (Message, error) {
	// Protobuf's JSON allows either alphabet, padded or not.
	data, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(m.Data))
	if err != nil {
		return Message{}, fault.InvalidField("message.data", "Expected base64.")
	}
	said := m.Attributes
	removed := said.EventType == "OBJECT_DELETE" || said.EventType == "OBJECT_ARCHIVE"
	switch {
	case said.EventType == "": // relayed, with the whole event as its data
		return read(data, envelopes+1)
	case removed && said.OverwrittenBy != "", !removed && said.EventType != "OBJECT_FINALIZE":
		return Message{}, nil // the bundle is still there
	}
	// The data is optional, and overrides the attributes that it repeats.
	object := gcsObject{Name: said.Name, Bucket: said.Bucket, Generation: said.Generation, Updated: said.EventTime, TimeDeleted: said.EventTime}
	if len(data) > 0 {
		if err := input.JSON(data, &object); err != nil {
			return Message{}, err
		}
	}
	if object.Name == "" {
		return Message{}, fault.InvalidField("message.attributes.objectId", "The object's name is required.")
	}
	return object.message(removed), nil
}
