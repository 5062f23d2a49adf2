package pass

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// patience is how long an event that pass-core does not have is waited for.
const patience = time.Hour

// Planning reads an [Unread] notification's event from pass-core, which gives it
// its real type and context, and leaves the rest to the next source. While
// pass-core fails, the notification stays pending with the reason.
type Planning struct {
	Service *Service
	Next    planning.Source
}

// Prepare implements [planning.Source].
func (p Planning) Prepare(ctx context.Context, job planning.Job, rows []*models.Notification) (planning.Expand, error) {
	next, err := p.Next.Prepare(ctx, job, rows)
	return func(ctx context.Context, n *models.Notification, emit func(models.Delivery) error) error {
		if n.Type != Unread {
			return next(ctx, n, emit)
		}
		if !job.Outside {
			return planning.ErrApart
		}
		remark, err := p.Service.complete(ctx, n)
		if err == nil && n.Type != Unread {
			err = next(ctx, n, emit)
		} else {
			n.Reason = ""
		}
		n.Reason = cmp.Or(n.Reason, remark)
		return err
	}, err
}

func hopeless(format string, args ...any) error {
	return &planning.Hopeless{Err: fmt.Errorf(format, args...)}
}

// complete turns an [Unread] notification into the one that its event calls for.
// The remark is for whoever asks what became of it.
func (s *Service) complete(ctx context.Context, n *models.Notification) (remark string, err error) {
	var unread unreadContext
	if err := input.JSON([]byte(n.Context), &unread); err != nil || unread.Problem != "" {
		return "", &planning.Hopeless{Err: cmp.Or(err, errors.New(unread.Problem))}
	}
	e, err := s.fetch(ctx, n.EventID)
	if errors.Is(err, errAbsent) && s.Store.Now().Sub(n.CreatedAt) > patience {
		return "", hopeless("%w, an hour after its message came", err)
	} else if err != nil {
		return "", err
	}
	if problem := s.Bases.refusal(e.Link); problem != "" {
		remark, e.Link = "the event's link was left out: "+problem, ""
	}
	whole := *n
	whole.Type, whole.ResourceID, whole.Reason, whole.Context = e.typ, e.submissionID, "", input.Encode(e.context())
	if e.performer.ref.Kind == notify.KindEmail {
		whole.Actor = e.performer.ref
	}
	var posted *models.Notification
	err = s.Store.Tx(ctx, func(ctx context.Context) (err error) {
		if _, err = s.Store.LockNotification(ctx, n.ID); err != nil {
			return err
		}
		if posted, err = s.Store.LockNotification(ctx, idOfWhole(&whole)); err != nil || posted != nil {
			return cmp.Or(err, s.Store.DeletePrivateLink(ctx, n.ID))
		}
		if err := s.addressInvitation(ctx, n.ID, e); err != nil {
			return err
		}
		return s.Store.ReplaceNotification(ctx, &whole)
	})
	switch {
	case err != nil:
		return "", err
	case posted != nil:
		return "this event was also posted whole, and is the notification " + posted.ID, nil
	}
	*n = whole
	return remark, nil
}

// addressInvitation reserves a message's approval link for the submitter, or deletes it if the event is no invitation.
func (s *Service) addressInvitation(ctx context.Context, id string, e fetched) error {
	if e.typ != ApprovalInvite {
		return s.Store.DeletePrivateLink(ctx, id)
	}
	stored, err := s.Store.PrivateLink(ctx, id)
	switch {
	case err != nil, stored.Sealed == "" && e.hasAccount:
		return err
	case stored.Sealed == "":
		return hopeless("the invitation came without its approval-link, so the submitter could not act on it; send the message again with the link")
	}
	link, err := s.Keys.Open(stored.Sealed)
	if err != nil {
		return hopeless("the approval link cannot be decrypted; send the message again: %w", err)
	}
	if problem := s.Bases.refusal(link); problem != "" {
		return hopeless("the approval link was refused: %s", problem)
	}
	stored.Recipient = e.submitter
	return s.Store.PutPrivateLink(ctx, stored)
}
