package notification

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	resolverCalls   = 8
	resolverTimeout = 15 * time.Second
	// briefTimeout is how long a call of the API waits for a resolver.
	briefTimeout = time.Second
)

// outsideResolver is the host's resolver, or an extension's. It may hang, so it
// has a pace, and only work that needs it waits for it.
type outsideResolver struct {
	notify.Resolver
	kind string
	// The API has a pace of its own, since its impatience says nothing to the workers.
	pace, briefPace *destination.Pace
}

// AddResolver has a resolver take the directory's place for a kind of entity.
func (s *Service) AddResolver(kind string, r notify.Resolver) {
	s.Resolvers[kind] = &outsideResolver{r, kind, destination.NewPace(resolverCalls), destination.NewPace(4 * resolverCalls)}
}

func (r *outsideResolver) Resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	return r.resolve(ctx, ref, r.pace, resolverTimeout)
}

func (r *outsideResolver) resolve(ctx context.Context, ref notify.Ref, pace *destination.Pace, timeout time.Duration) (notify.Object, error) {
	if models.InTx(ctx) { // an extension's resolver need not use the guarded client, which would refuse
		return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: "A resolver cannot be asked inside a transaction."}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	slow := &notify.Failure{Cause: notify.CauseTimeout, Detail: fmt.Sprintf("The resolver for the kind %s does not answer in time.", r.kind)}
	if !pace.Enter(ctx) {
		return nil, slow
	}
	defer pace.Leave()
	entity, err := r.Resolver.Resolve(ctx, ref)
	if pace.Note(ctx.Err() == nil); err != nil && ctx.Err() != nil {
		return nil, slow
	}
	// A bare network error would be taken for the database's.
	if _, network := errors.AsType[net.Error](err); network || models.Unavailable(err) {
		err = &notify.Failure{Cause: notify.CauseConnection, Detail: fmt.Sprintf("The resolver for the kind %s failed: %v", r.kind, err)}
	}
	return entity, err
}

// briefResolver serves a call of the API. If the resolver is slow or down, it
// takes the reference on trust, and the notification's workflow asks again.
type briefResolver struct {
	*outsideResolver
	trusted *bool
}

func (r briefResolver) Resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	entity, err := models.Outside(ctx, "resolve "+ref.String(), func(ctx context.Context) (notify.Object, error) {
		return r.resolve(ctx, ref, r.briefPace, briefTimeout)
	})
	// A conflict says that one transaction has made enough such calls.
	if _, down := errors.AsType[*notify.Failure](err); down || fault.Status(err) == http.StatusConflict {
		if r.trusted != nil {
			*r.trusted = true
		}
		return notify.Object{}, nil
	}
	return entity, err
}
