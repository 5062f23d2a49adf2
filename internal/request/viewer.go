package request

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Viewer answers "may this person see this, now?" for the API, the pages, mail
// and webhooks. MayRead answers for its request, and Sees and SeesAddress for
// the entities that are shown with it.
type Viewer struct {
	seen
	access models.Accesses
	staff  notify.Ref
}

// Viewer returns how someone sees a request or, if r is nil, entities by
// themselves. access must cover the request's topic and whatever is asked about.
func (s *Service) Viewer(who Identity, r *models.Request, access models.Accesses) Viewer {
	if r == nil {
		return Viewer{seen{Request: &models.Request{}, typ: &Type{}, who: who}, access, s.Staff}
	}
	return Viewer{s.see(who, r), access, s.Staff}
}

// ViewerOf is [Service.Viewer] with the access of the request's topic and of refs, as it is now.
func (s *Service) ViewerOf(ctx context.Context, who Identity, r *models.Request, refs ...notify.Ref) (Viewer, error) {
	if r != nil {
		refs = append(slices.Clip(refs), r.Topic)
	}
	access, err := s.accessFor(ctx, who, refs)
	return s.Viewer(who, r, access), err
}

// accessFor makes no query where the answer cannot matter.
func (s *Service) accessFor(ctx context.Context, who Identity, refs []notify.Ref) (models.Accesses, error) {
	if who.SeesAll() || !slices.ContainsFunc(refs, func(ref notify.Ref) bool { return !ref.IsZero() }) {
		return nil, nil
	}
	return s.Store.Accesses(ctx, refs...)
}

// curators are those who see a community's queue and its restricted records.
var curators = &Type{Roles: directory.Roles[:3]}

// Sees reports whether the viewer may learn more of an entity than its id.
func (v Viewer) Sees(ref notify.Ref) bool {
	access := v.access[ref]
	if !access.Restricted || v.who.SeesAll() || v.who.within[ref] || v.who.provides(curators.needs(access.Communities...)) {
		return true
	}
	// Whoever brings something of their own to others shows it to them.
	brought := ref == v.Creator || ref == v.Topic && slices.Contains(access.Owners, v.Creator)
	if brought && (v.AsReceiver || v.AsReviewer) {
		return true
	}
	chosenByHost := v.AsReceiver && (v.Exempt || v.Creator == notify.System)
	granted := v.AsCreator && v.typ.AsksForAccess && v.Status == models.StatusAccepted
	return ref == v.Topic && (chosenByHost || granted)
}

// SeesAddress reports whether the viewer may learn a user's or a guest's mail address.
func (v Viewer) SeesAddress(ref notify.Ref) bool {
	guest := ref.Kind == notify.KindEmail
	switch {
	case v.who.SeesAll() || ref == v.who.Ref || v.access[ref].PublicAddress:
		return true
	case ref == v.Creator && (guest || v.typ.AsksForAccess):
		return v.AsReceiver && (v.Exempt || v.typ.mayReceive(v.Request, v.who, v.access[v.Topic].Communities, v.staff))
	}
	return guest && (ref == v.Receiver || ref.ID == v.Invited) && v.AsCreator
}

// Hides reports whether anything of an entity is kept from the viewer.
func (v Viewer) Hides(ref notify.Ref) bool {
	if ref.Kind == notify.KindUser || ref.Kind == notify.KindEmail {
		return !v.SeesAddress(ref)
	}
	return !v.Sees(ref)
}

// hiddenGuest stands for a guest whose address is kept from the viewer.
var hiddenGuest = notify.Ref{Kind: notify.KindEmail, ID: "hidden"}

// Ref returns a reference as the viewer may see it. A guest's is their address.
func (v Viewer) Ref(ref notify.Ref) notify.Ref {
	if ref.Kind == notify.KindEmail && !v.SeesAddress(ref) {
		return hiddenGuest
	}
	return ref
}

// Entity returns an expanded entity as the viewer may see it, and leaves the given one as it is.
func (v Viewer) Entity(ref notify.Ref, entity notify.Object) notify.Object {
	switch {
	case entity == nil || !v.Hides(ref):
		return entity
	case ref.Kind == notify.KindEmail:
		return directory.Label(hiddenGuest, notify.Object{"name": "A guest"})
	case ref.Kind == notify.KindUser:
		entity = maps.Clone(entity)
		delete(entity, "email")
		delete(entity, "email_hidden")
		return entity
	case directory.IsGhost(entity):
		return directory.Ghost(ref)
	}
	access := notify.Object{"visibility": "restricted"}
	if ref.Kind == notify.KindRecord {
		access = notify.Object{"record": "restricted"}
	}
	return directory.Label(ref, notify.Object{"metadata": notify.Object{"title": HiddenName(ref)}, "access": access})
}

// HiddenName stands for the name of a restricted entity.
func HiddenName(ref notify.Ref) string { return "Restricted " + ref.Kind }

// ShownTitle returns the request's title, unless it quotes a topic that the viewer may not see.
func (v Viewer) ShownTitle() string {
	if !v.OwnTitle && !v.Sees(v.Topic) {
		return HiddenName(v.Topic)
	}
	return v.Title
}

// ShownPayload returns a request's payload without a guest's hidden address.
func (v Viewer) ShownPayload(payload notify.Object) notify.Object {
	if v.Ref(v.Creator) == hiddenGuest && payload["email"] != nil {
		payload = maps.Clone(payload)
		delete(payload, "email")
	}
	return payload
}

// Content returns the HTML of a timeline event. The log of an edit may quote the topic's title.
func (v Viewer) Content(e *models.RequestEvent) string {
	if slices.Contains(e.Payload.Fields, fieldTitle) && !v.Sees(v.Topic) {
		return ""
	}
	return richtext.Stored(e.Payload.Content)
}

// Document returns a request's JSON, as a notification or an event keeps it from
// an earlier time, with the title, guests and payload that the viewer may see.
// It leaves expanded entities to [Viewer.Entity].
func (v Viewer) Document(kept notify.Object) notify.Object {
	shown := maps.Clone(kept)
	if topic, _ := notify.RefOf(kept["topic"]); !v.Sees(topic) || !v.Sees(v.Topic) {
		if shown["title"] = HiddenName(cmp.Or(topic, v.Topic)); kept["id"] == v.ID {
			shown["title"] = v.ShownTitle()
		}
	}
	for _, key := range []string{"created_by", "receiver"} {
		party, _ := kept[key].(notify.Object)
		if ref, _ := notify.RefOf(party); len(party) == 1 {
			shown[key] = v.Ref(ref).Object()
		}
	}
	if payload, ok := kept["payload"].(notify.Object); ok {
		shown["payload"] = v.ShownPayload(payload)
	}
	return shown
}
