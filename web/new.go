package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// purposes say what the built-in types are for.
var purposes = map[string]string{
	"community-submission":         mark("Have a community review your draft and publish it."),
	"community-inclusion":          mark("Add your published record to a community."),
	"user-access-request":          mark("Ask a record's owners to let you see or edit it."),
	"record-deletion":              mark("Ask the site's staff to delete your record."),
	"file-modification":            mark("Ask to change the files of your published record."),
	"quota-increase":               mark("Ask for more storage for your record."),
	"community-invitation":         mark("Invite a person or group to your community."),
	"community-membership-request": mark("Ask to join a community."),
	"subcommunity":                 mark("Ask for your community to become part of another."),
	"subcommunity-invitation":      mark("Invite another community to become part of yours."),
	"user-moderation":              mark("Have the site's staff approve or block an account."),
	"ownership-transfer":           mark("Hand your record over to someone else."),
	"record-claim":                 mark("Claim a record as your own work."),
	"submission-approval":          mark("Ask someone to approve a submission that you prepared for them."),
	"endorsement-request":          mark("Ask a review service to review or endorse your record."),
}

// purposeOf says what a type is for or, of a site's own, whom it goes to.
func (v *visit) purposeOf(t *request.Type) string {
	if purpose := purposes[t.ID]; purpose != "" {
		return v.t(purpose)
	}
	var receivers []string
	for _, kind := range t.Receiver {
		if kind == request.KindNone || t.OnlyStaffReceive() {
			receivers = append(receivers, v.t("The site's staff"))
		} else {
			receivers = append(receivers, v.kindName(kind))
		}
	}
	return v.t("Goes to: %(receivers)s", "receivers", strings.Join(slices.Compact(receivers), ", "))
}

// typesPage offers the types for which the caller has what it takes.
func (v *visit) typesPage(who request.Identity, options []choice) error {
	type tile struct{ ID, Name, Purpose string }
	var tiles []tile
	for _, t := range v.Requests.Types {
		if v.canAsk(who, t, options) {
			tiles = append(tiles, tile{t.ID, v.typeName(t.ID), v.purposeOf(t)})
		}
	}
	alphabet := v.alphabet()
	slices.SortFunc(tiles, func(a, b tile) int {
		return cmp.Or(alphabet.CompareString(a.Name, b.Name), strings.Compare(a.ID, b.ID))
	})
	return v.render("new-type", vars{"types": tiles})
}

func (v *visit) newPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	options, err := v.suggestions(who)
	if err != nil {
		return err
	}
	if v.field("type") == "" {
		return v.typesPage(who, options)
	}
	t, err := v.Requests.Types.Named(v.field("type"))
	if err != nil {
		return err
	}
	pickers, err := v.pickers(who, t, options)
	if err != nil {
		return err
	}
	fields := fieldsOf(t)
	for i := range fields {
		f := &fields[i]
		f.Value = v.field("payload." + f.Key)
		if f.Value != "" && f.Options != nil && !slices.ContainsFunc(f.Options, func(c choice) bool { return c.Value == f.Value }) {
			f.Options = append(f.Options, choice{Label: f.Value, Value: f.Value}) // a link may name another
		}
	}
	if t.ID == coar.RequestType {
		if err := v.fitToServices(pickers, fields); err != nil {
			return err
		}
	}
	return v.render("new", vars{"type": t, "purpose": v.purposeOf(t), "fields": fields, "pickers": pickers})
}

func (v *visit) create() error {
	t, err := v.Requests.Types.Named(v.field("type"))
	if err != nil {
		return err
	}
	in := request.New{Type: t.ID, Title: v.field("title"), Description: v.field("description"), Payload: notify.Object{}, Submit: v.field("draft") == ""}
	for i, side := range []*notify.Ref{&in.CreatedBy, &in.Topic, &in.Receiver} {
		if *side, err = v.picked([]string{"creator", "topic", "receiver"}[i]); err != nil {
			return err
		}
	}
	for _, f := range fieldsOf(t) {
		text := v.field("payload." + f.Key)
		if text == "" {
			continue
		}
		if in.Payload[f.Key], err = f.read(text); err != nil {
			return err
		}
	}
	who, err := v.who()
	if err != nil {
		return err
	}
	r, err := v.Requests.Create(v.ctx, who, in)
	if err != nil {
		return err
	}
	if r.Status == models.StatusCreated {
		return v.finish(nil, "/requests/"+r.ID, "drafted")
	}
	return v.finish(nil, "/requests/"+r.ID, "created")
}
