package store

import (
	"regexp"
	"strings"
)

// Temporal's visibility table comes with over 70 indexes, one for each attribute
// that a workflow could have, and every start, change and end of a workflow writes
// to all of them. Docket keeps those that it and Temporal Web look up by. A filter on
// another attribute gives the same answer, by reading through the list.
var (
	unusedIndex = regexp.MustCompile(`^by_(execution_(time|duration)|history_\w+|state_transition_count|(parent|root)_run_id|temporal_\w+|` +
		`binary_checksums|build_ids|used_deployment_versions|batcher_user|(bool|datetime|double|int|text|keyword_list)_\d+)$`)
	dropIndex = regexp.MustCompile(`(?i)\bDROP\s+INDEX\s+(IF\s+EXISTS\s+)?`)
)

// dropUnused returns the script that drops the unused ones among these indexes.
func dropUnused(indexes []string) string {
	var script strings.Builder
	for _, name := range indexes {
		if unusedIndex.MatchString(name) {
			script.WriteString("DROP INDEX " + name + ";")
		}
	}
	return script.String()
}

// allowDropped keeps a later upgrade from failing on an index that is already gone.
func allowDropped(script string) string {
	return dropIndex.ReplaceAllString(script, "DROP INDEX IF EXISTS ")
}
