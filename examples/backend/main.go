// Command backend is Docket with one more backend, which appends each message
// to a file. docs/extending.md shows how to run it.
package main

import (
	"cmp"
	"os"

	"github.com/docket-project/docket/cli"
	"github.com/docket-project/docket/notify"
)

func main() {
	journal := &Journal{Path: cmp.Or(os.Getenv("JOURNAL"), "journal.jsonl")}
	cli.Main(cli.Options{
		Backends: []notify.Backend{journal},
		// Grants of access now go to the journal, and no longer out by mail.
		Builders: []notify.Builder{{
			Type: "grant-user-access.create",
			Context: []notify.ContextGenerator{
				notify.EntityResolve{Key: "record", Kind: notify.KindRecord},
				notify.EntityResolve{Key: "receiver", Kind: notify.KindUser},
			},
			Recipients: []notify.RecipientGenerator{notify.Entities{Key: "receiver"}},
			Filters:    []notify.RecipientFilter{notify.PreferencesFilter{}},
			Backends:   []notify.BackendGenerator{notify.Via(journal.ID())},
		}},
	})
}
