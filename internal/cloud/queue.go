package cloud

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"regexp"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"
)

const (
	// The most that SQS allows.
	batchSize   = 10
	pollSeconds = 20

	callTimeout = 10 * time.Second
)

var regionInHost = regexp.MustCompile(`^sqs\.([a-z0-9-]+)\.amazonaws\.com`)

// Handler stores what the body of a message says. It may get the same one twice.
type Handler func(ctx context.Context, body []byte) error

// Queue is an SQS queue.
type Queue struct {
	// After a failure, Consume waits FirstPause, doubling up to LongestPause.
	FirstPause, LongestPause time.Duration

	client *sqs.Client
	url    string
}

// OpenQueue takes the queue's own URL, optionally with ?region= and ?endpoint=.
// Both default to what its host implies.
func OpenQueue(ctx context.Context, location string) (*Queue, error) {
	parsed, o, err := ParseLocation(location)
	if err != nil {
		return nil, err
	}
	if parsed.Scheme != "https" && parsed.Scheme != "http" || strings.Trim(parsed.Path, "/") == "" {
		return nil, errors.New("a queue's URL looks like https://sqs.us-east-1.amazonaws.com/123456789012/name")
	}
	if found := regionInHost.FindStringSubmatch(parsed.Host); found != nil {
		o.Region = cmp.Or(o.Region, found[1])
	}
	settings, err := AWSConfig(ctx, o)
	if err != nil {
		return nil, err
	}
	endpoint := cmp.Or(o.Endpoint, parsed.Scheme+"://"+parsed.Host)
	parsed.RawQuery = ""
	return &Queue{
		FirstPause:   time.Second,
		LongestPause: time.Minute,
		client:       sqs.NewFromConfig(settings, func(c *sqs.Options) { c.BaseEndpoint = &endpoint }),
		url:          parsed.String(),
	}, nil
}

// Length returns about how many messages wait. It takes none.
func (q *Queue) Length(ctx context.Context) (string, error) {
	const waiting = types.QueueAttributeNameApproximateNumberOfMessages
	answer, err := q.client.GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{QueueUrl: &q.url, AttributeNames: []types.QueueAttributeName{waiting}})
	if err != nil {
		return "", err
	}
	return answer.Attributes[string(waiting)], nil
}

// Consume gives each message to handle until ctx ends, and deletes it only once
// handle has returned nil. A message that fails stays, to come
// again or go where the queue's redrive policy sends it.
func (q *Queue) Consume(ctx context.Context, log *slog.Logger, handle Handler) {
	var pause time.Duration
	for ctx.Err() == nil {
		if q.poll(ctx, log, handle) {
			pause = 0
			continue
		}
		pause = min(max(2*pause, q.FirstPause), q.LongestPause)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// poll handles one batch. It reports false if there were failures and no
// success, so that one bad message among good ones slows nothing.
func (q *Queue) poll(ctx context.Context, log *slog.Logger, handle Handler) bool {
	waiting, cancel := context.WithTimeout(ctx, pollSeconds*time.Second+callTimeout)
	defer cancel()
	batch, err := q.client.ReceiveMessage(waiting, &sqs.ReceiveMessageInput{
		QueueUrl: &q.url, MaxNumberOfMessages: batchSize, WaitTimeSeconds: pollSeconds,
	})
	if err != nil {
		if ctx.Err() == nil {
			log.Warn("cannot read the queue", "error", err)
		}
		return false
	}
	progressed := len(batch.Messages) == 0
	for _, received := range batch.Messages {
		if ctx.Err() != nil {
			break
		}
		if err := q.settle(ctx, received, handle); err != nil {
			log.Warn("a message stays on the queue", "message", aws.ToString(received.MessageId), "error", err)
		} else {
			progressed = true
		}
	}
	return progressed
}

func (q *Queue) settle(ctx context.Context, received types.Message, handle Handler) error {
	if err := handle(ctx, []byte(aws.ToString(received.Body))); err != nil {
		return err
	}
	// The work is committed, so say so even while shutting down.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	_, err := q.client.DeleteMessage(ctx, &sqs.DeleteMessageInput{QueueUrl: &q.url, ReceiptHandle: received.ReceiptHandle})
	return err
}
