// Package manual runs the manual's examples against the demo, as a reader would.
package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// example matches a block of commands that is followed by a block of what they print.
var example = regexp.MustCompile("(?m)^```sh\n((?:.*\n)*?)```\n(?:\n```output\n((?:.*\n)*?)```$)?")

const separator = "--- the next example ---\n"

// prelude makes sleep wait as long as Docket has work under way, however slow the machine is.
const prelude = `set -euo pipefail
sleep() {
  for _ in $(seq 600); do
    [[ $(curl -s "$docket/metrics" | grep -cE '^docket_waiting\{state="(outbox|unplanned|sending|received)"\} 0$') == 4 ]] && return
    command sleep 0.1
  done
  return 1
}
`

func pages(t *testing.T) []string {
	names, err := filepath.Glob(filepath.Join(dockettest.Root(), "docs", "*.md"))
	require.NoError(t, err)
	return names
}

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(text)
}

// TestExamples runs each page in a shell of its own. All share one demo, so none may count on another.
func TestExamples(t *testing.T) {
	if _, err := exec.LookPath("jq"); err != nil {
		t.Skip("The examples need jq.")
	}
	checkout := t.TempDir()
	d := dockettest.Prepare(t, dockettest.Env{"DATA": filepath.Join(checkout, "data", "demo"), "ADMIN_TOKEN": "", "SMTP_URL": "", "OUTBOUND_ALLOW": "", "MAIL_FROM": ""})
	d.Args = []string{"up", "--demo"}
	require.NoError(t, d.Start())
	require.NoError(t, os.Mkdir(filepath.Join(checkout, "bin"), 0o700))
	require.NoError(t, os.Symlink(d.Binary, filepath.Join(checkout, "bin", "docket")))
	shell := dockettest.Process{
		Binary: "bash", Env: dockettest.Env{"LISTEN": dockettest.FreeAddress(), "TEMPORAL_LISTEN": dockettest.FreeAddress(), "TEMPORAL_UI_LISTEN": "off"},
		Extra: []string{"docket=" + d.URL(), "token=" + strings.TrimSpace(read(t, filepath.Join(d.Env["DATA"], "demo.token")))},
	}
	// In the manual, Docket has port 8080, and nothing listens on 2525.
	own, closed := d.Env["LISTEN"], dockettest.FreeAddress()
	toTest, toManual := strings.NewReplacer("127.0.0.1:8080", own, "127.0.0.1:2525", closed), strings.NewReplacer(own, "127.0.0.1:8080", closed, "127.0.0.1:2525")
	for _, page := range pages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			script, examples := prelude, examplesOf(read(t, page))
			for _, e := range examples {
				script += "sleep\n" + toTest.Replace(e[1]) + "echo '" + strings.TrimSpace(separator) + "'\n"
			}
			command := shell.Command("-c", script)
			command.Dir = checkout
			out, err := command.CombinedOutput()
			require.NoError(t, err, "%s", out)
			for i, printed := range strings.Split(toManual.Replace(string(out)), separator)[:len(examples)] {
				assert.True(t, matches(examples[i][2], printed), "%s\nshould print\n%s\nbut prints\n%s", examples[i][1], examples[i][2], printed)
			}
		})
	}
}

func examplesOf(page string) [][]string {
	return slices.DeleteFunc(example.FindAllStringSubmatch(page, -1), func(e []string) bool { return e[2] == "" })
}

// matches lets … stand for anything, and any white space for any other.
func matches(want, got string) bool {
	pattern := regexp.QuoteMeta(strings.Join(strings.Fields(want), " "))
	return regexp.MustCompile("^" + strings.ReplaceAll(pattern, "…", ".*") + "$").MatchString(strings.Join(strings.Fields(got), " "))
}

func TestAnExampleCanFail(t *testing.T) {
	examples := examplesOf("```sh\nmake run\n```\n\nText.\n\n```sh\necho 1 2\n```\n\n```output\n1 …\n```\n")
	require.Len(t, examples, 1)
	assert.Equal(t, "echo 1 2\n", examples[0][1])
	assert.True(t, matches(examples[0][2], "1 2\n"))
	assert.False(t, matches(examples[0][2], "3 2\n"))
}

var (
	link    = regexp.MustCompile(`\]\(([^)#\s]*)(#[^)\s]*)?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	code    = regexp.MustCompile("(?ms)^```.*?^```$|`[^`\n]*`")
	// unlinked is what a heading loses in its anchor.
	unlinked = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestLinksLeadSomewhere(t *testing.T) {
	readme := filepath.Join(dockettest.Root(), "README.md")
	for _, page := range append(pages(t), readme) {
		if page != readme {
			assert.Contains(t, read(t, readme), "(docs/"+filepath.Base(page), "the README lists every page")
		}
		for _, found := range link.FindAllStringSubmatch(code.ReplaceAllString(read(t, page), ""), -1) {
			target := page
			if strings.Contains(found[1], ":") {
				continue
			} else if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			if _, err := os.Stat(target); !assert.NoError(t, err, "in %s", page) || found[2] == "" {
				continue
			}
			assert.True(t, slices.ContainsFunc(heading.FindAllStringSubmatch(read(t, target), -1), func(h []string) bool {
				return found[2] == "#"+strings.ReplaceAll(unlinked.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
			}), "%s links to %s%s", filepath.Base(page), found[1], found[2])
		}
	}
}
