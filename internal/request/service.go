package request

import (
	"context"
	"fmt"
	"net/http"

	"github.com/docket-project/docket/internal/attachment"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Service does everything to requests. Each change is one transaction, which
// checks, changes the row, adds to the timeline and writes the outbox.
type Service struct {
	Store     *models.Store
	Directory *directory.Service
	Links     *link.Maker
	Types     Types
	Hooks     Hooks
	// Staff is the group that decides requests without a receiver. It may be zero.
	Staff notify.Ref
	// InvenioCommunityView gives [OfCommunity] the scope that it has in InvenioRDM.
	InvenioCommunityView bool
	// OnChange run in the transaction of each action, creation included. An
	// error refuses the action.
	OnChange []func(ctx context.Context, change Change) error
	// OnComment, unless it is nil, runs in the transaction of each of the [CommentSteps].
	OnComment func(ctx context.Context, change Change, comment *models.RequestEvent) error
	// Bucket takes the content of new files. If it is nil, the database does.
	Bucket attachment.Bucket
}

// Hooks asks the host.
type Hooks interface {
	// HasCheck reports whether the host wants to be asked before an accept.
	HasCheck(ctx context.Context, typ string) (bool, error)
	// Check returns a refusal if the host does not allow an accept.
	Check(ctx context.Context, request View, actor notify.Ref) error
	// HasEffect reports whether the host wants to be called after each outcome.
	HasEffect(ctx context.Context, typ string) (bool, error)
}

// Change is an action that was just taken.
type Change struct {
	Request *models.Request
	Type    *Type
	Action  string
	Actor   notify.Ref
}

// Target names a request and, unless it is 0, the revision that the caller saw.
type Target struct {
	ID       string
	Revision int
	// Substance, if it is the [View.Substance] of that revision, lets later ones pass that have the same.
	Substance string
}

// substanceOf changes with what a decision rests on. Claims, labels, approvals and passing checks leave it as it is.
func substanceOf(r *models.Request) string {
	state := fmt.Sprint(r.ContentRevision, r.Status, r.ChangesRequested, deadlineText(r.ExpiresAt))
	for _, check := range r.Checks {
		if check.Status == models.CheckFailure {
			state += "\n" + check.Name
		}
	}
	return secret.Hash(state)[:12]
}

// seen is a request with its type, as one caller stands to it.
type seen struct {
	*models.Request
	typ *Type
	who Identity
	Standing
}

func (s *Service) see(who Identity, r *models.Request) seen {
	t := s.Types.Of(r)
	return seen{r, t, who, who.StandingOn(t, r)}
}

// read returns a request that the caller may read.
func (s *Service) read(ctx context.Context, who Identity, id string) (seen, error) {
	r, err := s.Store.Request(ctx, id)
	if err != nil {
		return seen{}, err
	}
	return s.readable(who, r)
}

func (s *Service) readable(who Identity, r *models.Request) (seen, error) {
	request := s.see(who, r)
	if !request.MayRead() {
		return seen{}, fault.Forbidden("Permission denied: you may not read this request.")
	}
	return request, nil
}

// change runs work on a locked request that the caller may read, and returns it as changed.
func (s *Service) change(ctx context.Context, who Identity, target Target, work func(context.Context, seen) error) (changed *models.Request, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if changed, err = s.Store.LockRequest(ctx, target.ID); err != nil {
			return err
		}
		request, err := s.readable(who, changed)
		if err != nil {
			return err
		}
		if err := checkRevision(target.Revision, changed.Revision); err != nil && target.Substance != substanceOf(changed) {
			return err
		}
		return work(ctx, request)
	})
	return changed, err
}

func checkRevision(expected, actual int) error {
	if expected != 0 && expected != actual {
		return fault.New(http.StatusPreconditionFailed, "It has changed: you saw revision %d, and it is now at %d.", expected, actual)
	}
	return nil
}

// Get returns a request that the caller may read.
func (s *Service) Get(ctx context.Context, who Identity, id string) (*models.Request, error) {
	request, err := s.read(ctx, who, id)
	return request.Request, err
}

// CheckReader refuses a caller who may not read a request, or the request of an event.
func (s *Service) CheckReader(ctx context.Context, who Identity, ref notify.Ref) error {
	id := ref.ID
	if ref.Kind == notify.KindRequestEvent {
		event, err := s.Store.RequestEvent(ctx, "", id)
		if err != nil {
			return err
		}
		id = event.RequestID
	}
	request, err := s.read(ctx, who, id)
	if err == nil && ref.Kind == notify.KindRequestEvent {
		_, err = s.event(ctx, request, ref.ID)
	}
	return err
}

// save stores a new revision of a request. [Service.tell] must follow.
func (s *Service) save(ctx context.Context, r *models.Request) error {
	r.Revision++
	r.UpdatedAt = s.Store.Now()
	r.LastActivityAt = r.UpdatedAt
	return s.store(ctx, r)
}

func (s *Service) store(ctx context.Context, r *models.Request) error {
	r.DueAt = s.dueAt(r)
	return s.Store.SaveRequest(ctx, r, s.Types.Of(r).Grants(r))
}
