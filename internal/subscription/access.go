package subscription

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// visibleTo returns what a subscription's owner may see now of an event that is not a bundle's, or "".
func (s *Service) visibleTo(ctx context.Context, owner notify.Ref, family, subject, document string) (string, error) {
	if owner.Kind == kindToken {
		if may, err := s.Auth.NameHas(ctx, owner.ID, auth.ScopeRequests); !may {
			return "", err
		}
		return document, nil
	}
	if read := s.Readers[family]; read != nil {
		return read(ctx, owner, subject, document)
	}
	return "", nil
}

// owners says which of the users behind a page of deliveries are blocked. It
// asks for all at once, and again when the answer is a second old.
type owners struct {
	*Service
	users []notify.Ref

	mu    sync.Mutex
	found map[notify.Ref]notify.Object
	at    time.Time
}

func (s *Service) ownersOf(page []*models.Delivery) *owners {
	users := map[notify.Ref]bool{}
	for _, d := range page {
		if sub := s.cached(d.Recipient.ID); sub != nil && sub.Owner.Kind == notify.KindUser {
			users[sub.Owner] = true
		}
	}
	return &owners{Service: s, users: slices.Collect(maps.Keys(users))}
}

func (o *owners) blocked(ctx context.Context, owner notify.Ref) (_ bool, err error) {
	if owner.Kind != notify.KindUser {
		return false, nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.at) > time.Second {
		if o.found, err = o.Directory.Expand(ctx, o.users...); err != nil {
			return false, err
		}
		o.at = time.Now()
	}
	return directory.Blocked(o.found[owner]), nil
}
