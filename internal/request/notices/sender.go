package notices

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// Allow implements [notification.Gate]. A caller sends nothing that they may not see themselves.
func (s Source) Allow(ctx context.Context, caller auth.Caller, n *notify.Notification) error {
	mentioned := mentionedIn(n.Context)
	if slices.ContainsFunc(mentioned, isPartOfRequest) && !caller.Has(auth.ScopeRequests) {
		return fault.Forbidden("Permission denied: a notification about a request also needs the scope %s.", auth.ScopeRequests)
	}
	if caller.IsSystem() {
		return nil
	}
	who, err := s.Requests.Identify(ctx, caller)
	if err != nil {
		return err
	}
	v, err := s.Requests.ViewerOf(ctx, who, nil, mentioned...)
	for i := 0; i < len(mentioned) && err == nil; i++ {
		switch ref := mentioned[i]; {
		case isPartOfRequest(ref):
			err = s.Requests.CheckReader(ctx, who, ref)
		case !v.Sees(ref):
			err = fault.Forbidden("Permission denied: the %s %.80q is restricted.", ref.Kind, ref.ID)
		}
	}
	return err
}

// mentionedIn returns the entities in a context. If a host's resolver was down,
// those under their kinds' own keys may not be expanded yet.
func mentionedIn(context notify.Object) (refs []notify.Ref) {
	mapEntities(context, func(ref notify.Ref, entity notify.Object) notify.Object {
		refs = append(refs, ref)
		return entity
	})
	for _, kind := range []string{notify.KindRequest, notify.KindRequestEvent, notify.KindRecord, notify.KindCommunity} {
		if id := notify.IDOf(context[kind]); id != "" {
			refs = append(refs, notify.NewRef(kind, id))
		} else if ref, is := notify.RefOf(context[kind]); is {
			refs = append(refs, ref)
		}
	}
	return distinct(refs)
}
