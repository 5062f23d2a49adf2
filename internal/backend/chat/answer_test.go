package chat

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/notify"
)

func TestWhichAnswersAreAWaitOrFinal(t *testing.T) {
	const general = `{"id":"web.incoming_webhook.general.app_error"}`
	for receipt, want := range map[notify.Receipt]string{
		{Status: 429, Response: "rate_limited"}:        "wait",
		{Status: 404, Response: "no_service"}:          "gone",
		{Status: 404, Response: "channel_not_found\n"}: "gone",
		{Status: 403, Response: "action_prohibited"}:   "gone",
		{Status: 400, Response: general}:               "gone",
		{Status: 400, Response: "invalid_payload"}:     "final",
		{Status: 500, Response: general}:               "retried",
		{Status: 404, Response: "404 page not found"}:  "retried",
	} {
		failure := &notify.Failure{Cause: notify.CauseRejected}
		trouble, _ := errors.AsType[*destination.Trouble](classify(receipt, failure))
		got := "retried"
		switch {
		case trouble.Throttles():
			got = "wait"
		case failure.Permanent && failure.Cause == notify.CauseAddress:
			got = "gone"
		case failure.Permanent:
			got = "final"
		}
		assert.Equal(t, want, got, "%+v", receipt)
	}
}
