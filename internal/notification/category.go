package notification

import (
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/notify"
)

// A category is a group of notification types that people turn on or off together.
// A choice for one holds for the types that join it later.
const (
	CategoryRequests  = "requests"
	CategoryAssigned  = "assigned"
	CategoryReminders = "reminders"
	CategoryChanges   = "changes"
	CategoryDecisions = "decisions"
	CategoryClosed    = "closed"
	CategoryComments  = "comments"
	CategoryMentions  = "mentions"
	CategoryRecords   = "records"
	CategoryOther     = "other"
)

// Categories lists them in the order in which people are shown them.
var Categories = []string{
	CategoryRequests, CategoryAssigned, CategoryReminders, CategoryChanges, CategoryDecisions,
	CategoryClosed, CategoryComments, CategoryMentions, CategoryRecords, CategoryOther,
}

// categoryByName places a type by its whole name, or else by its first part, or else by its last.
var categoryByName = map[string]string{
	"SUBMISSION_APPROVAL_REQUESTED": CategoryRequests, "SUBMISSION_APPROVAL_INVITE": CategoryRequests, "SUBMISSION_CHANGES_REQUESTED": CategoryChanges,
	"SUBMISSION_SUBMISSION_SUCCESS": CategoryDecisions, "SUBMISSION_SUBMISSION_CANCELLED": CategoryClosed,
	"new-endorsement": CategoryRecords, "endorsement-update": CategoryRecords,

	"comment-request-event.": CategoryComments, "request-mention.": CategoryMentions, "grant-user-access.": CategoryRecords, "repository-release.": CategoryRecords,

	".submit": CategoryRequests, ".invite": CategoryRequests, ".resubmit": CategoryRequests, ".assign": CategoryAssigned,
	".remind": CategoryReminders, ".request-changes": CategoryChanges, ".accept": CategoryDecisions, ".decline": CategoryDecisions,
	".approve": CategoryDecisions, ".cancel": CategoryClosed, ".expire": CategoryClosed,
}

// CategoryOf returns the category that a type was declared with, or that follows from its name.
// A request's type may rename its notifications, so the templates that they fall back on count too.
func (s *Service) CategoryOf(typ string) string {
	if declared := s.categories[typ]; declared != "" {
		return declared
	}
	for _, name := range s.TemplateNames(typ) {
		first, _, _ := strings.Cut(name, ".")
		for _, key := range []string{name, first + ".", name[max(strings.LastIndex(name, "."), 0):]} {
			if category := categoryByName[key]; category != "" {
				return category
			}
		}
	}
	return CategoryOther
}

// withCategory returns a recipient whose choices for a type include those for its category.
// That puts a category's rank below the type's, and above that of "*".
func (s *Service) withCategory(r notify.Recipient, typ string) notify.Recipient {
	chosen, _ := notify.Lookup(r.Data, choices).(notify.Object)
	categories, _ := chosen["categories"].(notify.Object)
	if len(categories) == 0 {
		return r
	}
	general, _ := categories[s.CategoryOf(typ)].(notify.Object)
	types, _ := chosen["types"].(notify.Object)
	own, _ := types[typ].(notify.Object)
	if len(general) == 0 || own["*"] != nil {
		return r
	}
	merged := maps.Clone(general)
	if own[string(notify.ViaChat)] != nil {
		maps.DeleteFunc(merged, func(backend string, _ any) bool { return isChat(backend) })
	}
	maps.Copy(merged, own)
	r.Data = replaced(r.Data, merged, "preferences", "notifications", "types", typ)
	return r
}

// replaced returns a copy of an object with one value changed. It shares the rest.
func replaced(object, value notify.Object, path ...string) notify.Object {
	if len(path) == 0 {
		return value
	}
	inner, _ := object[path[0]].(notify.Object)
	changed := notify.Object{}
	maps.Copy(changed, object)
	changed[path[0]] = replaced(inner, value, path[1:]...)
	return changed
}

// TypesByCategory returns the types that people may turn off.
func (s *Service) TypesByCategory() map[string][]string {
	types := map[string][]string{}
	for _, typ := range slices.DeleteFunc(s.Types(), func(typ string) bool { return !optional(s.builders[typ]) }) {
		category := s.CategoryOf(typ)
		types[category] = append(types[category], typ)
	}
	return types
}
