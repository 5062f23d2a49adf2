package coar

import (
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/notify"
)

// Route gives each service's inbox a pace, so that one which hangs delays only its own messages.
func (*Service) Route(actor notify.Ref) destination.Route {
	return destination.Route{ID: actor.String(), Calls: 8}
}
