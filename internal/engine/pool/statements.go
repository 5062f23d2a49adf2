package pool

import (
	"database/sql/driver"
	"strings"
)

// knownResult returns the result of one of the server's statements, if that is
// sure before it runs and the server treats all its failures alike. A statement
// that is not listed is merely slower. Check the list when upgrading the server:
// its callers are in common/persistence/sql/execution_util.go and execution_state*.go.
func knownResult(query string) (result driver.Result, known bool) {
	verb, table := target(query)
	switch table {
	case "transfer_tasks", "timer_tasks", "visibility_tasks":
		// A plain insert adds all its rows, or fails.
		_, values, _ := strings.Cut(query, "VALUES")
		return driver.RowsAffected(strings.Count(values, "(")), verb == "INSERT" && values != "" && !strings.Contains(values, "CONFLICT")
	case "executions", "current_executions":
		// The transaction has read and locked the one row.
		return driver.RowsAffected(1), verb == "UPDATE"
	case "activity_info_maps", "timer_info_maps", "child_execution_info_maps", "request_cancel_info_maps",
		"signal_info_maps", "signals_requested_sets", "buffered_events":
		// The server does not ask how many rows these change. If it did, it would get an error.
		return driver.ResultNoRows, true
	}
	return nil, false
}

// target returns the first word of an INSERT, UPDATE or DELETE, and its table.
func target(query string) (verb, table string) {
	for _, start := range []string{"INSERT INTO ", "UPDATE ", "DELETE FROM "} {
		if rest, found := strings.CutPrefix(query, start); found {
			verb, _, _ = strings.Cut(start, " ")
			return verb, rest[:max(0, strings.IndexAny(rest, " (\n"))]
		}
	}
	return "", ""
}
