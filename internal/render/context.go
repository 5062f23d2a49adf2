package render

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/notify"
)

// parties are the entities of a request.
var parties = []string{"created_by", "receiver", "topic"}

// with returns a copy of an object in which a path has a value. It shares all that is off the path.
func with(object notify.Object, path string, value any) notify.Object {
	key, rest, deeper := strings.Cut(path, ".")
	if deeper {
		inner, _ := object[key].(notify.Object)
		value = with(inner, rest, value)
	}
	changed := make(notify.Object, len(object)+1)
	maps.Copy(changed, object)
	changed[key] = value
	return changed
}

// entityPaths lists the places in a context that hold an expanded entity.
func entityPaths(context notify.Object) []string {
	paths := append(slices.Collect(maps.Keys(context)), "request_event.created_by")
	for _, party := range parties {
		paths = append(paths, "request."+party)
	}
	return slices.DeleteFunc(paths, func(path string) bool { return notify.Text(context, path+".entity_kind") == "" })
}

// completed returns a copy of the notification's context, with what InvenioRDM's templates take for granted.
func completed(vars notify.Object) notify.Object {
	given, _ := notify.Lookup(vars, "notification.context").(notify.Object)
	context := notify.Object{}
	maps.Copy(context, given)
	page := notify.Text(context, "request.links.self_html")
	for _, path := range entityPaths(context) {
		if entity, is := notify.Lookup(context, path).(notify.Object); is {
			context = with(context, path, completedEntity(entity, cmp.Or(page, notify.Text(vars, "config.SITE_UI_URL"))))
		}
	}
	// They print message as the words of whoever acted. A notification that an earlier release stored has the creator's there.
	if action := context["action"]; action != nil && action != "submit" && context["performer"] != nil {
		delete(context, "message")
	}
	if comment := notify.Text(context, "comment"); comment != "" && notify.Text(context, "message") == "" && context["request"] != nil {
		context["message"] = comment
	}
	var defaults notify.Object
	switch typ := notify.Text(vars, "notification.type"); {
	case typ == "guest-access-request.accept" && page != "": // the host posts the secret link there
		defaults = notify.Object{"access_url": page}
	case strings.HasPrefix(typ, "repository-release."):
		defaults = notify.Object{"draft": nil, "warnings": []any{}}
	case typ == "new-endorsement":
		defaults = notify.Object{
			"record_title": notify.Text(context, "record.display_name"), "record_url": notify.Text(context, "record.links.self_html"),
			"actor_name": notify.Text(context, "actor.display_name"), "endorsement_url": notify.Text(context, "result_url"),
		}
	}
	for key, value := range defaults {
		if context[key] == nil {
			context[key] = value
		}
	}
	return context
}

// completedEntity makes up for what the host did not send, or the recipient may not
// see. elsewhere is the page that stands in for the entity's own.
func completedEntity(entity notify.Object, elsewhere string) notify.Object {
	kind, name := notify.Text(entity, "entity_kind"), notify.Text(entity, "display_name")
	if kind == notify.KindRequest || kind == notify.KindRequestEvent {
		return entity
	}
	entity = maps.Clone(entity)
	defaults := notify.Object{
		"profile":  jinja.Absent("profile", notify.Object{"full_name": name}),
		"metadata": jinja.Absent("metadata", notify.Object{"title": name}),
		"links":    jinja.Absent("links", notify.Object{"self_html": elsewhere, "record_html": elsewhere}),
	}
	switch kind {
	case notify.KindUser:
		defaults["email"] = ""
		if entity["profile"] != nil && notify.Text(entity, "username") == "" && notify.Text(entity, "profile.full_name") == "" {
			entity = with(entity, "profile.full_name", name)
		}
	case notify.KindCommunity:
		defaults["slug"] = entity["id"]
	case notify.KindRecord:
		defaults["is_published"] = entity["is_draft"] != true
		if entity["links"] != nil && notify.Text(entity, "links.record_html") == "" {
			entity = with(entity, "links.record_html", cmp.Or(notify.Text(entity, "links.self_html"), elsewhere))
		}
	}
	for key, value := range defaults {
		if entity[key] == nil {
			entity[key] = value
		}
	}
	return entity
}

// isText reports whether a value is a title, a name or something else that a user typed as plain text.
func isText(context notify.Object, value string) bool {
	at := func(path string) bool { return notify.Text(context, path) == value }
	payload, _ := notify.Lookup(context, "request.payload").(notify.Object)
	switch {
	case at("comment") || at("request_event.payload.content"):
		return false
	case at("request.title"):
		return true
	case at("message") || at("request.description") && context["role"] != nil: // these may come from an editor
		return !richtext.IsHTML(value) && !entity.MatchString(value)
	case at("request.description") || slices.Contains(slices.Collect(maps.Values(payload)), any(value)):
		return true
	}
	return slices.ContainsFunc(entityPaths(context), func(path string) bool {
		return at(path+".metadata.title") || at(path+".display_name") || at(path+".username") || at(path+".profile.affiliations")
	})
}
