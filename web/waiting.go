package web

import "github.com/docket-project/docket/models"

// wait is a row of the overview's table of what waits.
type wait struct {
	models.Waiting
	// For says what it waits for, and Path where to see it.
	For, Path, Age string
}

var waitsFor = map[string][2]string{
	models.WaitOutbox:     {"Temporal, to take it", ""},
	models.WaitUnplanned:  {"A worker or a resolver, to find its recipients", "/admin?status=pending#notifications"},
	models.WaitHeld:       {"The repository, to carry out a decision", "/admin/deliveries?status=held"},
	models.WaitFailed:     {"An operator: it could not be planned", "/admin?status=failed#notifications"},
	models.WaitSending:    {"Its first attempt", "/admin/deliveries?status=pending"},
	models.WaitRetrying:   {"Its next attempt", "/admin/deliveries?status=retrying"},
	models.WaitQueued:     {"Its turn at a slow destination", "/admin/deliveries?status=pending"},
	models.WaitParked:     {"A failing mail server or endpoint, to answer a probe", "/admin/deliveries?status=retrying"},
	models.WaitPaused:     {"A subscription's owner, to resume it", "/admin/subscriptions"},
	models.WaitDigest:     {"Its recipient's next digest", "/admin/deliveries?status=pending&backend=email"},
	models.WaitReplay:     {"Stored events, to be matched again", ""},
	models.WaitUnread:     {"Its bucket, to let a worker read the bundle", "/admin/storage?status=pending"},
	models.WaitUnreadable: {"An operator: its bundle could not be read", "/admin/storage?status=failed"},
	models.WaitReceived:   {"A worker, to process a COAR Notify message", "/admin/messages?status=received"},
	models.WaitOverdue:    {"A worker, to remind of a request or expire it", ""},
	models.WaitBounce:     {"The attempts at the mail that it is about, to end", "/admin/inbound?status=waiting"},
	models.WaitUnmatched:  {"An operator: the mail is neither a known bounce nor a reply", "/admin/inbound?status=unmatched"},
	models.WaitMailbox:    {"The IMAP server, to let a worker read", "/admin/inbound"},
}

// waits returns every state, the outbox first.
func (v *visit) waits() ([]wait, error) {
	states, err := v.Monitor().Waiting(v.ctx)
	rows := make([]wait, len(states))
	for i, w := range states {
		rows[i] = wait{w, waitsFor[w.State][0], waitsFor[w.State][1], span(w.Oldest)}
	}
	return rows, err
}
