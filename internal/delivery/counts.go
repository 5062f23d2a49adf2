package delivery

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Counts are deliveries by backend and outcome, for workflow history. An outcome
// is a status, or "failed: " and a cause, or says where the delivery waits.
type Counts map[string]map[string]int

const failedPrefix = models.DeliveryFailed + ": "

// Add counts one delivery.
func (c Counts) Add(backend, outcome string) {
	if c[backend] == nil {
		c[backend] = map[string]int{}
	}
	c[backend][outcome]++
}

// Failed counts the failed attempts. A sum does not depend on the map's order.
//
//workflowcheck:ignore
func (c Counts) Failed() (n int) {
	for _, outcomes := range c {
		for outcome, count := range outcomes {
			if strings.HasPrefix(outcome, failedPrefix) {
				n += count
			}
		}
	}
	return n
}

// String reads as "email: 2 sent, 1 failed: timeout; inbox: 3 sent".
func (c Counts) String() string {
	var backends []string
	for _, backend := range slices.Sorted(maps.Keys(c)) {
		var outcomes []string
		for _, outcome := range slices.Sorted(maps.Keys(c[backend])) {
			outcomes = append(outcomes, fmt.Sprint(c[backend][outcome], " ", outcome))
		}
		backends = append(backends, backend+": "+strings.Join(outcomes, ", "))
	}
	return strings.Join(backends, "; ")
}

var causes = []notify.Cause{
	notify.CauseConnection, notify.CauseTimeout, notify.CauseTLS, notify.CauseAuth, notify.CauseRejected,
	notify.CauseAddress, notify.CauseBlocked, notify.CauseTemplate, notify.CauseInternal,
}

// safeCause keeps an extension's own words out of workflow history.
func safeCause(cause notify.Cause) notify.Cause {
	if cause != "" && !slices.Contains(causes, cause) {
		return notify.CauseInternal
	}
	return cause
}

func (r *result) outcome() string {
	switch {
	case r.trouble.Throttles():
		return "throttled"
	case r.queued:
		return "queued"
	case r.skip != nil:
		return models.DeliverySkipped
	case r.failure != nil:
		return failedPrefix + string(safeCause(r.failure.Cause))
	}
	return models.DeliverySent
}
