package notices

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Occasions that are no action's name.
const commented, replied = "(comment)", "(reply)"

// concerned yields the sides and the followers of a request that should hear of an occasion.
type concerned struct {
	requests *request.Service
	occasion string
}

func (s Source) concerned(occasion string) Readers { return Readers{concerned{s.Requests, occasion}} }

// told says who hears of an occasion.
type told struct {
	creator, receiver bool
	// assignees hear in place of the whole receiving side, if there are any. So do those of it who took part.
	assignees bool
	// followers chose to follow or are assigned, and owners follow as the record's.
	followers, owners bool
}

// whoIsTold is the rule: news goes to the side that did not make it.
func whoIsTold(t *request.Type, occasion string, performer request.Party, waitingOn request.Party) told {
	switch occasion {
	case request.Submit, request.Invite:
		return told{receiver: true}
	case request.Remind:
		return told{creator: waitingOn == request.ByCreator, receiver: waitingOn != request.ByCreator, assignees: waitingOn != request.ByCreator}
	case request.Accept, request.Decline:
		return told{creator: true, followers: true, owners: true}
	case request.Expire:
		return told{creator: true, receiver: t.Joins != "", followers: true, owners: true}
	case commented:
		return told{creator: true, receiver: true, assignees: true, followers: true, owners: true}
	case replied:
		return told{assignees: true, followers: true}
	}
	if t.IsApproval(occasion) { // it calls for another decider
		return told{receiver: true}
	}
	return told{
		creator: performer != request.ByCreator, receiver: performer != request.ByReceiver,
		assignees: t.Actions[occasion].WaitsOn == request.ByReceiver, followers: true, owners: true,
	}
}

func (g concerned) Recipients(ctx context.Context, d notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	r := requestIn(n)
	refs, err := g.refs(ctx, d, n, r)
	if err != nil {
		return func(yield func(notify.Recipient, error) bool) { yield(notify.Recipient{}, err) }
	}
	t := g.requests.Types.Of(r)
	return func(yield func(notify.Recipient, error) bool) {
		for recipient, err := range (notify.Fixed{Refs: refs, Roles: t.Roles}).Recipients(ctx, d, n) {
			cannotApprove := err == nil && t.IsApproval(g.occasion) && recipient.Ref == r.Creator
			if !cannotApprove && !yield(recipient, err) {
				return
			}
		}
	}
}

// requestIn returns the parties of the request in a notification's context.
func requestIn(n *notify.Notification) *models.Request {
	about, _ := n.Context["request"].(notify.Object)
	r := &models.Request{ID: notify.Text(about, "id"), Type: notify.Text(about, "type"), Status: notify.Text(about, "status")}
	r.Creator, _ = notify.RefOf(about["created_by"])
	r.Receiver, _ = notify.RefOf(about["receiver"])
	r.Topic, _ = notify.RefOf(about["topic"])
	assignees, _ := about["assignees"].([]any)
	for _, value := range assignees {
		if ref, is := notify.RefOf(value); is {
			r.Assignees = append(r.Assignees, ref)
		}
	}
	return r
}

func (g concerned) refs(ctx context.Context, d notify.Directory, n *notify.Notification, r *models.Request) (refs []notify.Ref, err error) {
	t := g.requests.Types.Of(r)
	// Several actions may share a notification type.
	occasion := cmp.Or(notify.Text(n.Context, "action"), g.occasion)
	performer := request.Party(notify.Text(n.Context, "performer"))
	to := whoIsTold(t, occasion, performer, request.Party(notify.Text(n.Context, "request.waiting_on")))
	if performer == "" && occasion != commented && occasion != replied {
		to.followers = false // the host sent this itself, and may have added a secret link for the creator
	}
	if to.creator {
		refs = append(refs, r.Creator)
	}
	if to.creator && t.TopicMembersAct {
		refs = append(refs, r.Topic)
	}
	switch {
	case to.assignees && len(r.Assignees) > 0:
		refs = append(refs, r.Assignees...)
		if occasion != commented && occasion != replied { // these have their participants anyway
			deciders, err := g.decidersWhoTookPart(ctx, d, r)
			if refs = append(refs, deciders...); err != nil {
				return nil, err
			}
		}
	case to.receiver:
		refs = append(refs, cmp.Or(r.Receiver, g.requests.Staff))
	}
	if to.followers {
		chosen, owners, err := g.requests.Followers(ctx, r)
		if err != nil {
			return nil, err
		}
		if refs = slices.Concat(refs, chosen, r.Assignees); to.owners {
			refs = append(refs, slices.DeleteFunc(owners, func(owner notify.Ref) bool { return owner == r.Creator })...)
		}
	}
	return slices.DeleteFunc(refs, notify.Ref.IsZero), nil
}

func (g concerned) decidersWhoTookPart(ctx context.Context, d notify.Directory, r *models.Request) ([]notify.Ref, error) {
	authors, err := d.Participants(ctx, r.ID, "")
	if err != nil {
		return nil, err
	}
	identities, err := g.requests.IdentifyAll(ctx, authors, []notify.Ref{r.Receiver})
	t := g.requests.Types.Of(r)
	return slices.DeleteFunc(authors, func(author notify.Ref) bool { return !identities[author].StandingOn(t, r).AsReceiver }), err
}
