package request

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"html"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Entities are expanded entities by reference.
type Entities map[notify.Ref]notify.Object

// publicFields is what a reader of a request may learn of each kind of entity.
var publicFields = map[string][]string{
	notify.KindUser:       {"username", "email", "profile.full_name", "profile.affiliations", "links.avatar", "links.self", "links.records_html", "blocked_at", "verified_at", "confirmed_at"},
	notify.KindCommunity:  {"slug", "metadata.title", "metadata.description", "metadata.type", "access.visibility", "access.review_policy", "links.logo", "links.self_html"},
	notify.KindRecord:     {"version", "metadata.title", "access.record", "links.self_html"},
	notify.KindSubmission: {"metadata.title", "links.self_html"},
	notify.KindGroup:      {"name"},
	notify.KindActor:      {"name"},
	notify.KindEmail:      {"email"},
}

// public returns the fields of an entity that the viewer may learn.
func (v Viewer) public(e Entities, ref notify.Ref) notify.Object {
	entity := v.Entity(ref, e[ref])
	if entity == nil {
		return nil
	}
	shown := notify.Object{}
	if ref.Kind == notify.KindUser {
		shown = notify.Object{
			"username": nil, "email": nil, "profile": notify.Object{"full_name": "", "affiliations": ""},
			"active":          !directory.IsGhost(entity) && !directory.Blocked(notify.Object{"active": entity["active"]}),
			"is_current_user": ref == v.who.Ref, "blocked_at": nil, "verified_at": nil, "confirmed_at": nil,
		}
	}
	picture := map[string]string{notify.KindUser: "links.avatar", notify.KindEmail: "links.avatar", notify.KindCommunity: "links.logo"}[ref.Kind]
	if picture != "" {
		notify.Set(shown, picture, monogram(directory.NameOf(entity)))
	}
	for _, path := range append([]string{"id", "entity_kind", "display_name", "is_ghost"}, publicFields[ref.Kind]...) {
		value := notify.Lookup(entity, path)
		if _, isText := value.(string); isText || value != nil && slices.Contains(notTexts, path) {
			notify.Set(shown, path, value)
		}
	}
	fillNames(ref, shown)
	return shown
}

// notTexts are the public fields that need not be text. Any other that is not is
// left out, since InvenioRDM's UI breaks on an object where it prints a name.
var notTexts = []string{"is_ghost", "blocked_at", "verified_at", "confirmed_at", "version", "metadata.type"}

// fillNames gives an entity the fields that InvenioRDM's UI reads without looking whether they are there.
func fillNames(ref notify.Ref, shown notify.Object) {
	name := directory.NameOf(shown)
	fill := func(path, value string) {
		if notify.Text(shown, path) == "" {
			notify.Set(shown, path, value)
		}
	}
	switch ref.Kind {
	case notify.KindUser:
		if shown["username"] == nil || shown["username"] == "" {
			fill("profile.full_name", name)
		}
	case notify.KindGroup:
		fill("name", name)
	case notify.KindCommunity:
		fill("slug", ref.ID) // the UI links to it, and InvenioRDM finds a community by either
	}
	if directory.IsGhost(shown) || slices.Contains(publicFields[ref.Kind], "metadata.title") {
		fill("metadata.title", name)
	}
}

func (v Viewer) publicList(e Entities, refs []notify.Ref) []notify.Object {
	shown := make([]notify.Object, len(refs))
	for i, ref := range refs {
		shown[i] = v.public(e, ref)
	}
	return shown
}

// monogram is a picture for those who have none, since InvenioRDM's UI needs one.
func monogram(name string) string {
	letter := strings.ToUpper(string([]rune(cmp.Or(name, "?"))[0]))
	svg := fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 40"><rect width="40" height="40" fill="hsl(%d,40%%,40%%)"/>`+
		`<text x="20" y="27" font-family="sans-serif" font-size="20" text-anchor="middle" fill="#fff">%s</text></svg>`,
		crc32.ChecksumIEEE([]byte(name))%360, html.EscapeString(letter))
	return "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(svg))
}

// expand returns a request as templates and rules see it, with whole entities
// in place of its references.
func (s *Service) expand(ctx context.Context, r *models.Request) (notify.Object, error) {
	entities, err := s.Directory.Expand(ctx, r.Creator, r.Receiver, r.Topic)
	if err != nil {
		return nil, err
	}
	object, err := input.Object(input.Encode(s.PlainView(r)))
	if err != nil {
		return nil, err
	}
	if !r.Topic.IsZero() {
		entities[r.Topic] = withFormerTitle(r, entities[r.Topic])
	}
	for key, ref := range map[string]notify.Ref{"created_by": r.Creator, "receiver": r.Receiver, "topic": r.Topic} {
		if !ref.IsZero() {
			object[key] = entities[ref]
		}
	}
	delete(object, "permissions")
	object["type_name"] = s.Types.Of(r).Name
	return directory.Label(notify.Ref{Kind: notify.KindRequest, ID: r.ID}, object), nil
}

// Resolve implements [notify.Resolver] for requests and their events.
func (s *Service) Resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	object, err := s.resolve(ctx, ref)
	if fault.IsNotFound(err) {
		return nil, notify.ErrUnknown
	}
	return object, err
}

func (s *Service) resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	if ref.Kind == notify.KindRequest {
		r, err := s.Store.Request(ctx, ref.ID)
		if err != nil {
			return nil, err
		}
		return s.expand(ctx, r)
	}
	event, err := s.Store.RequestEvent(ctx, "", ref.ID)
	if err != nil {
		return nil, err
	}
	authors, err := s.Directory.Expand(ctx, event.Creator)
	if err != nil {
		return nil, err
	}
	object, err := input.Object(input.Encode(s.eventView(s.Viewer(systemIdentity, nil, nil), event, nil)))
	if err != nil {
		return nil, err
	}
	delete(object, "permissions")
	object["created_by"] = authors[event.Creator]
	return directory.Label(ref, object), nil
}
