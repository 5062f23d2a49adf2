package cloudtest

import (
	"context"
	"crypto/md5"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const queueJSON = "application/x-amz-json-1.0"

// Queue is one SQS queue. A received message stays hidden until [Queue.Redeliver].
type Queue struct {
	// URL is the location for cloud.OpenQueue.
	URL string
	// Denials is how many of the next calls fail, in a way that the client does not retry.
	Denials atomic.Int64

	closing  context.Context
	mu       sync.Mutex
	messages []*message
	sent     int
	changed  chan struct{} // closed and replaced at each change
}

type message struct {
	id, body string
	hidden   bool
}

// NewQueue serves an empty queue until the test ends.
func NewQueue(t testing.TB) *Queue {
	t.Helper()
	q := &Queue{closing: t.Context(), changed: make(chan struct{})}
	server := httptest.NewUnstartedServer(http.HandlerFunc(q.serve))
	q.URL = "http://" + server.Listener.Addr().String() + "/000000000000/bundles"
	server.Start()
	t.Cleanup(server.Close)
	return q
}

// Send adds a message.
func (q *Queue) Send(body []byte) {
	q.change(func() {
		q.sent++
		q.messages = append(q.messages, &message{id: strconv.Itoa(q.sent), body: string(body)})
	})
}

// Redeliver ends the visibility timeout of every message that was not deleted.
func (q *Queue) Redeliver() {
	q.change(func() {
		for _, m := range q.messages {
			m.hidden = false
		}
	})
}

// Bodies returns the messages that were not deleted.
func (q *Queue) Bodies() []string {
	q.mu.Lock()
	defer q.mu.Unlock()
	var bodies []string
	for _, m := range q.messages {
		bodies = append(bodies, m.body)
	}
	return bodies
}

// WaitForLength fails the test unless exactly n messages soon remain.
func (q *Queue) WaitForLength(t testing.TB, n int) {
	t.Helper()
	if !q.await(t.Context(), time.Minute, func() bool { return len(q.messages) == n }) {
		t.Fatalf("the queue holds %d messages, not %d", len(q.Bodies()), n)
	}
}

func (q *Queue) change(apply func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	apply()
	close(q.changed)
	q.changed = make(chan struct{})
}

// await calls done under the lock, now and after each change, until it says yes.
func (q *Queue) await(ctx context.Context, limit time.Duration, done func() bool) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for {
		q.mu.Lock()
		ok, changed := done(), q.changed
		q.mu.Unlock()
		if ok {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		case <-q.closing.Done():
			return false
		}
	}
}

func (q *Queue) serve(w http.ResponseWriter, r *http.Request) {
	refuse := func(kind string) { answer(w, http.StatusBadRequest, queueJSON, encode(object{"__type": kind})) }
	var call struct {
		QueueURL, ReceiptHandle              string
		MaxNumberOfMessages, WaitTimeSeconds int
	}
	switch target := r.Header.Get("X-Amz-Target"); {
	case !signed(r):
		refuse("AccessDenied")
	case q.Denials.Load() > 0:
		q.Denials.Add(-1)
		refuse("AccessDenied")
	case json.NewDecoder(r.Body).Decode(&call) != nil || call.QueueURL != q.URL:
		refuse("QueueDoesNotExist")
	case target == "AmazonSQS.ReceiveMessage":
		batch := []object{}
		q.await(r.Context(), time.Duration(call.WaitTimeSeconds)*time.Second, func() bool {
			for _, m := range q.messages {
				if !m.hidden && len(batch) < max(1, call.MaxNumberOfMessages) {
					m.hidden = true
					batch = append(batch, object{
						"MessageId": m.id, "ReceiptHandle": m.id, "Body": m.body, "MD5OfBody": fmt.Sprintf("%x", md5.Sum([]byte(m.body))),
					})
				}
			}
			return len(batch) > 0
		})
		answer(w, http.StatusOK, queueJSON, encode(object{"Messages": batch}))
	case target == "AmazonSQS.GetQueueAttributes":
		answer(w, http.StatusOK, queueJSON, encode(object{"Attributes": object{"ApproximateNumberOfMessages": fmt.Sprint(len(q.Bodies()))}}))
	case target == "AmazonSQS.DeleteMessage":
		q.change(func() {
			q.messages = slices.DeleteFunc(q.messages, func(m *message) bool { return m.id == call.ReceiptHandle })
		})
		answer(w, http.StatusOK, queueJSON, []byte("{}"))
	default:
		refuse("UnsupportedOperation")
	}
}
