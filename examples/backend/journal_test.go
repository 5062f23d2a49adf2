package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/docket-project/docket/notify/backendtest"
)

func TestConformance(t *testing.T) {
	backendtest.Run(t, func(t *testing.T) backendtest.Harness {
		dir := t.TempDir()
		move := func(from, to string) {
			if err := os.Rename(from, to); err != nil {
				t.Fatal(err)
			}
		}
		journal := &Journal{Path: filepath.Join(dir, "journal")}
		return backendtest.Harness{
			Backend: journal, HasIDs: true,
			Arrived: func() (arrivals []backendtest.Arrival) {
				lines, _ := os.ReadFile(journal.Path) // there is no file before the first message
				for line := range strings.Lines(string(lines)) {
					var entry Entry
					if err := json.Unmarshal([]byte(line), &entry); err != nil {
						t.Fatal(err)
					}
					arrivals = append(arrivals, backendtest.Arrival{ID: entry.ID, Text: entry.Body})
				}
				return arrivals
			},
			Outage: func() func() {
				move(dir, dir+".away")
				return func() { move(dir+".away", dir) }
			},
		}
	})
}
