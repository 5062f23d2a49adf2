package chat

import (
	"errors"
	"net/http"
	"regexp"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/notify"
)

var (
	// hookGone are the services' words for a webhook that its owner must replace. A bare
	// 404 is not among them, since a proxy answers that while its service restarts.
	hookGone = regexp.MustCompile(`^\s*(no_service(_id)?|no_team|no_active_hooks|team_disabled|invalid_token|action_prohibited|` +
		`channel_not_found|user_not_found|channel_is_archived|posting_to_general_channel_denied)\s*$|` +
		`"web\.incoming_webhook\.(invalid|channel|user|permissions|channel_locked|general)\.app_error"`)
	messageRefused = regexp.MustCompile(`^\s*(invalid_payload|invalid_blocks|no_text|too_many_attachments)\s*$`)
)

// classify tells a request to slow down, and what is final, from a failure that may pass.
func classify(receipt notify.Receipt, err error) error {
	failure, failed := errors.AsType[*notify.Failure](err)
	switch {
	case !failed || receipt.Status/100 != 4:
	case receipt.Status == http.StatusTooManyRequests:
		return &destination.Trouble{Failure: failure, Kind: destination.Busy}
	case hookGone.MatchString(receipt.Response):
		failure.Cause, failure.Permanent = notify.CauseAddress, true
	case messageRefused.MatchString(receipt.Response):
		failure.Permanent = true
	}
	return err
}
