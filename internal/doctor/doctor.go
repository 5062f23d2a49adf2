// Package doctor tries each part that the settings name, and changes nothing.
package doctor

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
)

// Verdict says how a part stands.
type Verdict string

// Only a part that has failed keeps Docket from doing its work.
const (
	OK     Verdict = "ok"
	Warned Verdict = "warn"
	Failed Verdict = "FAIL"
)

// Finding is what came of trying one part.
type Finding struct {
	Part    string
	Verdict Verdict
	Text    string
	// Remedy is empty if the part is well, or if Text has it.
	Remedy string
	// Items are the things that Text counts.
	Items []string
}

func ok(format string, args ...any) Finding {
	return Finding{Verdict: OK, Text: fmt.Sprintf(format, args...)}
}

func warned(text, remedy string) Finding { return Finding{Verdict: Warned, Text: text, Remedy: remedy} }

func failed(err error, remedy string) Finding {
	return Finding{Verdict: Failed, Text: err.Error(), Remedy: remedy}
}

func (f Finding) of(part string) Finding {
	f.Part = part
	return f
}

// String gives one line, and below it one for each item.
func (f Finding) String() string {
	text := fmt.Sprintf("%-4s  %-10s  %s.", f.Verdict, f.Part, strings.TrimRight(oneLine(f.Text), "."))
	if f.Remedy != "" {
		text += " " + oneLine(f.Remedy) + "."
	}
	for _, item := range f.Items {
		text += "\n        " + oneLine(item)
	}
	return text
}

// lineEnd matches the end of a line that has no punctuation.
var lineEnd = regexp.MustCompile(`([^\s.:,;])\n`)

// oneLine also keeps a server's words from steering the terminal.
func oneLine(text string) string {
	text = strings.ReplaceAll(lineEnd.ReplaceAllString(strings.TrimSpace(text), "$1.\n"), "\n- ", " ")
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) || r == ' ' }), " ")
}

// Doctor examines one installation.
type Doctor struct {
	Config     *config.Config
	Extensions app.Extensions
	// Mistakes is what is wrong with the settings as they are written, or nil.
	Mistakes error
	Strays   []config.Stray
	// HasEngine says that this build has the embedded Temporal.
	HasEngine bool
	// Timeout is how long each server has to answer.
	Timeout time.Duration
}

// probe tries one part. It need not heed its context.
type probe struct {
	part string
	try  func(context.Context) Finding
}

// Examine tries all parts at once, and returns the findings in a fixed order.
func (d *Doctor) Examine(ctx context.Context) []Finding {
	probes := d.probes()
	remote := make([]Finding, len(probes))
	var running sync.WaitGroup
	for i, p := range probes {
		running.Go(func() { remote[i] = d.within(ctx, p) })
	}
	var proxies []Finding
	running.Go(func() { proxies = d.proxies(ctx) })
	stored := d.stored(ctx)
	running.Wait()
	return slices.Concat(d.settings(), d.files(), stored, proxies, remote)
}

func (d *Doctor) within(ctx context.Context, p probe) Finding {
	ctx, cancel := context.WithTimeout(ctx, d.Timeout)
	defer cancel()
	result := make(chan Finding, 1)
	go func() { result <- p.try(ctx) }()
	select {
	case f := <-result:
		return f.of(p.part)
	case <-time.After(d.Timeout + time.Second): // its own words, if they come, say more
		return failed(fmt.Errorf("there was no answer within %s", d.Timeout), "Check its address and the firewall, or raise --timeout").of(p.part)
	}
}
